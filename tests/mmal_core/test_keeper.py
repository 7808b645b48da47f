"""Nothing that a run has started outlives it."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from mmal_core import RunError, solve
from mmal_core.common.supervised_process import SupervisedProcess
from tests.support import ESCAPING, escaped, is_gone, wait_for

OWNER = """
import sys, time
from mmal_core.common.supervised_process import SupervisedProcess
process = SupervisedProcess(["sh", "-c", sys.argv[1]])
time.sleep(600)
"""
SEARCH = """
import subprocess, time

def search(problem, rng, folder="", stay=False):
    subprocess.run(["sh", "-c", {script!r}], cwd=folder)
    problem.evaluate(problem.units)
    time.sleep(600 * stay)
"""


def test_its_end_is_that_of_all_that_it_started(tmp_path):
    process = SupervisedProcess(["sh", "-c", f"{ESCAPING}\nexit 3"], tmp_path)
    left = escaped(tmp_path)
    assert wait_for(process.status, "its status") == 3
    assert not any(map(is_gone, left))
    process.end()
    assert all(map(is_gone, left))


@pytest.mark.parametrize("level", [0, 1, 2], ids=["the owner", "the outer keeper", "the inner keeper"])
def test_whoever_is_killed(tmp_path, level):
    with subprocess.Popen([sys.executable, "-c", OWNER, f"{ESCAPING}\nsleep 600"], cwd=tmp_path) as owner:
        try:
            left, victim = escaped(tmp_path), psutil.Process(owner.pid)
            left += victim.children(recursive=True)
            for _ in range(level):
                victim = min(victim.children(), key=lambda child: child.pid)
            os.kill(victim.pid, signal.SIGKILL)
            wait_for(lambda: all(map(is_gone, left)), "all to end", 30)
        finally:
            owner.kill()


def test_other_runs_are_left_alone(tmp_path):
    one, other = (SupervisedProcess(["sleep", "600"]) for _ in range(2))
    one.end()
    assert not psutil.pid_exists(one.pid)
    assert other.status() is None
    other.end()


@pytest.mark.parametrize("stay", [False, True], ids=["returns", "meets its time limit"])
def test_a_python_algorithm_that(tmp_path, stay):
    (tmp_path / "mine.py").write_text(SEARCH.format(script=ESCAPING))
    options = {"algorithm": f"{tmp_path}/mine.py:search", "params": {"folder": str(tmp_path), "stay": stay}}
    if stay:
        with pytest.raises(RunError, match="time limit"):
            solve("level/M1-B", evaluations=5, time_limit=2, **options)
    else:
        solve("level/M1-B", evaluations=5, **options)
    pids = (tmp_path / "escaped.txt").read_text().split()
    assert len(pids) == 3
    assert not any(psutil.pid_exists(int(pid)) for pid in pids)
