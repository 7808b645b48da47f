"""The result of a run, and measures of it."""
