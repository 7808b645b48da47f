"""Running plans in a folder, and what is known of a run beforehand."""
