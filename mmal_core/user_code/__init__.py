"""Loads, compiles and runs users' objectives and algorithms, and isolates them in a sandbox."""
