"""A campaign as a Slurm job that queues itself again, and what a login node can know about it."""
