"""The instances that come with the package, and their proven optima."""

import csv
import re
from functools import cache
from pathlib import Path

_DATA = Path(__file__).parent.parent / "data"


def natural_sort_key(text: str) -> list[int | str]:
    """Return a sort key that puts P2 before P10."""
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"([0-9]{1,18})", text))]


@cache
def bundled() -> dict[str, Path]:
    """Return each bundled instance's file by its name, such as level/M3-A."""
    paths = {f"{path.parent.name}/{path.stem}": path for path in _DATA.glob("*/*.json")}
    return {name: paths[name] for name in sorted(paths, key=natural_sort_key)}


@cache
def optima() -> dict[str, float]:
    """Return each instance's optimum under its default objectives. Reports measure gaps by them; no algorithm does."""
    with (_DATA / "optima.csv").open(encoding="utf-8") as file:
        return {row["instance"]: float(row["optimum"]) for row in csv.DictReader(file)}
