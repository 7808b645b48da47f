"""What the kernels need of Numba: decorators, a disk cache, structs and SIMD lanes."""
