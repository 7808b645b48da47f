"""A campaign in one file, for the supplement of a paper."""
