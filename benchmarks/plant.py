"""`auto` on Renault's days, beside Renault's own order and CP-SAT; and on a day ten times as long."""

import csv
import tracemalloc
from pathlib import Path

import numpy as np

from benchmarks.plant_peer import cp_sat
from benchmarks.tables import show
from mmal_core import Instance, evaluate, load_instance, solve
from mmal_core.instances.generation import Recipe, generate

_WITHIN = 1.03


def _split_score(score: float) -> tuple[int, int, int]:
    """Split a score into its three objectives, which works while the later two are below 1,000."""
    return int(score) // 10**6, int(score) // 1000 % 1000, int(score) % 1000


def _score(day: Instance, sequence: list[str] | tuple[str, ...]) -> float:
    """Return the weighted sum. This fails on a sequence that is not valid."""
    assert isinstance(day.objectives, dict)
    return sum(day.objectives[name] * value for name, value in evaluate(day, sequence).items())


def _tally(name: str, scores: list[float], best: list[float]) -> list[object]:
    pairs = [(_split_score(ours), _split_score(theirs)) for ours, theirs in zip(scores, best, strict=True)]
    first = sum(ours[0] <= theirs[0] for ours, theirs in pairs)
    second = sum(
        ours[0] < theirs[0] or (ours[0] == theirs[0] and ours[1] <= _WITHIN * theirs[1]) for ours, theirs in pairs
    )
    return [name, first, second, *(int(np.sum(np.sign(np.subtract(scores, best)) == sign)) for sign in (-1, 0, 1))]


def renault(days: Path, seconds: float = 30.0, quick: float = 10.0, peer: bool = True, seed: int = 0) -> None:
    """Compare `auto` with CP-SAT. DAYS has a folder per day, and values.csv with the columns day, renault and best."""
    known = list(csv.DictReader((days / "values.csv").read_text().splitlines()))
    titles = [f"CP-SAT, {seconds:g} s"] if peer else []
    titles += [f"`auto`, {limit:g} s" for limit in (quick, seconds)]
    scores: dict[str, list[float]] = {title: [] for title in titles}
    rows = []
    for row in known:
        day = load_instance(days / row["day"])
        sequences = [cp_sat(day, seconds)] if peer else []
        sequences += [list(solve(day, seconds=limit, seed=seed).solutions[0].sequence) for limit in (quick, seconds)]
        found = []
        for title, sequence in zip(titles, sequences, strict=True):
            scores[title].append(_score(day, sequence) if sequence else 1e12)
            found.append(f"{scores[title][-1]:,.0f}" if sequence else "none")
        rows.append([row["day"], f"{day.size:,}", f"{int(row['renault']):,}", f"{int(row['best']):,}", *found])
    show(["day", "cars", "Renault's order", "reference", *titles], rows)
    best = [float(row["best"]) for row in known]
    counts = ["first objective as good", "second also within 3%", "better", "equal", "worse"]
    show(["days against the reference", *counts], [_tally(title, each, best) for title, each in scores.items()])


def long_days() -> None:
    """Measure the memory and time of `auto` on generated days of 1,300 cars, and with ten times the demand."""
    rows = []
    for seed in range(1, 7):
        small = generate(Recipe(family="plant", units=1300, seed=seed))
        tenfold = tuple(model.model_copy(update={"demand": 10 * model.demand}) for model in small.models)
        large = small.model_copy(update={"models": tenfold})
        solve(small, evaluations=100_000)  # compiles
        peaks, times = [], []
        for day in (small, large):
            result = solve(day, evaluations=5000 * day.size)
            tracemalloc.start()
            solve(day, evaluations=100_000)
            peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
            times.append(1e9 * result.seconds / result.evaluations)
        rows.append([seed, *(f"{a:.{n}f} and {b:.{n}f} ({b / a:.1f} times)" for (a, b), n in ((peaks, 1), (times, 0)))])
    show(["seed", "MB for 1,300 and 13,000 cars", "ns for a move"], rows)
