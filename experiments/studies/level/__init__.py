"""The level study."""
