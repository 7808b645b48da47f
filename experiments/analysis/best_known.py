"""The best known value of each instance: from an optimum, from the runs, or from other people's tables."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

TOLERANCE = 1e-8  # of the best known value; published optima have six decimals
_MAX_DECIMALS = 15


class BestKnown(NamedTuple):
    value: float
    source: str


def proven_optima(runs: pd.DataFrame, maximised: bool) -> dict[str, float]:
    """Return the optima that runs have proven, except those that another run has beaten."""
    proven = runs[runs["proven"] == 1].groupby("instance")["value"].first()
    best = runs.groupby("instance")["value"].agg("max" if maximised else "min")
    unbeaten = (proven - best[proven.index]).abs() <= TOLERANCE * proven.abs()
    return {str(name): value for name, value in proven[unbeaten].items()}


def rounding_error(values: "pd.Series[float]") -> "pd.Series[float]":
    """Return how far each value of a printed table may be off: half a unit of the table's last decimal."""
    decimals = next((count for count in range(_MAX_DECIMALS) if (values.round(count) == values).all()), _MAX_DECIMALS)
    return 0.5 * 10.0**-decimals + TOLERANCE * values.abs()


def unrounded(table: pd.DataFrame, found: Mapping[str, float]) -> "pd.Series[float]":
    """Return a printed table's values. One that is the best value found here, but rounded, is taken to be that."""
    ours = table["instance"].map(found).astype(float)
    return ours.where((table["value"] - ours).abs() <= rounding_error(table["value"]), table["value"])


def as_table(values: Mapping[str, float]) -> pd.DataFrame:
    return pd.DataFrame({"instance": list(values), "value": np.array(list(values.values()), dtype=float)})


def best_known_values(
    found: Mapping[str, float], optima: Mapping[str, float], tables: Mapping[str, pd.DataFrame]
) -> dict[str, BestKnown]:
    """Return the lowest values. `tables` has the printed ones by their source, and the first that has it counts."""
    best = {name: BestKnown(value, "best run") for name, value in found.items()}
    for source, table in reversed(list(tables.items())):
        for name, printed, value in zip(table["instance"], table["value"], unrounded(table, found), strict=True):
            if name in best and value == printed and not value > best[name].value:
                best[name] = BestKnown(value, source)
    return best | {name: BestKnown(value, "optimum") for name, value in optima.items()}
