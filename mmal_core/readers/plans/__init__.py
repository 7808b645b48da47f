"""Launch orders that are read back from a file."""
