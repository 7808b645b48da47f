"""Utilities that every package needs. They know nothing of assembly lines."""
