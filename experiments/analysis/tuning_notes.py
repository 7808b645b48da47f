"""What a user should know about a tuning, in plain words."""

from collections import Counter
from collections.abc import Iterator

from experiments.analysis.results import Results
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.common.digests import digest
from mmal_core.common.errors import InputError, format_count, format_names
from mmal_core.common.space import Dimension
from tuning.search.spaces import grid, unit_coordinate

_MAX_NAMES = 10
_EDGE = 0.03  # of a range, on its own scale
_LOG_FACTOR = 10


def _ties(results: Results, algorithm: str) -> list[str]:
    """Warn if settings ran on shared blocks and never differed."""
    values: dict[int, float | None] = {}
    settings = comparisons = 0
    for trial in results.edition.trials(algorithm):
        settings += bool(trial.runs)
        for block, _, value in trial.runs:
            comparisons += block in values and value is not None
            if values.setdefault(block, value) != value:
                return []
    if not comparisons:
        return []
    tied = f"All {settings:,} settings that were tried for {algorithm} tied wherever they met."
    return [f"{tied} Its parameters may have no effect, or the training instances may be too easy."]


def _unfinished_grid(results: Results, algorithm: str) -> list[str]:
    """Warn if a budget of time has left points of a grid untried."""
    if not (tuning := results.campaign.tuning) or tuning.sampler != "grid" or not results.scenario:
        return []
    tried = {digest(trial.params) for trial in results.edition.trials(algorithm)}
    if all(digest(point) in tried for point in grid(results.campaign.algorithms[algorithm].search_space)):
        return []
    return ["Tuning ended before it had tried every point of the grid, so a better one may be among the rest."]


def _set_aside(results: Results, algorithm: str) -> list[str]:
    runs = [run for trial in results.edition.trials(algorithm) for run in trial.all_runs if run.kind != "short"]
    solved = {run.instance for run in runs if run.value is not None}
    failed = Counter(run.instance for run in runs if run.instance not in solved)
    if not solved or not failed:
        return []
    names, count = format_names(sorted(failed), _MAX_NAMES), format_count(failed.total(), "run")
    them = "them" if len(failed) > 1 else "it"
    return [f"Every run of {algorithm} failed on {names}, so tuning set {them} aside after {count}."]


def _wider_ends(item: Dimension, upper: bool) -> Iterator[float]:
    """Yield further ends for a range, the boldest first. A range of positive numbers does not turn negative."""
    end, outward = (item.high, item.high - item.low) if upper else (item.low, item.low - item.high)
    boldest = end * _LOG_FACTOR ** (1 if upper else -1) if item.log else end + outward
    for further in (boldest, (end + 1) / 2 if upper else end / 2, 1):  # many parameters are fractions or counts
        further = round(further) if item.integer else float(f"{further:.4g}")
        if (further - end) * outward > 0 and (further > 0 or item.low <= 0):
            yield further


def _accepts(results: Results, algorithm: str, name: str, value: float) -> bool:
    planned = results.campaign.algorithms[algorithm]
    setting = results.tuned[algorithm] | {name: value}
    try:
        ALGORITHMS[planned.use].setting({key: each for key, each in setting.items() if key not in planned.per})
    except InputError:
        return False
    return True


def _edges(results: Results, algorithm: str) -> Iterator[str]:
    """Name the tuned values at an end of their range. A built-in algorithm must allow a value beyond it."""
    planned, setting = results.campaign.algorithms[algorithm], results.tuned[algorithm]
    built_in = bool(planned.built_in_defaults)
    for name, value in planned.search_space.active(setting).items() if setting != planned.default else ():
        item = planned.space[name]
        if item.choices or item.bounds or item.low == item.high or not item.holds(value):
            continue
        upper = (position := unit_coordinate(item, value)) > 0.5
        if min(position, 1 - position) > _EDGE:
            continue
        ends = (end for end in _wider_ends(item, upper) if not built_in or _accepts(results, algorithm, name, end))
        if (end := next(ends, None)) is None and built_in:
            continue
        side, (low, high) = "upper" if upper else "lower", (item.low, end) if upper else (end, item.high)
        advice = (
            f" {'Try' if built_in else 'If it may go further, try'} {low:g} to {high:g}." if end is not None else ""
        )
        yield f"For {algorithm}, {name} = {value:g} lies at the {side} edge of its range, {item}.{advice}"


def tuning_notes(results: Results, algorithm: str) -> list[str]:
    ties = _ties(results, algorithm)
    edges = [] if ties else _edges(results, algorithm)
    return [*ties, *_unfinished_grid(results, algorithm), *_set_aside(results, algorithm), *edges]
