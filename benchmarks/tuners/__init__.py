"""A comparison of tuners at equal runs, by how well the setting that each finds does on unseen instances."""
