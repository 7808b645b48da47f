"""Code from files runs in a child process, whose failures, hangs and crashes are reported."""

import signal
from unittest.mock import Mock

import pytest

from mmal import InputError, Interrupted, RunError, solve
from mmal_core.common.budget import Budget
from mmal_core.user_code.problem import make_problem
from mmal_core.user_code.sandbox import process
from mmal_core.user_code.tasks import run_algorithm
from tests.mmal_core.user_code.support import LEVEL_DAY, make_bundle, run_bundle, write
from tests.support import wait_for


def solve_with_file(tmp_path, body, **options):
    (tmp_path / "mine.py").write_text(f"import os\ndef search(problem, rng, width=8):\n    {body}\n")
    return solve("level/M1-B", algorithm=f"{tmp_path}/mine.py:search", evaluations=50, **options)


def test_a_file_runs_with_its_parameters_and_may_print(tmp_path):
    result = solve_with_file(
        tmp_path, "for _ in range(width): print(problem.evaluate(rng.permutation(problem.units)))", params={"width": 5}
    )
    assert (result.evaluations, result.params, result.algorithm) == (5, {"width": 5}, "mine.py:search")


@pytest.mark.parametrize(
    ("body", "params", "cause"), [("pass", {"widht": 1}, "Did you mean 'width'"), ("if", {}, "line 3: SyntaxError")]
)
def test_a_wrong_file_or_parameter_is_bad_input(tmp_path, body, params, cause):
    with pytest.raises(InputError, match=cause):
        solve_with_file(tmp_path, body, params=params)


def test_solve_ends_an_algorithm_at_its_time_limit(tmp_path):
    with pytest.raises(RunError, match=r"time limit of 0\.5 s"):
        solve_with_file(tmp_path, "while True: pass", time_limit=0.5)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("1 / 0", "mine.py, line 3: ZeroDivisionError"),
        ("problem.evaluate(problem.units * 0)", "needs a permutation"),
        ("problem.evaluate(problem.units + 0.0)", "needs a permutation"),
        ("return 0", "without evaluating"),
        ("os._exit(3)", "ended its process, with status 3"),
    ],
)
def test_a_failed_run_gives_its_cause(tmp_path, body, cause):
    code = f"import os\ndef search(problem, rng):\n    {body}"
    assert cause in run_bundle(make_bundle(tmp_path, {"mine.py": code})).error


@pytest.mark.parametrize(
    ("body", "cause"), [("while True: pass", "time limit of 0.5 s"), ("ctypes.string_at(0)", "status -11")]
)
def test_a_hang_or_a_crash_keeps_the_output_and_the_line(tmp_path, body, cause):
    code = f"import ctypes\ndef search(problem, rng):\n    print('here')\n    {body}"
    outcome = run_bundle(make_bundle(tmp_path, {"mine.py": code}), time_limit=0.5)
    assert cause in outcome.error
    assert outcome.log == 'here\nTraceback (most recent call last):\n  File "mine.py", line 4, in search'


def test_a_process_that_is_known_to_have_ended_is_not_waited_for(monkeypatch, request):
    child = process.ChildProcess()
    request.addfinalizer(child.end)
    child.process.signal(signal.SIGKILL)
    wait_for(lambda: child.process.status() is not None, "the exit status")
    monkeypatch.setattr(process, "wait", wait := Mock())
    assert child.receive(print) == ("ended", -signal.SIGKILL)
    assert process._EXIT_SECONDS not in [call.args[1] for call in wait.call_args_list]


@pytest.mark.slow
def test_compiling_is_not_on_the_time_limit(tmp_path):
    code = """
        import time, numba
        @numba.extending.overload(time.gmtime)
        def slowly():
            time.sleep(2.5)
            return lambda: 0
        def search(problem, rng):
            numba.njit(lambda: time.gmtime())()
            problem.evaluate(problem.units)
    """
    outcome = run_bundle(make_bundle(tmp_path, {"mine.py": code}), time_limit=2.0)
    assert outcome.error is None
    assert outcome.seconds < 2


def test_output_and_the_whole_traceback_are_kept_and_capped(tmp_path):
    code = """
        import os, sys, helper
        def search(problem, rng):
            print("first words")
            for _ in range(3000):
                os.write(2, b"x" * 999 + b"\\n")
            sys.stdout.write("last words")
            helper.fails()
    """
    outcome = run_bundle(
        make_bundle(tmp_path, {"mine.py": code, "helper.py": "import json\ndef fails():\n    json.loads('{')"})
    )
    assert outcome.error.startswith("helper.py, line 3: JSONDecodeError")
    assert outcome.log.startswith("first words\nxxx")
    assert "bytes left out" in outcome.log
    assert (
        'last words\nTraceback (most recent call last):\n  File "mine.py", line 8, in search\n    helper.fails()'
        in outcome.log
    )
    assert 'File "helper.py", line 3, in fails' in outcome.log
    assert len(outcome.log) < 20_000


@pytest.mark.parametrize(
    ("body", "error", "cause"),
    [
        ("while sequence[0] >= 0: pass\n    return 0", RunError, "one evaluation .* limit of 0.5 s"),
        ("return bool(re.fullmatch('(a+)+b', 'a' * 99))", RunError, "one evaluation .* limit of 0.5 s"),
        ("os._exit(4)", RunError, "ended its process, with status 4"),
        ("return (", InputError, "wear.py, line 3: SyntaxError"),
    ],
)
def test_an_objective_in_a_file_can_neither_hang_nor_end_its_caller(tmp_path, monkeypatch, body, error, cause):
    monkeypatch.setattr("mmal_core.user_code.sandbox.deadline._SLACK", 1.0)
    write(tmp_path, {"wear.py": f"import os, re\ndef wear(sequence):\n    {body}"})
    with pytest.raises(error, match=cause):
        solve(LEVEL_DAY, f"{tmp_path}/wear.py:wear", time_limit=0.5)


def test_ctrl_c_brings_the_best_result_back_from_the_sandbox(tmp_path):
    def press_ctrl_c(progress):
        raise KeyboardInterrupt

    write(tmp_path, {"first.py": "def first(sequence):\n    return sequence[0]"})
    problem = make_problem(LEVEL_DAY, f"{tmp_path}/first.py:first")
    with pytest.raises(Interrupted) as caught:
        run_algorithm(problem, "random", {}, Budget(seconds=60), 0, None, press_ctrl_c)
    assert caught.value.result.value == 0
