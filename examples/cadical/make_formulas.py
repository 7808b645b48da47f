"""Writes random 3-SAT formulas, with so many clauses that no lucky guess solves them."""

import random
from pathlib import Path

VARIABLES, CLAUSES = 180, 900


def formula(seed: int) -> str:
    rng = random.Random(seed)
    clauses = ([rng.choice((-1, 1)) * x for x in rng.sample(range(1, VARIABLES + 1), 3)] for _ in range(CLAUSES))
    return f"p cnf {VARIABLES} {CLAUSES}\n" + "".join(f"{a} {b} {c} 0\n" for a, b, c in clauses)


for role, seeds in (("train", range(20)), ("test", range(20, 40))):
    folder = Path(__file__).parent / "formulas" / role
    folder.mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        (folder / f"random-{seed:02}.cnf").write_text(formula(seed))
