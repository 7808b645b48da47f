"""Runs users' own code: their algorithms, on the same books as the built-in ones, and the sandbox."""
