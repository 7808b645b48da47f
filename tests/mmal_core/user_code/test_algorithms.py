"""A user's algorithm as a function, in Python and compiled."""

import logging
import math
import random
import time
from types import FunctionType

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numba.core import event

import mmal
from mmal import Instance, RunError, evaluate, solve
from mmal_core.algorithms.construction import edd
from mmal_core.common.validation import UnquotedScalar
from mmal_core.problems.problem import computable
from mmal_core.problems.rounding import significant, significant_decimals
from mmal_core.user_code.algorithms.compiled_generator import CompiledGenerator
from mmal_core.user_code.algorithms.compiled_rounding import significant_or_nan
from tests.support import line_of, random_instance


def compiled(function):
    return mmal.compiled(
        FunctionType(
            function.__code__, function.__globals__, function.__name__, function.__defaults__, function.__closure__
        )
    )


def solve_both_ways(caplog, function, *problem, **options):
    """Return the result, which must be the same in Python and compiled."""
    plain, fast = (solve(*problem, algorithm=each, **options) for each in (function, compiled(function)))
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
    assert (fast.solutions, fast.evaluations) == (plain.solutions, plain.evaluations)
    assert [(at, points.tolist()) for at, points in fast.trace] == [(at, points.tolist()) for at, points in plain.trace]
    return fast


def annealer(problem, rng, temperature=0.3):
    size = len(problem.units)
    problem.start(rng.permutation(problem.units))
    while not problem.spent:
        delta = problem.try_reverse(rng.integers(0, size), rng.integers(0, size))
        if delta <= 0 or rng.random() < math.exp(-delta / temperature):
            problem.accept()


def test_compiled_code_draws_from_the_global_generators_as_python_does():
    def careless(problem, rng):
        problem.start(problem.units)
        for _ in range(50):
            if problem.try_swap(np.random.randint(0, 20), int(20 * random.random())) < 0:
                problem.accept()

    def outcome(search):
        random.seed(1)
        np.random.seed(2)
        return solve("level/M3-A", algorithm=search).solutions, random.random(), np.random.random()

    assert outcome(compiled(careless)) == outcome(careless)


def test_a_compiled_search_stops_where_integers_would_differ_from_pythons():
    @mmal.compiled
    def halving(problem, rng, step=3):
        problem.evaluate(problem.units)
        return 2**-step

    with pytest.raises(ArithmeticError, match="Use a float"):
        solve("level/M3-A", algorithm=halving)


def position_weight(sequence):
    return (sequence * np.sqrt(np.arange(len(sequence)))).sum()


@pytest.mark.parametrize("seed", range(9))
def test_each_move_agrees_with_a_full_evaluation_on_every_objective(seed):
    instance = random_instance(seed)

    def checker(problem, rng):
        size, expected = len(problem.units), list(rng.permutation(problem.units))
        assert problem.start(expected) == pytest.approx(problem.evaluate(expected))
        for _ in range(60):
            (one, other), moved, kind = rng.integers(size, size=2), list(expected), rng.integers(3)
            low, high = sorted((one, other))
            if kind == 0:
                delta, moved[one], moved[other] = problem.try_swap(one, other), moved[other], moved[one]
            elif kind == 1:
                delta = problem.try_insert(one, other)
                moved.insert(other, moved.pop(one))
            else:
                delta, moved[low : high + 1] = problem.try_reverse(one, other), moved[low : high + 1][::-1]
            assert problem.value + delta == pytest.approx(problem.evaluate(moved), abs=1e-7)
            if rng.random() < 0.5:
                problem.accept()
                expected = moved
            assert list(problem.sequence) == expected

    names = [*computable(instance), position_weight]
    for objectives in (names, dict.fromkeys(names, 0.5)):
        assert solve(instance, objectives, algorithm=checker, seed=seed).evaluations == 2 + 2 * 60


@pytest.mark.parametrize(
    "problem",
    [("delay/truck-1",), ("bypass/P3",), ("level/M2-B", {"setups": 1, position_weight: 0.1}), (line_of(A=1), "setups")],
)
def test_the_annealer_gives_the_same_compiled(problem, caplog):
    result = solve_both_ways(caplog, annealer, *problem, evaluations=3000, seed=5, params={"temperature": 0.7})
    assert result.evaluations == 3000 or result.proven_optimal


def test_a_search_is_compiled_once_and_off_the_clock():
    def fresh(problem, rng):
        while True:
            problem.evaluate(rng.permutation(problem.units))

    with event.install_timer("numba:compiler_lock", (compiling := []).append):
        started = time.monotonic()
        result = solve("level/M2-B", algorithm=compiled(fresh), seconds=0.05)
    assert 0.05 <= result.seconds < time.monotonic() - started - compiling[0]
    with event.install_recorder("numba:compile") as recorder:
        solve("delay/truck-2", algorithm=compiled(fresh), evaluations=10, seed=1)
    assert not recorder.buffer


