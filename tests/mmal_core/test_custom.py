import pytest

from mmal_core import InputError, RunError, solve
from mmal_core.common.validation import Plain


def run(tmp_path, body, **options):
    (tmp_path / "mine.py").write_text(f"import os\ndef search(problem, rng, width=8):\n    {body}\n")
    return solve("level/M1-B", algorithm=f"{tmp_path}/mine.py:search", evaluations=50, **options)


def test_a_file_runs_with_its_parameters_and_may_print(tmp_path):
    result = run(
        tmp_path, "for _ in range(width): print(problem.evaluate(rng.permutation(problem.units)))", params={"width": 5}
    )
    assert (result.evaluations, result.params, result.algorithm) == (5, {"width": 5}, "mine.py:search")


def test_parameters_from_the_command_line_get_their_types():
    def search(problem, rng, copy=1, **more):
        seen.update(more, copy=copy)
        problem.evaluate(problem.units)

    seen = {}
    solve("level/M1-B", algorithm=search, params={"copy": Plain("2"), "rate": Plain("1e-3"), "tag": "007"})
    assert seen == {"copy": 2, "rate": 0.001, "tag": "007"}


def test_catching_exceptions_does_not_outrun_the_budget():
    def stubborn(problem, rng):
        while True:
            try:
                problem.evaluate(rng.permutation(problem.units))
            except Exception:
                continue

    assert solve("level/M1-B", algorithm=stubborn, evaluations=9).evaluations == 9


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
def test_a_failure_gives_its_cause(tmp_path, body, cause):
    with pytest.raises(RunError, match=cause):
        run(tmp_path, body)


def test_a_hang_is_ended(tmp_path):
    with pytest.raises(RunError, match=r"time limit of 0\.5 s"):
        run(tmp_path, "while True: pass", time_limit=0.5)


@pytest.mark.parametrize(
    ("body", "params", "cause"), [("pass", {"widht": 1}, "Did you mean 'width'"), ("if", {}, "line 3: SyntaxError")]
)
def test_a_wrong_file_or_parameter_is_bad_input(tmp_path, body, params, cause):
    with pytest.raises(InputError, match=cause):
        run(tmp_path, body, params=params)


def test_a_tuple_default_that_was_stored_as_a_list_is_a_tuple_again():
    received = []

    def search(problem, rng, sizes=(1, (2, 3))):
        received.append(sizes)
        problem.evaluate(problem.units)

    for stored in ([1, [2, 3]], [4]):
        solve("level/M1-A", algorithm=search, params={"sizes": stored})
    assert received == [(1, (2, 3)), [4]]
