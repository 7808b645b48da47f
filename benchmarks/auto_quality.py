"""The values that `auto` finds in a few seconds, against proven optima and the best values known."""

import csv
from pathlib import Path

import numpy as np

from benchmarks.tables import show
from mmal_core import solve
from mmal_core.instances.bundled import optima


def _best_found() -> dict[str, float]:
    with Path(__file__).with_name("best-found.csv").open() as file:
        return {row["instance"]: float(row["best"]) for row in csv.DictReader(file)}


def _value(source: str | Path, seconds: float) -> float:
    return solve(source, seconds=seconds).value or 0.0


def main(cars: Path | None = None) -> None:
    """Compare `auto` with known values. --cars is a folder of CSPLib's problem 001 files, such as 4-72.txt."""
    best, rows = _best_found(), []
    results = {name: solve(name, seconds=3) for name in optima()}
    proven = sum(r.proven_optimal and abs((r.value or 0) - optima()[name]) < 1e-5 for name, r in results.items())
    longest = f"{proven} of {len(results)} proven, the slowest in {max(r.seconds for r in results.values()):.2f} s"
    rows.append(["level, stoppage, bypass P1–P10", "3 s", longest])
    gaps = [100 * (_value(name, 5) / value - 1) for name, value in best.items() if "truck" in name]
    rows.append(["delay/truck-*", "5 s", f"{np.mean(gaps):+.2f}% on the best found, at worst {max(gaps):+.2f}%"])
    files = {cars / f"{name.removeprefix('cars/')}.txt": v for name, v in best.items() if cars and "cars/" in name}
    if files:
        published = {path.stem: _value(path, 5) - value for path, value in files.items() if "pb_" not in path.name}
        above = [f"{name} by {gap:g}" for name, gap in published.items() if gap > 0]
        reached = f"{len(published) - len(above)} of {len(published)}"
        if above:
            reached += f"; above on {', '.join(above)}"
        rows.append(["CSPLib's published best values", "5 s", reached])
        excess = [_value(path, 20) - value for path, value in files.items() if "pb_" in path.name]
        counts = f"{sum(gap < 0 for gap in excess)} better, {sum(gap > 0 for gap in excess)} worse"
        rows.append(["CSPLib's twenty `pb_` instances", "20 s", f"{sum(excess):+g} violations in total; {counts}"])
    show(["instances", "time each", "`auto`"], rows)
