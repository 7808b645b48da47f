"""From a campaign file to a finished folder."""
