"""A user's own objective: a plain function, made into a term like the built-in ones."""
