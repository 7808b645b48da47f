"""A campaign's answer in plain words."""

import pandas as pd

from experiments.analysis.ranking import shared_deviations
from experiments.analysis.results import Results
from experiments.analysis.scenario_answer import scenario_answer
from experiments.analysis.statistics import ALPHA
from experiments.analysis.timing import doubts_about_time, in_time, unequal_times
from experiments.analysis.trials import ties_in_tuning
from mmal_core.common.errors import format_count


def in_short(value: float) -> str:
    """Three digits, or thousands in full."""
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}"


def _significance(results: Results, better: str, worse: str) -> str:
    tests = results.tests
    if not tests.pairs:
        return ""
    p = f"p = {tests.p(better, worse):.2g}"
    if not tests.differ(better, worse):
        friedman = " by Friedman's test, though" if tests.p(better, worse) < ALPHA else ","
        return f" (not significant{friedman} {p})"
    if tests.favours(worse, better):
        return f" (yet the signed-rank test favours {results.labels[worse]}, {p})"
    return f" (significant, {p})"


def _in_words(results: Results, contestant: str) -> str:
    algorithm, setting = results.contestants[contestant]
    if not (fixed := results.fixed(algorithm)):
        return f"{algorithm} with its {setting} setting"
    return f"{algorithm} with {fixed} fixed and the rest {'tuned' if setting == 'tuned' else 'left as it is'}"


def _winners(ranked: pd.DataFrame) -> list[str]:
    return list(ranked.index[ranked["place"] == ranked["place"].min()])


def _choice(results: Results, ranked: pd.DataFrame) -> str:
    winner, *tied = _winners(ranked)
    level = [results.labels[name] for name in tied if results.contestants[name][0] != results.contestants[winner][0]]
    return _in_words(results, winner) + (f", or {', '.join(level)}: they tie" if level else "")


def _lead(results: Results) -> list[str]:
    ranked = results.ranking
    winner, best = str(ranked.index[0]), ranked.iloc[0]
    rivals = ranked[(ranked["algorithm"] != best["algorithm"]) & (ranked["place"] > 1)].dropna(subset="deviation")
    if rivals.empty:
        return []
    rival = str(rivals.index[0])
    ours, theirs = shared_deviations(results.runs, winner, rival)
    if pd.isna(lead := theirs - ours):
        margin = "in rank"
    elif lead > 0:
        margin = f"by {in_short(lead)} percentage points{_where_both_ended(results, winner, rival)}"
    else:
        margin = f"in rank, though its mean is {in_short(abs(lead))} points worse"
        margin += _where_both_ended(results, winner, rival)
    return [f"It leads the next algorithm, {results.labels[rival]}, {margin}{_significance(results, winner, rival)}."]


def _where_both_ended(results: Results, one: str, other: str) -> str:
    failed = results.ranking["failed"]
    counts = " and ".join(f"{failed[name]} of {results.labels[name]}" for name in (one, other) if failed[name])
    return f" in the runs that both ended, while {counts} failed" if counts else ""


def _failures(results: Results, runs: str) -> list[str]:
    failed = f"{results.failures} of {len(results.runs)} {runs} failed. Each ranks below any that ended"
    return [f"{failed}, but is left out of the means."] if results.failures else []


def _overturned(results: Results) -> bool:
    """Whether no winner wins at equal time, within that time."""
    if (equal := results.equal_time) is None or equal.failures == len(equal.runs):
        return False
    return not set(_winners(results.ranking)) & set(_winners(in_time(equal)))


def _disagreement(results: Results, equal: Results) -> str:
    kept, labels = in_time(equal), results.labels
    winner, first = _winners(results.ranking)[0], _winners(kept)[0]
    if winner not in kept.index:
        return (
            f"The two comparisons disagree: {labels[winner]} did not keep to the equal time, and of those that did, "
            f"{labels[first]} comes first."
        )
    gaps = (equal.by_instance[winner] - equal.by_instance[first]).round(9)
    among = " of those that kept to it" * (first not in _winners(equal.ranking))
    return (
        f"The two comparisons disagree: at equal time {labels[first]} comes first{among}, and {labels[winner]} has "
        f"place {equal.ranking['place'][winner]}. There {labels[first]} is the better of the two on {(gaps > 0).sum()} "
        f"of the instances and the worse on {(gaps < 0).sum()}{_significance(equal, first, winner)}."
    )


def at_equal_time(results: Results) -> list[str]:
    """Whether the two comparisons agree."""
    if (equal := results.equal_time) is None:
        return []
    if equal.failures == len(equal.runs):
        return ["Every run at equal time failed."]
    if _overturned(results):
        verdict = _disagreement(results, equal)
    elif equal.ranking["place"].to_dict() == results.ranking["place"].to_dict():
        verdict = "The two comparisons agree: at equal time the order is the same."
    else:
        both = next(name for name in _winners(in_time(equal)) if name in _winners(results.ranking))
        verdict = (
            f"The two comparisons agree on the winner, {results.labels[both]}, but at equal time the rest of the "
            "order differs."
        )
    return [verdict, *doubts_about_time(equal), *_failures(equal, "runs at equal time")]


