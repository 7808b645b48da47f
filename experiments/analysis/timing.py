"""What the contestants' times mean for the answer."""

from statistics import fmean

import pandas as pd

from experiments.analysis.results import Results

_UNEQUAL = 1.5  # times that differ by more than half


def _times(results: Results) -> "pd.Series[float]":
    """In the order of the ranking, without those that only failed."""
    return results.ranking.dropna(subset="deviation")["seconds"]


def unequal_times(results: Results) -> list[str]:
    """About the winner and the best of the much faster ones, if there is one; else about the extremes."""
    times = _times(results)
    if "seconds" in results.outline["budget"] or not times.max() > _UNEQUAL * times.min() > 0:
        return []
    faster = times[_UNEQUAL * times < times.iloc[0]]
    slow, fast = map(str, (times.index[0], faster.index[0]) if len(faster) else (times.idxmax(), times.idxmin()))
    labels, advice = results.labels, "" if results.equal_time else " `comparison.equal_time` would show."
    return [
        f"A run of {labels[slow]} takes {times[slow] / times[fast]:,.1f} times as long as one of {labels[fast]}, "
        f"so the order may differ at equal time.{advice}"
    ]


def missed_times(equal: Results) -> list[str]:
    """Of the comparison at equal time: who was far from that time."""
    shares = _times(equal) / fmean(equal.allowed_seconds.values())
    missed = shares[(shares > _UNEQUAL) | (shares < 1 / _UNEQUAL)]
    listed = ", ".join(f"{equal.labels[str(name)]} {share:,.0%}" for name, share in missed.items())
    return [f"Even there, some took far more or less than the time allowed: {listed}."] if listed else []
