"""What the contestants' times mean for the answer."""

from statistics import fmean

import pandas as pd

from experiments.analysis.results import Results

_UNEQUAL_RATIO = 1.5
_MIN_RELIABLE_SECONDS = 0.01  # a shorter run's time is largely the machine's noise


def _mean_seconds(results: Results) -> "pd.Series[float]":
    """Return the contestants' mean times in the order of the ranking, without those whose runs all failed."""
    return results.own_ranking.dropna(subset="deviation")["seconds"]


def unequal_time_warning(results: Results) -> list[str]:
    """Warn of unequal times: between the winner and the best much faster contestant, or else between the extremes."""
    times = _mean_seconds(results)
    if results.campaign.budget.seconds or results.equal_time or not times.max() > _UNEQUAL_RATIO * times.min() > 0:
        return []
    faster = times[_UNEQUAL_RATIO * times < times.iloc[0]]
    slow, fast = map(str, (times.index[0], faster.index[0]) if len(faster) else (times.idxmax(), times.idxmin()))
    labels = results.labels
    return [
        f"A run of {labels[slow]} takes {times[slow] / times[fast]:,.1f} times as long as one of {labels[fast]}, "
        "so the order may differ at equal time. `comparison.equal_time` would show."
    ]


def _time_ratios(equal: Results) -> "pd.Series[float]":
    return _mean_seconds(equal) / fmean(equal.allowed_seconds.values())


def ranking_within_time(equal: Results) -> pd.DataFrame:
    """Return the ranking at equal time, without the contestants that took far longer, unless all did."""
    too_slow = _time_ratios(equal).gt(_UNEQUAL_RATIO)
    return equal.ranking if too_slow.all() else equal.ranking.drop(too_slow.index[too_slow])


def equal_time_warnings(equal: Results) -> list[str]:
    """Warn of contestants that missed the equal time by far, and of a time that is too short to measure."""
    ratios, allowed = _time_ratios(equal), fmean(equal.allowed_seconds.values())
    missed = ratios[(ratios > _UNEQUAL_RATIO) | (ratios < 1 / _UNEQUAL_RATIO)]
    listed = ", ".join(f"{equal.labels[str(name)]} {ratio:,.0%}" for name, ratio in missed.items())
    warnings = [f"At equal time, some took far more or less than the time allowed: {listed}."] if listed else []
    if len(ranking_within_time(equal)) < len(equal.ranking):
        warnings.append("One that took far more cannot win there.")
    if allowed < _MIN_RELIABLE_SECONDS:
        warnings.append(f"Runs of {allowed:.2g} seconds are too short to time well, so those budgets are rough.")
    return warnings
