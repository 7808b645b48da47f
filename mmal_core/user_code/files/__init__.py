"""Finds the files that a user's function needs, bundles them, and loads them."""
