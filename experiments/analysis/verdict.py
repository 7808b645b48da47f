"""A campaign's answer in plain words."""

import pandas as pd

from experiments.analysis.classes import describe_class_tuning
from experiments.analysis.decision import Comparison, Decision, at_equal_time, decide
from experiments.analysis.phrases import describe_significance, failure_proviso, format_number
from experiments.analysis.provisional import best_settings
from experiments.analysis.published import describe_best_known, describe_published
from experiments.analysis.ranking import shared_deviations
from experiments.analysis.results import Results
from experiments.analysis.scenario_answer import scenario_answer
from experiments.analysis.timing import equal_time_warnings, unequal_time_warning
from experiments.analysis.tuning_notes import tuning_notes
from mmal_core.common.errors import format_count
from tuning.ledger.campaign_record import PER_CLASS

_MAX_NAMES = 5


def _describe_contestant(results: Results, contestant: str) -> str:
    algorithm, setting = results.contestants[contestant]
    if setting == PER_CLASS:
        return f"{algorithm} with its tuned setting for each class"
    if not (fixed := results.fixed(algorithm)):
        return f"{algorithm} with its {setting} setting"
    return f"{algorithm} with {fixed} fixed and the rest {'tuned' if setting == 'tuned' else 'left as it is'}"


def _join(words: list[str], conjunction: str) -> str:
    if len(words) > _MAX_NAMES:
        words = [*words[: _MAX_NAMES - 1], f"{len(words) - _MAX_NAMES + 1} others"]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else words[0]


def _describe_disagreement(results: Results, decision: Decision) -> str:
    leaders = [each.leader for each in decision.comparisons]
    one, other = results.own_ranking["family"][leaders]
    opening = f"The {one} family leads at equal evaluations, and the {other} family at equal time"
    first, second = (results.labels[name] for name in leaders)
    opening = "The two comparisons disagree" if one == other else opening
    return f"{opening}: use {first} if evaluations count, and {second} if time does."


def _headline(results: Results, decision: Decision) -> str:
    if not decision.choices:
        return _describe_disagreement(results, decision)
    deciding, last = decision.comparisons[0], decision.comparisons[-1]
    families = list(deciding.ranked["family"][decision.choices].unique())
    tied = _join([results.labels[name] for name in decision.choices], "or") if decision.choices[1:] else ""
    choice = tied or _describe_contestant(results, decision.winner)
    if len(families) > 1:
        return f"The {_join(families, 'and')} families tie: use {choice}."
    outcome = f"wins at {deciding.name}" if deciding.tied_algorithms < last.tied_algorithms else "wins"
    outcome = "ranks first, on too few instances to be sure" if results.tests.obstacle else outcome
    if results.own_ranking["family"].nunique() > 1:
        return f"The {families[0]} family {outcome}: use {choice}{', which tie' if tied else ''}."
    if tied:
        return f"It is a tie: use {tied}."
    return f"Use {choice}: it {outcome}." if last.ranked["algorithm"].nunique() > 1 else f"Use {choice}."


def _describe_lead(comparison: Comparison, winner: str) -> list[str]:
    """Compare the leader with one other algorithm: the winner, else the best that ties, else the runner-up."""
    results, leader, algorithms = comparison.results, comparison.leader, comparison.ranked["algorithm"]
    if not (rivals := list(algorithms.index[algorithms != algorithms[leader]])):
        return []
    rival = next(name for name in (winner, *comparison.unbeaten, *rivals) if name in rivals)
    ours, theirs = shared_deviations(results.runs, leader, rival)
    first, second = results.labels[leader], results.labels[rival]
    if pd.isna(lead := theirs - ours):
        claim = f"leads {second} in rank" if comparison.leader_beats(rival) else f"and {second} tie"
    elif not comparison.leader_beats(rival):
        claim = f"and {second} tie, at {format_number(ours)}% and {format_number(theirs)}%"
    elif lead > 0:
        claim = f"leads {second} by {format_number(lead)} percentage points"
    else:
        claim = f"leads {second} in rank, though its mean is {format_number(abs(lead))} points worse"
    proviso = "" if pd.isna(lead) else failure_proviso(results, leader, rival)
    sentence = f"At {comparison.name}, {first} {claim}{proviso}{describe_significance(results, leader, rival)}."
    lost_by_failures = rival not in comparison.unbeaten and not comparison.leader_beats(rival)
    return [f"{sentence} So the failures of {second} decide." if lost_by_failures else sentence]


def _describe_failures(results: Results, runs: str) -> list[str]:
    failed = f"{results.failures} of {len(results.runs)} {runs} failed. Each ranks below any that ended"
    return [f"{failed}, but is left out of the means."] if results.failures else []


def _equal_time_caveats(results: Results) -> list[str]:
    if (equal := results.equal_time) is None:
        return []
    if not equal.any_ended:
        return ["Every run at equal time failed."]
    return [*equal_time_warnings(equal), *_describe_failures(equal, "runs at equal time")]


def describe_equal_time(results: Results) -> list[str]:
    """Return sentences on who leads at equal time, and on whether the order is that of the first comparison."""
    if (comparison := at_equal_time(results)) is None:
        return _equal_time_caveats(results)
    same = comparison.results.ranking["place"].to_dict() == results.own_ranking["place"].to_dict()
    order = f"The order {'is the same as' if same else 'differs from that'} at equal evaluations."
    return [*_describe_lead(comparison, decide(results).winner), order, *_equal_time_caveats(results)]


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


def verdict(results: Results) -> list[str]:
    """Return the recommendation, and the sentences of evidence that decide it."""
    if results.scenario:
        return scenario_answer(results)
    if not results.any_ended:
        return ["Every run failed, so there is no winner."]
    decision, count = decide(results), len(results.problems)
    leads = [sentence for each in decision.comparisons for sentence in _describe_lead(each, decision.winner)]
    instances = f"the {count:,} test instances" if count > 1 else "the test instance"
    deviation = format_number(decision.comparisons[0].ranked["deviation"][decision.winner])
    average = f"On {instances}, {results.labels[decision.winner]} averages {deviation}% from {_yardstick(results)}"
    average += f" at {decision.comparisons[0].name}" if decision.comparisons[1:] else ""
    average += ", over its whole curve (`goal: anytime`)" if results.campaign.anytime else ""
    return [_headline(results, decision), *leads, f"{average}."]


def caveats(results: Results) -> list[str]:
    """Return what else a reader of the verdict should know."""
    if results.scenario or not results.any_ended:
        return []
    limits = [results.tests.obstacle] if results.tests.obstacle else []
    if results.campaign.control and results.tests.pairs and not results.tests.control:
        limits.append(f"The control, {results.campaign.control}, has no rank here, so all pairs are tested.")
    limits += _describe_failures(results, "runs") + unequal_time_warning(results) + _equal_time_caveats(results)
    notes = [*describe_duplicates(results), *_describe_truncated_fronts(results), *_program_notices(results)]
    return [*describe_published(results), *describe_best_known(results), *notes, *limits]


def answer(results: Results) -> list[str]:
    return verdict(results) + caveats(results)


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
