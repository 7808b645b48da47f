"""Campaign files, statistics, the report, the paper studies and the command line."""
