"""From the files of an irace scenario to a plan. They are parsed, and never run as R."""
