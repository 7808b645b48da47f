"""A transient error of the machine is no result, and a comparison's failed runs are retried."""

import json
import os
import platform
import re
import subprocess
from contextlib import closing
from dataclasses import replace

import pytest

from mmal_core import RunError
from tests.in_process import run_here
from tests.support import write_scenario, write_script, write_tiny_campaign
from tuning.ledger.ledger import Ledger
from tuning.targets import transient_errors
from tuning.tracking.content import run_key

GOOD = """echo '{"sequence": ["A", "A", "B", "B"]}'"""
KERNEL = tuple(map(int, re.findall(r"\d+", platform.release())[:2]))
TRANSIENT_ERRORS = [
    "kill -KILL $$",
    "kill -TERM $$",
    "sh -c 'kill -KILL $$'; exit $?",
    "sh -c 'kill -KILL $$'; exit 1",
    "kill -KILL $PPID; sleep 600",
    "sh -c 'kill -KILL $$'; echo 0; exit",
    "/bin/echo 1 > /dev/full; echo 0; exit",
    "/bin/echo 1 > /dev/full; exit 1",
    "/bin/echo 1 > /dev/full; echo Inf; exit",
    "echo 'terminate called after throwing an instance of std::bad_alloc' >&2; exit 1",
]


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(transient_errors, "PAUSES", (0.001, 0.002, 0.003))


def program(home, script, comparison=None, **more):
    write_script(home / "solver", f"cd {home}; echo >> calls.txt\n{script}\n{GOOD}")
    algorithms = {"mine": {"command": "./solver {instance} {seed} {evaluations}", **more}}
    return write_tiny_campaign(home, algorithms=algorithms, comparison=comparison or {"seeds": 2})


def calls(home):
    return len((home / "calls.txt").read_text().splitlines())


@pytest.fixture(scope="module")
def undisturbed_trials(tmp_path_factory):
    home = tmp_path_factory.mktemp("undisturbed")
    return run_here(write_scenario(home, 'echo "$6"', runs=12), home / "out").trials


@pytest.mark.parametrize("event", TRANSIENT_ERRORS)
def test_a_transient_error_is_retried_and_does_not_change_the_tuning(tmp_path, event, undisturbed_trials):
    path = write_scenario(tmp_path, f'case $(wc -l < calls.txt) in [1457]) {event} ;; esac\necho "$6"', runs=12)
    assert run_here(path, tmp_path / "out").trials == undisturbed_trials
    assert calls(tmp_path) == 4 + sum(len(json.loads(trial["runs"])) for trial in undisturbed_trials)


@pytest.mark.parametrize(
    ("event", "cause"), [(TRANSIENT_ERRORS[0], "it was killed"), (TRANSIENT_ERRORS[6], "a disk is full")]
)
def test_a_lasting_transient_error_stops_each_command_until_it_is_over(tmp_path, event, cause, undisturbed_trials):
    runner = f'if [ ! -e mended ] && [ $(wc -l < calls.txt) -gt 5 ]; then {event}; fi\necho "$6"'
    path = write_scenario(tmp_path, runner, runs=12)
    for _ in range(2):
        with pytest.raises(RunError, match=f"(?s)did not end in 4 tries, since {cause}.*run the same command again"):
            run_here(path, tmp_path / "out")
    (tmp_path / "mended").touch()
    done = run_here(path, tmp_path / "out")
    assert (done.trials, done.status.computed) == (undisturbed_trials, done.status.done - 5)


@pytest.mark.parametrize("shell", ["sh", "bash"])
def test_on_an_older_kernel_a_kill_is_detected_from_the_shells_message(tmp_path, shell, monkeypatch):
    monkeypatch.setattr("mmal_core.common.kill_detector._GET_INFO", 0)
    path = program(tmp_path, f"""[ $(wc -l < calls.txt) = 1 ] && {shell} -c "sh -c 'kill -KILL \\$\\$'; true\"""")
    assert (run_here(path, tmp_path / "out").values, calls(tmp_path)) == ([2, 2], 3)


def test_a_setting_that_alone_is_always_killed_fails_after_one_stop(tmp_path):
    path = write_scenario(tmp_path, '[ "$6" -lt 30 ] && kill -KILL $$\necho "$6"', runs=30)
    with pytest.raises(RunError, match="counts as failed"):
        run_here(path, tmp_path / "out")
    done = run_here(path, tmp_path / "out")
    assert done.tuned["target-runner"]["x"] >= 30
    assert {trial["status"] for trial in done.trials if json.loads(trial["params"])["x"] < 30} == {"failed"}


