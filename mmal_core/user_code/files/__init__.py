"""A user's Python files: what belongs to them, and how they are loaded, stored and blamed."""
