"""The Pareto algorithms' hypervolumes."""

import fnmatch
import tempfile
from pathlib import Path

import mmal
from benchmarks.tables import show
from mmal_core.algorithms.pilot import pilot
from mmal_core.instances.bundled import bundled
from mmal_core.instances.generation import Recipe, generate
from mmal_core.problems.problem import Problem

_LEVEL = ["setups", "usage_variation"]
_SEARCHES = ("mosa", "nsga2", "mohs")


def against_built_ins(seconds: float = 3.0) -> None:
    """Compare `auto` with each Pareto algorithm in the same time."""
    problems = [
        *(Problem(mmal.load_instance(f"level/{name}"), _LEVEL) for name in ("M3-A", "M3-G", "M4-E")),
        Problem(mmal.load_instance("stoppage/PL3"), ["stoppage_cost", "usage_variation"]),
        Problem(mmal.load_instance("delay/truck-1"), ["delay", "station_workload"]),
        Problem(generate(Recipe(family="conflict", units=60, seed=7))),
        Problem(mmal.load_instance("bypass/P0"), ["part_usage", "waiting_time"]),
    ]
    rows = []
    for problem in problems:
        frame = pilot(problem)
        results = (
            mmal.solve(problem.instance, problem.goals, algorithm=name, seconds=seconds)
            for name in ("auto", *_SEARCHES)
        )
        volumes = [f"{frame.hypervolume(result.trace[-1][1]):.4f}" for result in results]
        rows.append([f"{problem.instance.name}: {problem.label}", *volumes])
    show([f"hypervolume in {seconds:g} s", "`auto`", *(f"`{name}`" for name in _SEARCHES)], rows)


def against_exact(out: Path | None = None) -> None:
    """Compare the tuned Pareto algorithms with the exact fronts of M1 and M2, at 200,000 evaluations."""
    campaign = {
        "objectives": _LEVEL,
        "budget": {"evaluations": 200_000},
        "instances": {
            "train": [{"family": "level", "units": 20, "models": models, "count": 4} for models in (5, 10)],
            "test": fnmatch.filter(bundled(), "level/M[12]-*"),
        },
        "algorithms": {name: {} for name in (*_SEARCHES, "dp")},
        "tuning": {"runs": 150},
        "comparison": {"seeds": 3},
    }
    with tempfile.TemporaryDirectory() as folder:
        runs = mmal.run_campaign(campaign, out or folder).runs
    exact = runs[runs["algorithm"] == "dp"].groupby("instance")["value"].first()
    shares = (100 * runs["value"] / runs["instance"].map(exact)).groupby([runs["algorithm"], runs["setting"]])
    rows = []
    for name in _SEARCHES:
        default, tuned = (shares.get_group((name, setting)) for setting in ("default", "tuned"))
        rows.append([f"`{name}`", *(f"{share:.2f}%" for share in (default.mean(), tuned.mean(), tuned.min()))])
    show(["share of the exact hypervolume", "default", "tuned", "tuned, worst run"], rows)