@pytest.mark.skipif(KERNEL < (6, 15), reason="the kernel does not tell how another's child has ended")
@pytest.mark.parametrize("after", ["echo 0", "exit 1"])
def test_a_solver_that_is_killed_under_a_silent_script_is_retried(tmp_path, after, undisturbed_trials):
    os.mkfifo(tmp_path / "pipe")
    solver = "(sh -c 'echo $$ > pipe; exec sleep 600' | cat) 2> /dev/null"
    path = write_scenario(
        tmp_path, f'if [ $(wc -l < calls.txt) = 3 ]; then {solver}; {after}; else echo "$6"; fi', runs=12
    )
    with subprocess.Popen("kill -KILL $(cat pipe)", shell=True, cwd=tmp_path):
        assert run_here(path, tmp_path / "out").trials == undisturbed_trials


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "errors"),
    [
        ("timeout -s KILL 0.05 sleep 600", 0),
        ("timeout -s KILL 0.05 sleep 600 || exit $?", 2),
        ("sleep 600 & sleep 0.05; kill $!; wait $!", 0),
        ("sleep 600 & yes | head -n 1", 0),
        ("sh -c 'setpriv --pdeathsig KILL sleep 600 & sleep 0.1'; sleep 0.1", 0),
        ("echo Terminated; echo 'Mutants Killed'", 0),
        ("sh -c 'ulimit -t 1; while :; do :; done'", 0),
    ],
)
def test_a_process_that_the_run_kills_itself_is_no_transient_error(tmp_path, script, errors):
    assert (len(run_here(program(tmp_path, script), tmp_path / "out").errors), calls(tmp_path)) == (errors, 2)


@pytest.mark.skipif(os.geteuid() != 0, reason="mounts a small file system")
def test_a_silent_failure_on_a_full_disk_is_a_transient_error(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=200k", "small", disk], check=True)
    try:
        (disk / "ballast").write_bytes(bytes(200 * 1024))
        path = program(tmp_path, "{ echo 1 > disk/scratch; } 2> /dev/null || exit 3")
        with pytest.raises(RunError, match=f"the disk of {disk} is full"):
            run_here(path, tmp_path / "out")
        (disk / "ballast").unlink()
        assert run_here(path, tmp_path / "out").values == [2, 2]
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "event",
    ["os.kill(os.getpid(), 9)", "os.kill(os.getpid(), 2); time.sleep(60)", "open('/dev/full', 'wb', 0).write(b'1')"],
)
def test_a_users_algorithm_is_retried_after_a_transient_error(tmp_path, event):
    source = f"""import os, time
def search(problem, rng):
    problem.evaluate([0, 1, 0, 1])
    if not os.path.exists({str(tmp_path / "seen")!r}):
        os.mkdir({str(tmp_path / "seen")!r})
        {event}
    problem.evaluate([0, 0, 1, 1])
"""
    (tmp_path / "mine.py").write_text(source)
    assert run_here(
        write_tiny_campaign(tmp_path, algorithms={"mine": {"use": "mine.py:search"}}), tmp_path / "out"
    ).values == [
        2,
        2,
    ]


@pytest.mark.slow
def test_an_objective_that_is_killed_during_planning_is_retried(tmp_path):
    source = f"""import os
def cost(sequence):
    if not os.path.exists({str(tmp_path / "seen")!r}):
        os.mkdir({str(tmp_path / "seen")!r})
        os.kill(os.getpid(), 9)
    return 7
"""
    (tmp_path / "cost.py").write_text(source)
    path = write_tiny_campaign(tmp_path, objectives=["cost.py:cost"], algorithms={"random": {}})
    assert run_here(path, tmp_path / "out").values == [7, 7]


@pytest.mark.parametrize("failure", ["exit 3", "kill -SEGV $$", "kill -ABRT $$"])
def test_the_next_command_tries_a_failed_run_again_and_the_old_edition_keeps_it(tmp_path, failure):
    path, out = program(tmp_path, f"[ -e mended ] || {failure}"), tmp_path / "out"
    assert (len(run_here(path, out).errors), calls(tmp_path)) == (2, 2)
    again = run_here(path, out)
    assert (again.edition, again.status.computed, again.status.retried, calls(tmp_path)) == (1, 0, 2, 4)
    (tmp_path / "mended").touch()
    mended = run_here(path, out)
    assert (mended.edition, mended.values, mended.changes) == (2, [2, 2], ["2 failed runs ended in another try"])
    assert (run_here(path, out).edition, calls(tmp_path)) == (2, 6)
    with closing(Ledger(out)) as ledger:
        first, second = (list(ledger.edition(number).runs()) for number in (1, 2))
        campaign = ledger.campaign()
        assert [run.outcome.value for run in first] == [None, None]
        assert [len(list(ledger.edition(number).logs("mine"))) for number in (1, 2)] == [2, 0]
    before = [run_key(campaign, replace(run, retried=False)) for run in second]
    assert not set(before) & {run_key(campaign, run) for run in second}  # so MLflow gets new runs


def test_a_run_that_met_its_time_limit_is_not_retried(tmp_path):
    path = program(tmp_path, "sleep 600", time_limit=0.2)
    assert [run_here(path, tmp_path / "out").status.retried for _ in range(2)] == [0, 0]
    assert calls(tmp_path) == 2


def test_equal_time_is_measured_only_once_the_runs_end(tmp_path):
    path = program(tmp_path, "[ -e mended ] || exit 3", comparison={"seeds": 2, "equal_time": True})
    run_here(path, tmp_path / "out")
    (tmp_path / "mended").touch()
    run_here(path, tmp_path / "out")
    with closing(Ledger(tmp_path / "out")) as ledger:
        assert ledger.edition().equal_seconds("day") > 1e-4
