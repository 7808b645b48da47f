"""What the contestants' times mean for the answer."""

from statistics import fmean

import pandas as pd

from experiments.analysis.results import Results

_UNEQUAL = 1.5  # times that differ by more than half
_SHORTEST = 0.01  # seconds; a shorter run's time is largely the machine's noise


def _times(results: Results) -> "pd.Series[float]":
    """In the order of the ranking, without those that only failed."""
    return results.ranking.dropna(subset="deviation")["seconds"]


def unequal_times(results: Results) -> list[str]:
    """About the winner and the best of the much faster ones, if there is one; else about the extremes."""
    times = _times(results)
    if results.campaign.budget.seconds or not times.max() > _UNEQUAL * times.min() > 0:
        return []
    faster = times[_UNEQUAL * times < times.iloc[0]]
    slow, fast = map(str, (times.index[0], faster.index[0]) if len(faster) else (times.idxmax(), times.idxmin()))
    labels, advice = results.labels, "" if results.equal_time else " `comparison.equal_time` would show."
    return [
        f"A run of {labels[slow]} takes {times[slow] / times[fast]:,.1f} times as long as one of {labels[fast]}, "
        f"so the order may differ at equal time.{advice}"
    ]


def _shares(equal: Results) -> "pd.Series[float]":
    return _times(equal) / fmean(equal.allowed_seconds.values())


def in_time(equal: Results) -> pd.DataFrame:
    """The ranking at equal time, without those that took far longer, unless all did."""
    shares = _shares(equal)
    return equal.ranking if (shares > _UNEQUAL).all() else equal.ranking.drop(shares.index[shares > _UNEQUAL])


def doubts_about_time(equal: Results) -> list[str]:
    """Of the comparison at equal time: who was far from that time, and whether it can be measured."""
    shares, allowed = _shares(equal), fmean(equal.allowed_seconds.values())
    missed = shares[(shares > _UNEQUAL) | (shares < 1 / _UNEQUAL)]
    listed = ", ".join(f"{equal.labels[str(name)]} {share:,.0%}" for name, share in missed.items())
    doubts = [f"Even there, some took far more or less than the time allowed: {listed}."] if listed else []
    if allowed < _SHORTEST:
        doubts.append(f"Runs of {allowed:.2g} seconds are too short to time well, so those budgets are rough.")
    return doubts
