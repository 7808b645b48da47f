"""A campaign's answer in plain words."""

import pandas as pd

from experiments.analysis.classes import describe_class_tuning
from experiments.analysis.phrases import describe_significance, failure_proviso, format_number
from experiments.analysis.provisional import best_settings
from experiments.analysis.published import describe_best_known, describe_published
from experiments.analysis.ranking import shared_deviations
from experiments.analysis.results import Results
from experiments.analysis.scenario_answer import scenario_answer
from experiments.analysis.timing import equal_time_warnings, ranking_within_time, unequal_time_warning
from experiments.analysis.tuning_notes import tuning_notes
from mmal_core.common.errors import format_count
from tuning.ledger.campaign_record import PER_CLASS


def _describe_contestant(results: Results, contestant: str) -> str:
    algorithm, setting = results.contestants[contestant]
    if setting == PER_CLASS:
        return f"{algorithm} with its tuned setting for each class"
    if not (fixed := results.fixed(algorithm)):
        return f"{algorithm} with its {setting} setting"
    return f"{algorithm} with {fixed} fixed and the rest {'tuned' if setting == 'tuned' else 'left as it is'}"


def _winners(ranked: pd.DataFrame) -> list[str]:
    return list(ranked.index[ranked["place"] == ranked["place"].min()])


def _describe_winners(results: Results, ranked: pd.DataFrame) -> str:
    winner, *tied = _winners(ranked)
    others = [results.labels[name] for name in tied if results.contestants[name][0] != results.contestants[winner][0]]
    return _describe_contestant(results, winner) + (f", or {', '.join(others)}: they tie" if others else "")


def _describe_lead(results: Results) -> list[str]:
    ranked = results.own_ranking
    winner, best = str(ranked.index[0]), ranked.iloc[0]
    rivals = ranked[(ranked["algorithm"] != best["algorithm"]) & (ranked["place"] > 1)].dropna(subset="deviation")
    if rivals.empty:
        return []
    rival = str(rivals.index[0])
    ours, theirs = shared_deviations(results.runs, winner, rival)
    if pd.isna(lead := theirs - ours):
        margin = "in rank"
    elif lead > 0:
        margin = f"by {format_number(lead)} percentage points{failure_proviso(results, winner, rival)}"
    else:
        margin = f"in rank, though its mean is {format_number(abs(lead))} points worse"
        margin += failure_proviso(results, winner, rival)
    significance = describe_significance(results, winner, rival)
    return [f"It leads the next algorithm, {results.labels[rival]}, {margin}{significance}."]


def _describe_failures(results: Results, runs: str) -> list[str]:
    failed = f"{results.failures} of {len(results.runs)} {runs} failed. Each ranks below any that ended"
    return [f"{failed}, but is left out of the means."] if results.failures else []


def _loses_at_equal_time(results: Results) -> bool:
    """Return whether none of the winners also wins at equal time, within that time."""
    if (equal := results.equal_time) is None or not equal.any_ended:
        return False
    return not set(_winners(results.own_ranking)) & set(_winners(ranking_within_time(equal)))


def _describe_disagreement(results: Results, equal: Results) -> str:
    kept, labels = ranking_within_time(equal), results.labels
    winner, first = _winners(results.own_ranking)[0], _winners(kept)[0]
    if winner not in kept.index:
        return (
            f"The two comparisons disagree: {labels[winner]} did not keep to the equal time, and of those that did, "
            f"{labels[first]} comes first."
        )
    gaps = (equal.by_instance[winner] - equal.by_instance[first]).round(9)
    among = "" if first in _winners(equal.ranking) else " of those that kept to it"
    return (
        f"The two comparisons disagree: at equal time {labels[first]} comes first{among}, and {labels[winner]} has "
        f"place {equal.ranking['place'][winner]}. There {labels[first]} is the better of the two on {(gaps > 0).sum()} "
        f"of the instances and the worse on {(gaps < 0).sum()}{describe_significance(equal, first, winner)}."
    )


def describe_equal_time(results: Results) -> list[str]:
    """Return sentences that say whether the comparison at equal time agrees with the first one."""
    if (equal := results.equal_time) is None:
        return []
    if not equal.any_ended:
        return ["Every run at equal time failed."]
    if _loses_at_equal_time(results):
        verdict = _describe_disagreement(results, equal)
    elif equal.ranking["place"].to_dict() == results.own_ranking["place"].to_dict():
        verdict = "The two comparisons agree: at equal time the order is the same."
    else:
        both = next(name for name in _winners(ranking_within_time(equal)) if name in _winners(results.own_ranking))
        winner = results.labels[both]
        verdict = f"The two comparisons agree on the winner, {winner}, but at equal time the rest of the order differs."
    return [verdict, *equal_time_warnings(equal), *_describe_failures(equal, "runs at equal time")]


def _equal_time_advice(results: Results, equal: Results) -> str:
    kept, winner = ranking_within_time(equal), _winners(results.own_ranking)[0]
    first = _winners(kept)[0]
    if winner not in kept.index or (equal.tests.differ(first, winner) and equal.tests.favours(first, winner)):
        return f"If time does, use {_describe_winners(equal, kept)}."
    return f"If time does, {results.labels[first]} is ahead, but not significantly."


