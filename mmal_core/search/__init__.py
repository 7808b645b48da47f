"""The parts that algorithms share: a run with its budget and best sequence, operators, and loops."""
