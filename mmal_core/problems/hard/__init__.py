"""What must hold. Each term is 0 on a valid sequence, and otherwise says how far from valid it is."""
