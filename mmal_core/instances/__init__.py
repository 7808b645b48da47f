"""A line and its models: the fields, the bundled instances, and generated ones."""
