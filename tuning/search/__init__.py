"""The tuner. It knows settings and costs, and nothing else."""
