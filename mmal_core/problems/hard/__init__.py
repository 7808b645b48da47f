"""The hard rules as terms. Each is 0 on a valid sequence, and otherwise measures the violation."""
