"""What a run returns, and measures of it."""
