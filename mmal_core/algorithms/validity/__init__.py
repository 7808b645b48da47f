"""The feasibility of a day: proofs that it has no valid sequence, and the search for a first one."""