def test_compiling_a_users_njit_function_is_off_the_clock():
    def search(problem, rng):
        problem.evaluate(problem.units)
        problem.evaluate(numba.njit(lambda units: np.sort(units)[::-1])(problem.units))

    solve("level/M2-B", algorithm="random", evaluations=1)
    with event.install_timer("numba:compiler_lock", (compiling := []).append):
        started = time.monotonic()
        result = solve("level/M2-B", algorithm=search, seconds=60)
    assert result.seconds < time.monotonic() - started - 0.9 * compiling[0]


def descent(problem, rng, first=(0,)):
    problem.start(np.array(first))
    size, improved = len(problem.units), True
    while improved:
        improved = False
        for one in range(size):
            for other in range(one + 1, size):
                if problem.sequence[one] != problem.sequence[other] and problem.try_swap(one, other) < 0:
                    problem.accept()
                    improved = True


@pytest.mark.parametrize(("name", "evaluations"), [("stoppage/PL2", 10**6), ("stoppage/PL2", 150)])
def test_descent_can_be_written_with_the_public_moves(name, evaluations, caplog):
    instance = mmal.load_instance(name)
    ours = solve(instance, algorithm="descent", params={"start": "edd", "restart": False}, evaluations=evaluations)
    theirs = solve_both_ways(
        caplog, descent, instance, params={"first": edd(instance).tolist()}, evaluations=evaluations
    )
    assert (theirs.solutions, theirs.evaluations) == (ours.solutions, ours.evaluations)
    assert [(at, best[0, 0]) for at, best in theirs.trace] == [(at, best[0, 0]) for at, best in ours.trace]


def uses_every_member(problem, rng, move="swap", sizes=(1, 2)):
    """Use whole sequences, data, a list, keywords, and the vectors of a Pareto problem."""
    order = problem.units.copy()
    rng.shuffle(order)
    problem.start([model for model in order])  # noqa: C416
    while True:
        one, other = rng.choice(len(order), 2, replace=False)
        delta = problem.try_swap(one, other) if move == "swap" else problem.try_insert(one, target=other)
        tolerance = problem.data.times[problem.sequence[one], 0] * (1 - problem.progress) * sizes[1]
        if np.all(delta <= tolerance) or np.all(problem.evaluate(rng.permutation(order)) < problem.value):
            problem.accept()


@pytest.mark.slow
def test_a_front_is_the_same_compiled(caplog):
    front = solve_both_ways(
        caplog,
        uses_every_member,
        "stoppage/PL1",
        ["stoppage_cost", "setups"],
        evaluations=2000,
        params={"move": "insert"},
    )
    assert len(front.solutions) > 2


def test_the_best_that_was_tried_is_kept_though_never_accepted():
    def looks(problem, rng):
        problem.start(problem.units)
        tried.extend(problem.value + problem.try_swap(0, other) for other in range(len(problem.units)))

    tried = []
    result = solve("stoppage/PL1", algorithm=looks)
    assert result.value == pytest.approx(min(tried)) != tried[0]
    assert evaluate("stoppage/PL1", result.solutions[0].sequence)["stoppage_cost"] == result.value


def make_mistake(problem, fault):
    if fault == 1:
        problem.try_swap(0, 1)
    if fault == 7 and problem.value:
        return 0
    if fault == 8:
        return problem.sequence[0]
    problem.start(problem.units * (fault != 2))
    if fault == 3:
        problem.accept()
    if fault == 4:
        problem.try_reverse(0, len(problem.units))
    if fault == 5:
        problem.try_insert(-1, 0)
    return problem.units[len(problem.units)]


def mistaken(problem, rng, fault=0):
    make_mistake(problem, fault)


@pytest.mark.parametrize("prepare", [lambda function: function, compiled])
@pytest.mark.parametrize(
    ("fault", "error", "cause", "line"),
    [
        (1, RuntimeError, "call problem.start first", 2),
        (2, ValueError, "problem.start needs a permutation", 7),
        (3, RuntimeError, "none is waiting", 9),
        (4, IndexError, "positions must be from 0", 11),
        (5, IndexError, "positions must be from 0", 13),
        (6, IndexError, "out of bounds", 14),
        (7, RuntimeError, "call problem.start first", 3),
        (8, RuntimeError, "call problem.start first", 6),
    ],
)
def test_a_mistake_is_an_error_with_the_same_traceback(prepare, fault, error, cause, line):
    with pytest.raises(error, match=cause) as caught:
        solve("level/M1-B", algorithm=prepare(mistaken), params={"fault": fault})
    frames = [
        (entry.name, entry.lineno + 1) for entry in caught.traceback if entry.name in ("mistaken", "make_mistake")
    ]
    assert frames == [
        ("mistaken", mistaken.__code__.co_firstlineno + 1),
        ("make_mistake", make_mistake.__code__.co_firstlineno + line),
    ]


