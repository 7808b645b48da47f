"""Whether a day has a valid sequence: proofs that it has none, and the search for a first one."""
