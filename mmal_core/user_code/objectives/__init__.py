"""Turns a user's objective, which is a plain function, into a term like the built-in ones."""
