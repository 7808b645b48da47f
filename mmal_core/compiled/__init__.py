"""The Numba extensions of the built-in kernels: decorators, a disk cache, structs and SIMD lanes."""
