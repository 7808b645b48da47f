"""The files that a campaign leaves in its folder, apart from the report."""
