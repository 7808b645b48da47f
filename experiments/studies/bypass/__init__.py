"""The bypass study."""
