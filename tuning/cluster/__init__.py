"""The scheduling of jobs on Ray's workers."""
