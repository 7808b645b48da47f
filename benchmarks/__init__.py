"""Measurements of this project beside its peers. `python -m benchmarks --help` lists them."""
