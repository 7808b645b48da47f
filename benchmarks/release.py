"""This checkout's speed against a release's. The two take turns, so that both run under the same load."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.tables import show
from mmal_core.common.processes import python_command

RELEASE = "e1b08bd"
_ROOT = Path(__file__).parent.parent
_TURNS = 25
_SOLVER = """
import json, os, sys, mmal_core
assert mmal_core.__file__.startswith(os.environ["PYTHONPATH"])
for line in sys.stdin:
    print(mmal_core.solve(**json.loads(line)).seconds, flush=True)
"""
_SEARCHES = [
    ("sa", "stoppage/PL3", ["stoppage_cost"], 3_000_000),
    ("sa", "level/M3-A", ["usage_variation"], 1_000_000),
    ("sa", "delay/truck-1", ["delay"], 300_000),
    ("sa", "bypass/P10", ["part_usage"], 1_000_000),
    ("sa", "mixed/mixed-1", ["rule_excess"], 2_000_000),
    ("ga", "delay/truck-1", ["delay"], 100_000),
    ("nsga2", "delay/truck-1", ["delay", "station_workload"], 50_000),
    ("mohs", "level/M3-A", ["setups", "usage_variation"], 50_000),
    ("auto", "delay/truck-1", ["delay"], 300_000),
]
_COMMANDS = ("--help", "solve level/M1-A")


def unpack(commit: str, folder: Path) -> None:
    archive = subprocess.check_output(["git", "archive", commit], cwd=_ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)


def _environment(tree: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(tree)}


def _search_seconds(solver: "subprocess.Popen[str]", arguments: dict[str, Any]) -> float:
    assert solver.stdout is not None
    print(json.dumps(arguments), file=solver.stdin, flush=True)
    return float(solver.stdout.readline())


def _command_seconds(tree: Path, words: str) -> float:
    command, started = python_command("experiments", *words.split()), time.perf_counter()
    subprocess.run(command, env=_environment(tree), check=True, capture_output=True)
    return time.perf_counter() - started


def _row(name: str, time_release: Callable[[], float], time_checkout: Callable[[], float]) -> list[str]:
    """Time both, each going first in every other turn. The first turn compiles, and does not count."""
    turns = []
    for turn in range(_TURNS + 1):
        seconds = {
            timer: timer() for timer in ((time_release, time_checkout) if turn % 2 else (time_checkout, time_release))
        }
        turns.append((seconds[time_release], seconds[time_checkout]))
    del turns[0]
    release, checkout = map(min, zip(*turns, strict=True))
    median_ratio = statistics.median(later / earlier for earlier, later in turns)
    return [name, f"{release:.3f} s", f"{checkout:.3f} s", f"{checkout / release:.2f}", f"{median_ratio:.2f}"]


def main(commit: str = RELEASE) -> None:
    """Time the same searches and commands under a released commit and under this checkout."""
    rows = []
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        unpack(commit, Path(folder))
        trees, command, pipe = (Path(folder), _ROOT), [sys.executable, "-P", "-c", _SOLVER], subprocess.PIPE
        solvers = [
            stack.enter_context(subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=_environment(tree)))
            for tree in trees
        ]
        for algorithm, instance, objectives, evaluations in _SEARCHES:
            arguments = {
                "instance": instance,
                "objectives": objectives,
                "algorithm": algorithm,
                "evaluations": evaluations,
            }
            name = f"`{algorithm}` on {instance}, {' against '.join(objectives)}"
            rows.append(_row(name, *(partial(_search_seconds, solver, arguments) for solver in solvers)))
        rows += [_row(f"`mmal {words}`", *(partial(_command_seconds, t, words) for t in trees)) for words in _COMMANDS]
    show(["least time for the same work", commit, "now", "ratio", "median ratio of the turns"], rows)
