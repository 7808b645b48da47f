"""Statistics of a finished campaign."""
