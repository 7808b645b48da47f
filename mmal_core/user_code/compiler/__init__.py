"""Compiles users' functions with Numba, so that they behave as they do in Python."""
