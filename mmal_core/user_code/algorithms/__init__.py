"""Runs a user's search function as an algorithm."""
