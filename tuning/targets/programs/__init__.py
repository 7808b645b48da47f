"""Programs in any language as targets: a campaign's `command`, and the target runner of an irace scenario."""