def _if_time_counts(results: Results, equal: Results) -> str:
    kept, winner = in_time(equal), _winners(results.ranking)[0]
    first = _winners(kept)[0]
    if winner not in kept.index or (equal.tests.differ(first, winner) and equal.tests.favours(first, winner)):
        return f"If time does, use {_choice(equal, kept)}."
    return f"If time does, {results.labels[first]} is ahead, but not significantly."


def _doubts_about_programs(results: Results) -> list[str]:
    programs = {label: item.use for label, item in results.campaign.algorithms.items() if item.family == "program"}
    runs = (run for run in (results.edition.runs(ordered=False) if programs else ()) if run.algorithm in programs)
    notices = {(run.algorithm, notice) for run in runs for notice in (run.outcome.notice or "").splitlines()}
    return [
        f"Note that {label}{notice.removeprefix(programs[label])}"
        for label, notice in sorted(notices)
        if notice.startswith(programs[label])
    ]


def counted_once(results: Results) -> list[str]:
    """Say which contestants have no row of their own, and which share another's numbers."""
    kept, labels = [label for label in results.tuned if results.kept_default(label)], results.labels
    no_row = (
        f"There is no tuned row for {', '.join(kept)}: tuning kept the setting that it began with, which counts once."
    )
    return [no_row] * bool(kept) + [
        f"Note that {labels[twin]} is the same as {labels[first]}, so the two count once in ranks and tests."
        for twin, first in results.twins.items()
    ]


def _truncated_fronts(results: Results) -> list[str]:
    runs = results.edition.runs(ordered=False) if results.pareto else ()
    limits = [problem.front_limit for run in runs if (problem := results.cases[run.instance]).is_truncated(run.outcome)]
    if not limits:
        return []
    points = " or ".join(f"{limit:,}" for limit in sorted(set(limits)))
    return [
        f"In {len(limits):,} of {format_count(len(results.runs), 'run')} "
        f"the front was cut to {points} points, the most "
        "that a run keeps. The most crowded were dropped, so the hypervolume there may be too low."
    ]


def answer(results: Results) -> list[str]:
    """The recommendation, then the lead, then what limits it."""
    if results.scenario:
        return scenario_answer(results)
    if results.failures == len(results.runs):
        return ["Every run failed, so there is no winner."]
    count, best = len(results.problems), results.ranking.iloc[0]
    instances = f"the {count} test instances" if count > 1 else "the test instance"
    average = f"averages {in_short(best['deviation'])}% from the best known {results.measure}"
    choice = _choice(results, results.ranking)
    if results.equal_time and _overturned(results):
        opening = [
            f"Use {choice}, if evaluations count. {_if_time_counts(results, results.equal_time)}",
            f"At equal evaluations on {instances}, {results.labels[str(best.name)]} {average}.",
        ]
    else:
        opening = [f"Use {choice}.", f"On {instances} it {average}."]
    obstacle = [results.tests.obstacle] if results.tests.obstacle else []
    limits = [*obstacle, *_failures(results, "runs"), *unequal_times(results), *at_equal_time(results)]
    notes = [*counted_once(results), *_truncated_fronts(results), *_doubts_about_programs(results)]
    return [*opening, *_lead(results), *notes, *limits]


def tuning_gains(results: Results) -> list[str]:
    if results.scenario:  # its answer has them already
        return []
    ranked, sentences = results.ranking, []
    for algorithm in (label for label in ranked["algorithm"].unique() if label in results.tuned):
        sentences += ties_in_tuning(results, algorithm)
        if not results.has_default(algorithm):
            sentences.append(f"What tuning gained for {algorithm} is unknown, because it has no default setting.")
            continue
        default, tuned = f"{algorithm} (default)", f"{algorithm} (tuned)"
        before, after = shared_deviations(results.runs, default, tuned)
        name = f"{algorithm}, with {fixed} fixed," if (fixed := results.fixed(algorithm)) else algorithm
        if pd.isna(before) or pd.isna(after):
            works = results.runs.loc[results.runs["contestant"] == tuned, "value"].notna().any()
            whose = "the runs of its default" if works else "its runs"
            sentences.append(f"What tuning gained for {algorithm} is unknown, because {whose} failed.")
        elif results.kept_default(algorithm):
            start = results.labels[default] if fixed else f"the default of {algorithm}"
            sentences.append(f"Tuning found nothing better than {start}.")
        else:
            verb = "improved" if after < before else "worsened" if after > before else "left"
            change = f"from {in_short(before)}% to {in_short(after)}%" if after != before else f"at {in_short(after)}%"
            pair = (default, tuned) if after > before else (tuned, default)
            ended = _where_both_ended(results, default, tuned)
            sentences.append(f"Tuning {verb} {name} {change}{ended}{_significance(results, *pair)}.")
    return sentences
