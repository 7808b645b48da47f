"""Nothing that a run has started outlives it."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from mmal_core import RunError, solve
from mmal_core.common import seccomp
from mmal_core.common.processes import kill_processes
from mmal_core.common.supervised_process import SupervisedProcess
from tests.support import ESCAPING, escaped, is_gone, wait_for

OWNER = """
import sys, time
from mmal_core.common.supervised_process import SupervisedProcess
process = SupervisedProcess(["sh", "-c", sys.argv[1]])
time.sleep(600)
"""
OWNER_WHOSE_TRACER_STALLS = f"""
import pathlib, time
from mmal_core.common import run_trace, seccomp
seccomp.events = lambda listener: [pathlib.Path("stalled").touch(), time.sleep(600)]
with run_trace.tracing():
    exec({OWNER!r})
"""
SEARCH = """
import subprocess, time

def search(problem, rng, folder="", hang=False):
    subprocess.run(["sh", "-c", {script!r}], cwd=folder)
    problem.evaluate(problem.units)
    time.sleep(600 * hang)
"""


def test_ending_a_process_kills_all_its_descendants(tmp_path):
    process = SupervisedProcess(["sh", "-c", f"{ESCAPING}\nexit 3"], tmp_path)
    descendants = escaped(tmp_path)
    assert wait_for(process.status, "its status") == 3
    assert not any(map(is_gone, descendants))
    process.end()
    assert all(map(is_gone, descendants))


@pytest.mark.parametrize("level", [0, 1, 2], ids=["the owner", "the outer supervisor", "the inner supervisor"])
def test_no_descendant_survives_a_killed_owner_or_supervisor(tmp_path, level):
    with subprocess.Popen([sys.executable, "-c", OWNER, f"{ESCAPING}\nsleep 600"], cwd=tmp_path) as owner:
        try:
            descendants, victim = escaped(tmp_path), psutil.Process(owner.pid)
            descendants += victim.children(recursive=True)
            for _ in range(level):
                victim = min(victim.children(), key=lambda child: child.pid)
            os.kill(victim.pid, signal.SIGKILL)
            wait_for(lambda: all(map(is_gone, descendants)), "all to end", 30)
        finally:
            owner.kill()


@pytest.mark.skipif(not seccomp.SUPPORTED, reason="needs tracing")
def test_a_command_does_not_wait_for_ever_for_an_owner_that_is_killed_as_it_starts(tmp_path):
    with subprocess.Popen([sys.executable, "-c", OWNER_WHOSE_TRACER_STALLS, "sleep 600"], cwd=tmp_path) as owner:
        try:
            wait_for((tmp_path / "stalled").exists, "the tracer", 60)
            descendants = psutil.Process(owner.pid).children(recursive=True)
        finally:
            owner.kill()
    try:
        assert len(descendants) == 3
        wait_for(lambda: all(map(is_gone, descendants)), "all to end", 10)
    finally:
        kill_processes([process for process in descendants if not is_gone(process)])


def test_ending_one_process_leaves_others_running(tmp_path):
    one, other = (SupervisedProcess(["sleep", "600"]) for _ in range(2))
    one.end()
    assert not psutil.pid_exists(one.pid)
    assert other.status() is None
    other.end()


@pytest.mark.parametrize("hang", [False, True], ids=["returns", "meets its time limit"])
def test_a_python_algorithm_leaves_no_process_behind(tmp_path, hang):
    (tmp_path / "mine.py").write_text(SEARCH.format(script=ESCAPING))
    options = {"algorithm": f"{tmp_path}/mine.py:search", "params": {"folder": str(tmp_path), "hang": hang}}
    if hang:
        with pytest.raises(RunError, match="time limit"):
            solve("level/M1-B", evaluations=5, time_limit=2, **options)
    else:
        solve("level/M1-B", evaluations=5, **options)
    pids = (tmp_path / "escaped.txt").read_text().split()
    assert len(pids) == 3
    assert not any(psutil.pid_exists(int(pid)) for pid in pids)
