"""Reading a campaign file, checking it and turning it into a plan."""
