"""Jobs out to workers, and outcomes back."""