def _program_notices(results: Results) -> list[str]:
    programs = {label: item.use for label, item in results.campaign.algorithms.items() if item.family == "program"}
    if not programs:
        return []
    runs = (run for run in results.edition.runs(ordered=False) if run.algorithm in programs)
    notices = {(run.algorithm, notice) for run in runs for notice in (run.outcome.notice or "").splitlines()}
    return [
        f"Note that {label}{notice.removeprefix(programs[label])}"
        for label, notice in sorted(notices)
        if notice.startswith(programs[label])
    ]


def describe_duplicates(results: Results) -> list[str]:
    """Return sentences on the contestants that have no row, and on those that share another's numbers."""
    labels, notes = results.labels, []
    if kept := ", ".join(label for label in results.tuned if results.kept_default(label)):
        notes = [f"There is no tuned row for {kept}: tuning kept the default, which counts once."]
    return notes + [
        f"Note that {labels[twin]} is the same as {labels[first]}, so the two count once in ranks and tests."
        for twin, first in results.twins.items()
    ]


def _describe_truncated_fronts(results: Results) -> list[str]:
    runs = results.edition.runs(ordered=False) if results.pareto else ()
    limits = [problem.front_limit for run in runs if (problem := results.cases[run.instance]).is_truncated(run.outcome)]
    if not limits:
        return []
    points = " or ".join(f"{limit:,}" for limit in sorted(set(limits)))
    return [
        f"In {len(limits):,} of {format_count(len(results.runs), 'run')} the front was cut to {points} points, the "
        "most that a run keeps. The most crowded were dropped, so the hypervolume there may be too low."
    ]


def _yardstick(results: Results) -> str:
    if results.indicator == "igd_plus":
        return "the best known front, by IGD+"
    return f"the best {results.indicator} of any run" if results.indicator else f"the best known {results.measure}"


def provisional_answer(results: Results) -> list[str]:
    """Return the sentences for an unfinished campaign, which recommend nothing."""
    if not results.any_ended:
        return ["There is no ranking yet.", *best_settings(results), *_describe_failures(results, "runs")]
    first, deviation = str(results.own_ranking.index[0]), format_number(results.own_ranking["deviation"].iloc[0])
    lead = f"So far {results.labels[first]} ranks first, {deviation}% from {_yardstick(results)}."
    return [lead, *best_settings(results), *describe_duplicates(results), *_describe_failures(results, "runs")]


def answer(results: Results) -> list[str]:
    """Return the answer's sentences: the recommendation, the winner's lead, and the caveats."""
    if results.scenario:
        return scenario_answer(results)
    if not results.any_ended:
        return ["Every run failed, so there is no winner."]
    count, best = len(results.problems), results.own_ranking.iloc[0]
    instances = f"the {count} test instances" if count > 1 else "the test instance"
    average = f"averages {format_number(best['deviation'])}% from {_yardstick(results)}"
    average += ", over its whole curve (`goal: anytime`)" if results.campaign.anytime else ""
    choice = _describe_winners(results, results.own_ranking)
    if results.equal_time and _loses_at_equal_time(results):
        opening = [
            f"Use {choice}, if evaluations count. {_equal_time_advice(results, results.equal_time)}",
            f"At equal evaluations on {instances}, {results.labels[str(best.name)]} {average}.",
        ]
    else:
        opening = [f"Use {choice}.", f"On {instances} it {average}."]
    limits = [results.tests.obstacle] if results.tests.obstacle else []
    if results.campaign.control and results.tests.pairs and not results.tests.control:
        limits.append(f"The control, {results.campaign.control}, has no rank here, so all pairs are tested.")
    limits += _describe_failures(results, "runs") + unequal_time_warning(results) + describe_equal_time(results)
    notes = [*describe_duplicates(results), *_describe_truncated_fronts(results), *_program_notices(results)]
    others = describe_published(results) + describe_best_known(results)
    return [*opening, *_describe_lead(results), *others, *notes, *limits]


def _tuning_gain(results: Results, algorithm: str) -> str:
    if not results.has_default(algorithm):
        return f"What tuning gained for {algorithm} is unknown, because it has no default setting."
    default, tuned = f"{algorithm} (default)", f"{algorithm} (tuned)"
    before, after = shared_deviations(results.runs, default, tuned)
    name = f"{algorithm}, with {fixed} fixed," if (fixed := results.fixed(algorithm)) else algorithm
    if pd.isna(before) or pd.isna(after):
        works = results.runs.loc[results.runs["contestant"] == tuned, "value"].notna().any()
        whose = "the runs of its default" if works else "its runs"
        return f"What tuning gained for {algorithm} is unknown, because {whose} failed."
    if results.kept_default(algorithm):
        start = results.labels[default] if fixed else f"the default of {algorithm}"
        return f"Tuning found nothing better than {start}."
    change = f"{name} from {format_number(before)}% to {format_number(after)}%"
    if after < before:
        effect = f"improved {change}"
    elif after > before:
        effect = f"worsened {change}"
    else:
        effect = f"left {name} at {format_number(after)}%"
    pair = (default, tuned) if after > before else (tuned, default)
    return f"Tuning {effect}{failure_proviso(results, default, tuned)}{describe_significance(results, *pair)}."


def tuning_gains(results: Results) -> list[str]:
    if results.scenario:  # its answer has them already
        return []
    sentences = []
    for algorithm in (label for label in results.ranking["algorithm"].unique() if label in results.tuned):
        sentences += tuning_notes(results, algorithm)
        sentences += [_tuning_gain(results, algorithm), *describe_class_tuning(results, algorithm)]
    return sentences
