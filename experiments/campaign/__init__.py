"""The campaign file and its checks: from what a user wrote to a plan."""
