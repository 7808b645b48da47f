"""Phrases that several parts of the answer use."""

from experiments.analysis.results import Results
from experiments.analysis.statistics import ALPHA, wilcoxon
from mmal_core.common.errors import format_count


def format_number(value: float) -> str:
    """Format a number with three significant digits, or in full from a thousand on."""
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"


def format_p(p: float) -> str:
    """Format a p-value, which is 0 only if it is too small for a float."""
    return f"p = {p:.2g}" if p else "p < 1e-300"


def _plain_p(results: Results, *pair: str) -> float:
    one, other = (results.by_instance[results.duplicates.get(name, name)] for name in pair)
    return wilcoxon(one - other)


def pair_p(results: Results, one: str, other: str) -> float:
    """Return the p with Holm's correction, or else the plain one if neither is the control."""
    return results.tests.p(one, other) if results.tests.covers(one, other) else _plain_p(results, one, other)


def is_significant(results: Results, one: str, other: str) -> bool:
    """Tell whether the two differ by the report's tests, or else by a test of their own if neither is the control."""
    return (
        results.tests.differ(one, other) if results.tests.covers(one, other) else _plain_p(results, one, other) < ALPHA
    )


def describe_significance(results: Results, better: str, worse: str) -> str:
    tests = results.tests
    if not tests.pairs:
        return ""
    p = format_p(pair_p(results, better, worse))
    if not tests.covers(better, worse):
        return f" ({p} without correction, since neither is the control)"
    if not tests.differ(better, worse):
        friedman = " by Friedman's test, though" if tests.p(better, worse) < ALPHA else ","
        return f" (not significant{friedman} {p})"
    if tests.favours(worse, better):
        return f" (yet the signed-rank test favours {results.labels[worse]}, {p})"
    return f" (significant, {p})"


def failure_proviso(results: Results, one: str, other: str) -> str:
    failed = results.runs.groupby("contestant")["error"].count()
    counts = (
        f"{format_count(failed[name], 'run')} of {results.labels[name]}" for name in (one, other) if failed.get(name)
    )
    return f" in the runs that both ended, while {listed} failed" if (listed := " and ".join(counts)) else ""
