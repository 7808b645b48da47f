"""A user's own algorithm: a plain Python function, held to the same budget and books as the built-in ones."""
