"""The papers' experiments, each as campaign files and a little analysis."""
