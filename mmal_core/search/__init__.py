"""The parts that algorithms share: a run with its budget and best, operators, and loops."""
