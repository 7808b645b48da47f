"""Runs users' code in a child process that can be killed."""
