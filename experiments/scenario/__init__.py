"""Turns the files of an irace scenario into a plan. They are parsed, and never run as R."""
