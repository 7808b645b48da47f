"""The delay study."""
