"""The objectives: one module, with one pair of kernels, for each shape."""
