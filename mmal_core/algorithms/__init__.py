"""The algorithms: a module for each, with its parameters, its kernel and its entry for the registry."""
