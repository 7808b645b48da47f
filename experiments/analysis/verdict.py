"""A campaign's answer in plain words."""

import shlex

import pandas as pd

from experiments.analysis.results import Results, as_text
from experiments.analysis.statistics import ALPHA
from experiments.analysis.timing import missed_times, unequal_times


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


def _winners(results: Results) -> list[str]:
    return list(results.ranking.index[results.ranking["place"] == 1])


def _choice(results: Results) -> str:
    winner, *tied = _winners(results)
    level = [results.labels[name] for name in tied if results.contestants[name][0] != results.contestants[winner][0]]
    return _in_words(results, winner) + (f", or {', '.join(level)}: they tie" if level else "")


def _lead(results: Results) -> list[str]:
    ranked = results.ranking
    winner, best = str(ranked.index[0]), ranked.iloc[0]
    rivals = ranked[(ranked["algorithm"] != best["algorithm"]) & (ranked["place"] > 1)].dropna(subset="deviation")
    if rivals.empty:
        return []
    rival, lead = str(rivals.index[0]), rivals["deviation"].iloc[0] - best["deviation"]
    margin = (
        f"by {lead:.3g} percentage points" if lead > 0 else f"in rank, though its mean is {abs(lead):.3g} points worse"
    )
    return [f"It leads the next algorithm, {results.labels[rival]}, {margin}{_significance(results, winner, rival)}."]


def _failures(results: Results, runs: str) -> list[str]:
    failed = f"{results.failures} of {len(results.runs)} {runs} failed; each ranks below any that ended."
    return [failed] if results.failures else []


def _overturned(results: Results) -> bool:
    """Whether the winner does not win at equal time."""
    equal = results.equal_time
    return equal is not None and equal.failures < len(equal.runs) and _winners(results)[0] not in _winners(equal)


def at_equal_time(results: Results) -> list[str]:
    """Whether the two comparisons agree."""
    if (equal := results.equal_time) is None:
        return []
    if equal.failures == len(equal.runs):
        return ["Every run at equal time failed."]
    winner, first, labels = _winners(results)[0], _winners(equal)[0], results.labels
    if _overturned(results):
        gaps = (equal.by_instance[winner] - equal.by_instance[first]).round(9)
        verdict = (
            f"The two comparisons disagree: at equal time {labels[first]} comes first, and {labels[winner]} has place "
            f"{equal.ranking['place'][winner]}. There {labels[first]} is the better of the two on {(gaps > 0).sum()} "
            f"of the instances and the worse on {(gaps < 0).sum()}{_significance(equal, first, winner)}."
        )
    elif equal.ranking["place"].to_dict() == results.ranking["place"].to_dict():
        verdict = "The two comparisons agree: at equal time the order is the same."
    else:
        verdict = "The two comparisons agree on the winner, but at equal time the rest of the order differs."
    return [verdict, *missed_times(equal), *_failures(equal, "runs at equal time")]


def answer(results: Results) -> list[str]:
    """The recommendation, then the lead, then what limits it."""
    if results.failures == len(results.runs):
        return ["Every run failed, so there is no winner."]
    count, best = len(results.problems), results.ranking.iloc[0]
    instances = f"the {count} test instances" if count > 1 else "the test instance"
    average = f"averages {best['deviation']:.3g}% from the best known {results.measure}"
    if results.equal_time and _overturned(results):
        opening = [
            f"Use {_choice(results)}, if evaluations count. If time does, use {_choice(results.equal_time)}.",
            f"At equal evaluations on {instances}, {results.labels[str(best.name)]} {average}.",
        ]
    else:
        opening = [f"Use {_choice(results)}.", f"On {instances} it {average}."]
    obstacle = [results.tests.obstacle] if results.tests.obstacle else []
    limits = [*obstacle, *_failures(results, "runs"), *unequal_times(results), *at_equal_time(results)]
    return [*opening, *_lead(results), *limits]


def tuning_gains(results: Results) -> list[str]:
    ranked, sentences = results.ranking, []
    for algorithm in (label for label in ranked["algorithm"].unique() if label in results.tuned):
        default, tuned = f"{algorithm} (default)", f"{algorithm} (tuned)"
        before, after = ranked["deviation"][default], ranked["deviation"][tuned]
        name = f"{algorithm}, with {fixed} fixed," if (fixed := results.fixed(algorithm)) else algorithm
        if pd.isna(before) or pd.isna(after):
            sentences.append(f"What tuning gained for {algorithm} is unknown, because its runs failed.")
        elif results.params(default) == results.params(tuned):
            start = results.labels[default] if fixed else f"the default of {algorithm}"
            sentences.append(f"Tuning found nothing better than {start}.")
        else:
            verb = "improved" if after < before else "worsened" if after > before else "left"
            change = f"from {before:.3g}% to {after:.3g}%" if after != before else f"at {after:.3g}%"
            pair = (default, tuned) if after > before else (tuned, default)
            ended = " in the runs that ended" if ranked["failed"][[default, tuned]].any() else ""
            sentences.append(f"Tuning {verb} {name} {change}{ended}{_significance(results, *pair)}.")
    return sentences


def winning_command(results: Results) -> str:
    """Complete in itself, so that it holds wherever the folder goes."""
    winner = str(results.ranking.index[0])
    planned = results.outline["algorithms"][results.contestants[winner][0]]
    goals = next(iter(results.problems.values())).goals
    words = ["mmal", "solve", "INSTANCE", "--algorithm", planned["use"]]
    if all(problem.goals == goals for problem in results.problems.values()):
        for name in goals:
            words += ["--objective", f"{name}={goals[name]:.12g}" if isinstance(goals, dict) else name]
    for name, value in results.params(winner).items():
        if value != planned["default"].get(name) or name in planned["fixed"]:
            words += ["--param", f"{name}={as_text(value)}"]
    for name, value in results.outline["budget"].items():
        words += [f"--{name}", str(value)]
    return shlex.join(words)
