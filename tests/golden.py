"""Each algorithm's result for a fixed seed and budget, on every problem below that it serves.

A result is kept with the revisions that gave it. After raising one, or adding an algorithm or an objective,
`python -m tests.golden` records what is new. It never changes what is there.
"""

import hashlib
import json
import runpy
from functools import cache

from mmal_core import InputError, Instance, load_instance, solve
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.problems.objectives.registry import OBJECTIVES
from mmal_core.user_code.algorithms.function import REVISION
from tests.support import DATA, RELEASE

OWN = "own"
_LATER = DATA / "later-results.jsonl"
_SEED, _EVALUATIONS = 11, 3000
GOALS = {name: [name] for name in OBJECTIVES} | {
    "sum": {"delay": 2, "setups": 0.5, "rule_excess": 3},
    "front": ["setups", "usage_variation"],
    "front of three": ["utility_work", "waiting_time", "rule_violations"],
}
# The exact methods need the small one. On the large one a search is far from done, so that its course shows.
_DEMANDS = {"small": (2, 2, 2, 1), "large": (9, 14, 11, 6)}
_ADDED_PARAMETERS = {
    "auto": "screen later_heat later_chill change_heat change_chill second third exploring neutral",
}
"""Recorded results have a hash of the parameters. Name here any that an algorithm gains after its first record."""


@cache
def _instance(size):
    line = load_instance("mixed/mixed-1").model_dump()
    models = [model | {"demand": units} for model, units in zip(line["models"], _DEMANDS[size], strict=True)]
    return Instance(**(line | {"models": models}))


def _runs(name):
    """Return the defaults on every problem; and on one, the paper's setting, each choice and each range's ends."""
    algorithm = ALGORITHMS.get(name)
    sizes = ["small"] if algorithm and algorithm.family == "exact" else list(_DEMANDS) if name == "auto" else ["large"]
    settings = [dict(algorithm.paper)] if algorithm and algorithm.paper else []
    for key, item in algorithm.space.items() if algorithm else ():
        settings += [{key: value} for value in item.choices or (item.low, item.high)]
    goals = "front" if name in ("mosa", "nsga2", "mohs") else "delay"
    return [[size, title, {}] for size in sizes for title in GOALS] + [["large", goals, params] for params in settings]


def _result_of(name, size, goals, params):
    """Return the result in short, or None where the algorithm does not serve the problem."""
    algorithm = runpy.run_path(RELEASE / "campaign" / "my_search.py")["search"] if name == OWN else name
    options = {"algorithm": algorithm, "params": params, "evaluations": _EVALUATIONS, "seed": _SEED}
    try:
        result = solve(_instance(size), GOALS[goals], **options)
    except InputError:
        return None
    added = set(_ADDED_PARAMETERS.get(name, "").split()) - params.keys()
    setting = {key: value for key, value in result.params.items() if key not in added}
    content = [
        [[solution.sequence, solution.objectives] for solution in result.solutions],
        [[at, points.round(6).tolist()] for at, points in result.trace],
        [setting, result.proven_optimal, result.bound],
    ]
    digest = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]
    return [result.evaluations, list(result.solutions[0].objectives.values()), digest]


def _recorded(name):
    files = [path for path in (RELEASE / "results.jsonl", _LATER) if path.exists()]
    lines = (json.loads(line) for path in files for line in path.read_text().splitlines())
    return [line for line in lines if line["algorithm"] == name]


def compare(name):
    """Return the runs whose result has changed though no revision has, and the lines yet to be recorded."""
    recorded, changed, new = _recorded(name), [], []
    for text in dict.fromkeys(json.dumps(run) for run in [*(line["run"] for line in recorded), *_runs(name)]):
        run = json.loads(text)
        revisions = {name: REVISION if name == OWN else ALGORITHMS[name].revision}
        revisions |= {objective: OBJECTIVES[objective].revision for objective in GOALS[run[1]]}
        raised = {key: revision for key, revision in revisions.items() if revision != 1}
        then = [line["result"] for line in recorded if line["run"] == run and line.get("revisions", {}) == raised]
        now = _result_of(name, *run)
        compared = slice(2 if name == "milp" else None)  # which optimal sequence HiGHS finds depends on its version
        if then and (now is None or then[0][compared] != now[compared]):
            changed.append(f"{text}: was {then[0]}, now {now}")
        elif not then and now is not None:
            new.append({"algorithm": name, "run": run, "revisions": raised, "result": now})
    return changed, new


if __name__ == "__main__":
    for each in [*ALGORITHMS, OWN]:
        for line in compare(each)[1]:
            with _LATER.open("a") as file:
                print(json.dumps(line), file=file)
