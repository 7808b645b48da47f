"""A campaign's answer in plain words."""

import json
import shlex

import pandas as pd

from experiments.analysis.results import Results
from experiments.analysis.statistics import Tests


def _significance(tests: Tests, one: str, other: str) -> str:
    if not tests.pairs:
        return ""
    return f" ({'' if tests.differ(one, other) else 'not '}significant, p = {tests.p(one, other):.2g})"


def answer(results: Results) -> list[str]:
    """The recommendation, then the lead, then what limits it."""
    ranked, tests = results.ranking, results.tests
    winner, best = str(ranked.index[0]), ranked.iloc[0]
    if results.failures == len(results.runs):
        return ["Every run failed, so there is no winner."]
    count = len(results.problems)
    instances = f"the {count} test instances" if count > 1 else "the test instance"
    measure = "hypervolume" if results.pareto else "value"
    setting = f"with its {best['setting']} setting"
    tied = ranked[(ranked["mean_rank"] == best["mean_rank"]) & (ranked["deviation"] == best["deviation"])]
    level = [name for name, row in tied.iterrows() if row["algorithm"] != best["algorithm"]]
    sentences = [
        f"Use {best['algorithm']} {setting}" + (f", or {', '.join(map(str, level))}: they tie." if level else "."),
        f"On {instances} it averages {best['deviation']:.3g}% from the best known {measure}.",
    ]
    rivals = ranked[(ranked["algorithm"] != best["algorithm"]) & ~ranked.index.isin(tied.index)].dropna(
        subset="deviation"
    )
    if len(rivals):
        rival, lead = str(rivals.index[0]), rivals["deviation"].iloc[0] - best["deviation"]
        margin = (
            f"by {lead:.3g} percentage points"
            if lead > 0
            else f"in rank, though its mean is {abs(lead):.3g} points worse"
        )
        sentences.append(f"It leads the next algorithm, {rival}, {margin}{_significance(tests, winner, rival)}.")
    if tests.obstacle:
        sentences.append(tests.obstacle)
    if results.failures:
        sentences.append(f"{results.failures} of {len(results.runs)} runs failed; each ranks below any that ended.")
    return sentences


def tuning_gains(results: Results) -> list[str]:
    ranked, tests, sentences = results.ranking, results.tests, []
    for algorithm in (label for label in ranked["algorithm"].unique() if label in results.tuned):
        default, tuned = f"{algorithm} (default)", f"{algorithm} (tuned)"
        before, after = ranked["deviation"][default], ranked["deviation"][tuned]
        if pd.isna(before) or pd.isna(after):
            sentences.append(f"What tuning gained for {algorithm} is unknown, because its runs failed.")
        elif results.params(default) == results.params(tuned):
            sentences.append(f"Tuning found nothing better than the default of {algorithm}.")
        else:
            verb = "improved" if after < before else "worsened" if after > before else "left"
            change = f"from {before:.3g}% to {after:.3g}%" if after != before else f"at {after:.3g}%"
            sentences.append(f"Tuning {verb} {algorithm} {change}{_significance(tests, tuned, default)}.")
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
            words += ["--param", f"{name}={value if isinstance(value, str) else json.dumps(value)}"]
    for name, value in results.outline["budget"].items():
        words += [f"--{name}", str(value)]
    return shlex.join(words)
