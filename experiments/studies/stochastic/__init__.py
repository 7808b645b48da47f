"""The stochastic study."""
