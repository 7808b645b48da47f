"""Instances, an objective and helpers that the tests of users' code share."""

import logging
import textwrap

import numpy as np

from mmal import Instance, load_instance
from mmal_core.common.budget import Budget
from mmal_core.problems.problem import Problem
from mmal_core.user_code.files.bundle import Bundle, write_files
from mmal_core.user_code.files.plugin import Plugin
from tuning.targets.function import Function
from tuning.targets.line_problem import LineProblem, problem_revisions

HEAT = [3.0, 1.0, 4.5, 2.0]
DAY = Instance(
    name="day",
    cycle_time=10,
    models=[
        {"name": name, "demand": units, "times": [9 + units, 12 - units]}
        for name, units in zip("ABCD", [3, 2, 2, 1], strict=True)
    ],
    data={"heat": HEAT, "limit": 5, "family": [0, 1, 1, 0]},
)
ORDER = list("AAABBCCD")
LEVEL_DAY = load_instance("level/M1-B")
PROBLEM = LineProblem(LEVEL_DAY.name, LEVEL_DAY, ("setups",), problem_revisions(Problem(LEVEL_DAY, "setups")))


def excess(levels, limit):
    return (np.maximum(levels - limit, 0.0) ** 2).sum()


def wear(sequence, heat, limit):
    """Return a value below 0, through a helper that allocates."""
    levels = heat[sequence]
    return excess(levels[1:] + levels[:-1], limit) - 20 * levels[0]


def plain_wear(names):
    levels = [HEAT["ABCD".index(name)] for name in names]
    return sum(max(a + b - 5, 0) ** 2 for a, b in zip(levels, levels[1:], strict=False)) - 20 * levels[0]  # noqa: RUF007


def notices(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


def write(folder, files):
    write_files({name: textwrap.dedent(text).encode() for name, text in files.items()}, folder)


def make_bundle(folder, files, mentioned=()):
    """Bundle the files as a campaign does. The user's folder is gone afterwards, as it is on another node."""
    write(folder / "paper", files)
    bundle = Bundle.of(Plugin.find("paper/mine.py:search", folder, mentioned))
    (folder / "paper").rename(folder / "gone")
    return bundle


def run_bundle(bundle, time_limit=60.0, seed=0, **setting):
    return Function(bundle, time_limit).run(PROBLEM, setting, Budget(evaluations=50), seed)
