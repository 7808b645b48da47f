"""The stoppage study."""
