"""An instance with what to minimise on it, and how sequences and moves are scored."""