def test_writing_to_the_current_sequence_is_an_error():
    def spoils(problem, rng):
        problem.start(rng.permutation(problem.units))
        while problem.try_swap(rng.integers(0, 20), rng.integers(0, 20)) >= 0:
            pass
        problem.accept()
        problem.sequence.fill(0)

    for function in (spoils, compiled(spoils)):
        with pytest.raises((ValueError, RunError), match="read-only"):
            solve("level/M1-B", algorithm=function)


def test_a_search_that_does_not_compile_runs_in_python(caplog):
    def stubborn(problem, rng):
        while True:
            try:
                problem.evaluate(rng.permutation(problem.units))
            except Exception:
                continue

    def curious(problem, rng):
        problem.evaluate(problem.instance.units)

    assert solve("level/M1-B", algorithm=compiled(stubborn), evaluations=9).evaluations == 9
    assert solve("level/M1-B", algorithm=compiled(curious)).evaluations == 1
    first, second = (record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING)
    assert "would also catch the end of the budget" in first
    assert second.endswith(f"line {curious.__code__.co_firstlineno + 1}: Unknown attribute 'instance' of type problem")


def draws(rng, high):
    numbers = [rng.integers(high), rng.integers(-3, high), rng.integers(0, high, endpoint=True), rng.choice(high)]
    numbers.extend(rng.integers(0, high, 3))
    numbers.extend(rng.choice(min(high, 20_000), min(high, 500), replace=False))
    numbers.extend(rng.choice(np.arange(5), 2))
    numbers.extend(rng.permutation(9))
    return [*numbers, rng.choice([4, 5, 6]), int(1e9 * rng.random()), int(1e9 * rng.normal())]


@pytest.mark.slow
def test_the_compiled_generator_draws_what_numpy_does():
    fast = numba.njit(draws)
    for seed, high in enumerate([1, 2, 57, 600, 20_000, 2**32 - 1, 2**32, 2**32 + 1, 2**50] * 5):
        assert fast(CompiledGenerator(np.random.default_rng(seed)), high) == draws(np.random.default_rng(seed), high)


@settings(max_examples=500, deadline=None)
@given(st.integers(-(10**13), 10**13), st.integers(0, 22), st.sampled_from([1.0, 1e-6, 1e7]), st.integers(-2, 2))
def test_compiled_rounding_is_pythons_even_at_ties(digits, power, rounding_scale, steps):
    value = (digits // 5 * 5) / 10**power
    value += steps * math.ulp(value) if value else 0
    found = significant_or_nan(value, significant_decimals(rounding_scale))
    assert (
        found == significant(value, rounding_scale)
        if 1e-10 < abs(value) < 1e11
        else math.isnan(found) or found == significant(value, rounding_scale)
    )


def test_data_is_read_only_and_an_unknown_name_is_explained():
    def looks(problem, rng):
        assert not problem.data.heat.flags.writeable
        return problem.data.heet

    with pytest.raises(AttributeError, match="Did you mean 'heat'"):
        solve(Instance(models=[{"name": "A", "demand": 2}], data={"heat": [1]}), "setups", algorithm=looks)


def test_parameters_from_the_command_line_get_their_types():
    def search(problem, rng, copy=1, **more):
        seen.update(more, copy=copy)
        problem.evaluate(problem.units)

    seen = {}
    solve(
        "level/M1-B",
        algorithm=search,
        params={"copy": UnquotedScalar("2"), "rate": UnquotedScalar("1e-3"), "tag": "007"},
    )
    assert seen == {"copy": 2, "rate": 0.001, "tag": "007"}


def test_a_tuple_default_that_was_stored_as_a_list_is_a_tuple_again():
    received = []

    def search(problem, rng, sizes=(1, (2, 3))):
        received.append(sizes)
        problem.evaluate(problem.units)

    for stored in ([1, [2, 3]], [4]):
        solve("level/M1-A", algorithm=search, params={"sizes": stored})
    assert received == [(1, (2, 3)), [4]]


def test_catching_exceptions_does_not_outrun_the_budget():
    def stubborn(problem, rng):
        while True:
            try:
                problem.evaluate(rng.permutation(problem.units))
            except Exception:
                continue

    assert solve("level/M1-B", algorithm=stubborn, evaluations=9).evaluations == 9
