"""Instances and functions from a notebook's cells, in a campaign."""

import linecache
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mmal.campaign_inputs import with_files
from mmal.notebook_code import module_text
from mmal_core.common.errors import InputError
from mmal_core.user_code.files.loading import load
from mmal_core.user_code.files.plugin import Plugin
from tests.support import blocks

CELL = """
import math
import numpy as np
from statistics import fmean as mean
import mmal

WEIGHTS, OFFSET, unused = np.arange(3.0), {"x": (1, 2.5)}, object()
scale = 2
place = (n for n in range(3))

def even(n):
    return n == 0 or odd(n - 1)

def odd(n):
    return n != 0 and even(n - 1)

def adder(amount):
    return lambda x: x + amount

add, is_even = adder(100), even

def value(sequence, factor=scale):
    place = mean(WEIGHTS[n] for n in sequence)
    return add(factor * place) + OFFSET["x"][1] + is_even(4) + math.floor(0.5)

@mmal.change_of(value)
def change(sequence, i, j):
    return 0.0

scale = 1000
"""


def run_cell(text, filename, has_source=True):
    """Run it as IPython does, which keeps the source in `linecache`."""
    if has_source:
        linecache.cache[filename] = len(text), None, text.splitlines(keepends=True), filename
    exec(compile(text, filename, "exec"), names := {"__name__": "__main__"})
    return names


@pytest.mark.parametrize("has_source", [True, False])
def test_a_cells_function_is_the_same_from_its_file_and_in_another_session(has_source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = run_cell(CELL, f"/tmp/kernel_1/{has_source}.py", has_source)["value"]
    loaded = load(Plugin.find(with_files(first, Path("inputs"))))
    assert loaded(np.array([2, 1])) == first(np.array([2, 1])) == 106.5
    assert vars(loaded).keys() == vars(first).keys() != set()  # it has its change function
    later = run_cell("\n\n" + CELL, f"/tmp/kernel_2/{has_source}.py", has_source)["value"]
    edited = run_cell(CELL.replace("arange(3.0)", "arange(4.0)"), f"/tmp/kernel_3/{has_source}.py", has_source)["value"]
    assert module_text(first) == module_text(later) != module_text(edited)
    assert ("def odd(n):" in module_text(first)) == has_source


def test_a_cells_function_takes_along_the_helpers_and_data_beside_the_notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "beside.py").write_text("FACTOR = 3\n")
    (tmp_path / "rate.txt").write_text("7")
    cell = "def f():\n    import beside\n    return beside.FACTOR * int(open('rate.txt').read())\n"
    plugin = Plugin.find(with_files(run_cell(cell, "<beside>")["f"], Path("inputs")))
    assert {path.name for path in plugin.dependencies} >= {"beside.py", "rate.txt"}
    assert sorted(path.name for path in tmp_path.iterdir()) == ["beside.py", "inputs", "rate.txt"]


def test_a_global_that_cannot_be_sent_is_named():
    names = run_cell("import threading\nlock = threading.Lock()\ndef f():\n    return lock\n", "<lock>")
    with pytest.raises(InputError, match="lock: cannot be sent to a campaign's workers"):
        module_text(names["f"])


@pytest.mark.slow
def test_the_manuals_notebook_runs_and_an_edit_is_a_new_edition(tmp_path):
    (example,) = blocks("paper.md", "python")
    edit = """
@mmal.compiled
def search(problem, rng, tries=3):
    for _ in range(tries):
        problem.evaluate(rng.permutation(problem.units))

def ends(sequence):
    return float(sequence[0] + sequence[-1] + 1)

campaign |= {"objectives": [ends], "algorithms": {"mine": {"use": search}}}
second = mmal.run_campaign(campaign, "results/idea")
first = mmal.open_campaign("results/idea", edition=1)
print([sorted(set(each.runs["evaluations"])) for each in (first, second)], sorted(set(second.runs["instance"])))
"""
    (tmp_path / "cells.py").write_text(example + edit)
    done = subprocess.run([sys.executable, "cells.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.endswith("[[100, 1000], [3]] ['PS1', 'PS2', 'PS3']\n"), done.stderr
    assert "does not compile" not in done.stderr
