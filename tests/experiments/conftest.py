import json
from contextlib import closing
from dataclasses import replace

import pytest

from experiments.analysis.results import load_results
from tuning.ledger.ledger import Ledger

VALUE = """
import os
from tools import doubled

def value(sequence, heat, fault):
    if fault == 1:
        raise ValueError("a bad day")
    while fault == 2 and sequence[0] == 2 and sequence[1] == 2 and sequence[2] == 2 and sequence[3] == 0:
        pass
    return doubled(heat[sequence[0]] - heat[sequence[-1]])
"""
TALKER = """
import mmal
from steps import step

@mmal.compiled
def search(problem, rng, tries=5):
    print("on", problem.instance.name)
    problem.start(problem.units)
    for _ in range(tries):
        step(problem, rng)
    assert problem.instance.name != "b", "no luck"
"""


@pytest.fixture
def user_code(tmp_path):
    """Return a folder with a user's objective and algorithm, and days on which the objective works, raises or hangs."""
    (tmp_path / "code").mkdir()
    files = {
        "value.py": VALUE,
        "tools.py": "def doubled(x):\n    return 2 * x\n",
        "talker.py": TALKER,
        "steps.py": "def step(problem, rng):\n    problem.try_swap(rng.integers(9), rng.integers(9))\n",
    }
    for name, text in files.items():
        (tmp_path / "code" / name).write_text(text)
    for name, fault, heat in (("a", 0, 3), ("b", 0, 4), ("raises", 1, 3), ("hangs", 2, 0)):
        models = [{"name": model, "demand": 3} for model in "XYZ"]
        document = {"models": models, "data": {"heat": [1, 2, heat], "fault": fault}}
        (tmp_path / f"{name}.json").write_text(json.dumps(document | {"objectives": ["code/value.py:value"]}))
    return tmp_path


@pytest.fixture
def results(reviewed):
    """Yield the results of `reviewed` without its duplicates, since tests make up the contestants' runs."""
    with closing(Ledger(reviewed)) as ledger:
        yield replace(load_results(ledger.edition(), reviewed), duplicates={})
