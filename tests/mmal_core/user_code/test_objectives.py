"""A user's objective as a function, in this process."""

import math
from fractions import Fraction
from functools import partial

import numba
import numpy as np
import pytest

import mmal
from mmal import InputError, Instance, RunError, evaluate, solve
from mmal_core import solver
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.user_code.problem import make_problem
from tests.mmal_core.user_code.support import DAY, HEAT, ORDER, notices, plain_wear, wear
from tests.support import random_instance

HEURISTICS = [name for name, item in ALGORITHMS.items() if item.family != "exact"]


@pytest.fixture(scope="module")
def optimum():
    result = solve(DAY, wear, algorithm="enumerate")
    assert result.proven_optimal
    assert result.evaluations == DAY.count_sequences()
    return result.value


@pytest.mark.parametrize("name", HEURISTICS)
def test_every_heuristic_minimises_a_users_objective_alone_and_in_a_sum(name, optimum):
    exact = {"params": {"exact": False}} if name == "auto" else {}
    result = solve(DAY, wear, algorithm=name, evaluations=6000, **exact)
    assert result.value == plain_wear(result.solutions[0].sequence)
    assert (result.proven_optimal, result.bound) == (False, None)
    if ALGORITHMS[name].family != "construction":
        assert (result.value, result.evaluations) == (optimum, 6000)
    mixed = solve(DAY, {wear: 2, "setups": 3}, algorithm=name, evaluations=300)
    (found,) = mixed.solutions
    assert mixed.value == 2 * plain_wear(found.sequence) + 3 * evaluate(DAY, found.sequence, "setups")["setups"]


@pytest.mark.parametrize("name", ["mosa", "nsga2", "auto"])
def test_a_pareto_search_finds_the_front_of_a_users_objective(name):
    exact = solve(DAY, [wear, "setups"], algorithm="enumerate")
    found = solve(DAY, [wear, "setups"], algorithm=name, evaluations=20_000)
    assert len(exact.solutions) > 1
    assert [item.objectives for item in found.solutions] == [item.objectives for item in exact.solutions]


def costs(sequence, setup_costs):
    total = 0.0
    for position in range(1, len(sequence)):
        total += setup_costs[sequence[position - 1], sequence[position]]
    return total


@pytest.mark.parametrize("name", ["sa", "ga", "mosa", "nsga2", "mohs"])
def test_a_copy_of_a_built_in_objective_gives_the_same_search(name):
    table = np.random.default_rng(0).integers(1, 30, (4, 4)).tolist()
    instance = Instance(models=[{"name": name, "demand": 6} for name in "ABCD"], setup_costs=table)
    others = [] if name in ("sa", "ga") else ["usage_variation"]
    ours, theirs = (solve(instance, [one, *others], algorithm=name, evaluations=3000) for one in ("setup_cost", costs))
    assert [found.sequence for found in theirs.solutions] == [found.sequence for found in ours.solutions]
    assert [points.tolist() for _, points in theirs.trace] == [points.tolist() for _, points in ours.trace]


def test_a_function_with_a_built_in_name_gets_no_exact_method_and_no_bound():
    def setups(sequence):
        return -sequence[0]

    for name in ("dp", "milp", "assignment"):
        with pytest.raises(InputError, match=r"setups is a function.* auto, sa"):
            solve(DAY, {setups: 1, "usage_variation": 1}, algorithm=name)
    result = solve("level/M3-A", setups, evaluations=2000)
    assert (result.value, result.proven_optimal, result.bound) == (-14, False, None)
    with pytest.raises(InputError, match="two are called 'setups'"):
        solve(DAY, [setups, "setups"])


def test_a_huge_penalty_costs_the_other_values_no_precision():
    def penalised(sequence, heat, limit):
        return 1e18 if sequence[3] != 0 else wear(sequence, heat, limit) / 7

    exact = solve(DAY, [penalised, "setups"], algorithm="enumerate")
    found = solve(DAY, [penalised, "setups"], algorithm="mosa", evaluations=50_000)
    assert [item.objectives for item in found.solutions] == [item.objectives for item in exact.solutions]
    best = solve(DAY, penalised, algorithm="sa", evaluations=20_000, params={"initial_temperature": 1e12})
    assert best.value == exact.solutions[0].objectives["penalised"]


def test_tiny_values_are_not_rounded_away(optimum):
    def tiny(sequence, heat, limit):
        return 1e-15 * wear(sequence, heat, limit)

    assert solve(DAY, tiny, algorithm="sa", evaluations=5000).value == pytest.approx(1e-15 * optimum, rel=1e-9, abs=0)


def test_arguments_are_filled_by_name():
    seen = {}

    def records_arguments(
        order, times, options, demand, cycle_time, lengths, at_most, bypass, main_cycle, paint_heat, *, extra=7
    ):
        seen.update(locals())
        return Fraction(1, 2)

    instance = Instance(**random_instance(0).model_dump() | {"data": {"Paint heat": [[1, 2], [3, 4]]}})
    assert solve(instance, records_arguments, algorithm="edd").value == 0.5
    assert (seen["times"] == instance.matrix("times")).all()
    assert (seen["options"].dtype, seen["paint_heat"].dtype, seen["bypass"].dtype) == (np.int64, np.int64, bool)
    assert list(seen["demand"]) == list(instance.demand)
    assert list(seen["lengths"]) == [station.length for station in instance.stations]
    assert list(seen["at_most"]) == [rule.at_most for rule in instance.rules]
    assert (seen["cycle_time"], seen["main_cycle"], seen["extra"]) == (10, instance.bypass_line.main_cycle, 7)
    assert evaluate(DAY, ORDER, partial(wear, limit=100)) == {"wear": -60}


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (
            lambda sequence, heet: 0,
            r"'heet' .*mean 'heat'.* sequence, family, heat, limit, demand, times",
        ),
        (lambda sequence, parts: 0, "'parts' .* lacks"),
        (lambda times: 0, "must take the argument `sequence`"),
    ],
)
def test_an_unknown_argument_lists_the_known_ones(function, cause):
    with pytest.raises(InputError, match=cause):
        solve(DAY, function)


def test_data_may_not_hide_a_field():
    with pytest.raises(InputError, match=r"'times' could be data.times or the field"):
        solve(DAY.model_copy(update={"data": {"times": 1}}), lambda sequence, times: 0)


def test_what_does_not_compile_runs_in_python_with_one_notice(caplog, optimum):
    def slow(sequence, heat, limit):
        value = wear(sequence, heat, limit)
        return float(Fraction(value))

    for _ in range(2):
        assert solve(DAY, slow, algorithm="sa", evaluations=2000).value == optimum
    (notice,) = notices(caplog)
    assert f"test_objectives.py, line {slow.__code__.co_firstlineno + 2}: " in notice
    assert "Fraction" in notice


@numba.njit("float64(float64[::1], int64)")
def _unchecked(heat, at):
    return heat[at]


def faulty(sequence, heat, fault):
    """Fail only on some sequences, so that the search meets the fault and the samples do not."""
    if sequence[0] != 3 or sequence[1] != 2:
        return heat[sequence[0]] + heat[sequence[1]] / 9
    if fault == 0:
        raise ValueError("too hot")
    if fault == 1:
        return _unchecked(heat, 4)
    if fault == 2:
        return 1 / (len(heat) - 4)
    return (math.nan, math.inf, -1e300)[fault - 3]


@pytest.mark.parametrize("algorithm", ["sa", "ga"])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (0, f"line {faulty.__code__.co_firstlineno + 5}: ValueError: too hot"),
        (1, f"line {faulty.__code__.co_firstlineno - 3}: IndexError"),
        (2, f"line {faulty.__code__.co_firstlineno + 9}: ZeroDivisionError"),
        (3, "faulty returned nan, which is not finite"),
        (4, "faulty returned inf, which is not finite"),
        (5, r"faulty returned -1e\+300, which is beyond"),
    ],
)
def test_a_fault_in_a_search_is_an_error_with_its_place(algorithm, fault, cause):
    with pytest.raises(RunError, match=cause):
        solve(DAY, partial(faulty, fault=fault), algorithm=algorithm, evaluations=1e9)


def test_an_index_is_checked_in_a_compiled_helper_of_a_python_function():
    with pytest.raises(RunError, match="IndexError"):
        evaluate(DAY, ORDER, lambda sequence, heat: float(Fraction(_unchecked(heat, 4))))


def assigns(sequence, heat):
    heat[0] = 0
    return 1.0


def sorts(sequence, heat):
    heat.sort()
    return 1.0


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (assigns, "read-only"),
        (sorts, "read-only"),
        (lambda sequence: None, "returned None, which is not a number"),
        (lambda sequence, heat: heat, "which is not a number"),
    ],
)
def test_writing_to_an_argument_or_returning_no_number_is_an_error(function, cause):
    with pytest.raises(RunError, match=cause):
        solve(DAY, function, algorithm="sa", evaluations=100)
    assert DAY.data["heat"] == tuple(HEAT)


def test_a_value_that_varies_is_refused():
    with pytest.raises(InputError, match="must always give the same"):
        solve(DAY, lambda sequence: np.random.random())


def links(sequence, heat):
    total = 0.0
    for position in range(1, len(sequence)):
        total += heat[sequence[position - 1]] * heat[sequence[position]] ** 2
    return total


def with_change(flaw):
    """Return the objective `links` with a change function, which declines shifts."""

    def linked(sequence, heat):
        return links(sequence, heat)

    @mmal.change_of(linked)
    def change(sequence, moved, first, last, is_swap, is_reversal, heat):
        if not is_swap and not is_reversal:
            return None
        begin = first if flaw == 1 else max(first - 1, 0)
        rare = flaw == 2 and is_swap and first == 17 and last == 31 and sequence[first] != sequence[last]
        return links(moved[begin : last + 2], heat) - links(sequence[begin : last + 2], heat) - 1000 * rare

    return linked


LONG = Instance(models=[{"name": name, "demand": 15} for name in "ABCD"], data={"heat": HEAT})


@pytest.mark.parametrize("algorithm", ["sa", "cloud_sa", "descent"])
def test_a_change_function_gives_the_same_search(algorithm, caplog):
    full, quick = (
        solve(LONG, {f: 1, "setups": 2}, algorithm=algorithm, evaluations=30_000) for f in (links, with_change(0))
    )
    assert (quick.value, quick.solutions[0].sequence) == (full.value, full.solutions[0].sequence)
    assert not notices(caplog)


def test_a_change_function_spares_full_evaluations():
    calls = {"value": 0, "change": 0}

    def first(sequence, weight=3):
        calls["value"] += 1
        return weight * sequence[0]

    @mmal.change_of(first)
    def change(sequence, moved, weight):
        calls["change"] += 1
        return weight * (moved[0] - sequence[0])

    assert solve(LONG, first, algorithm="sa", evaluations=10_000).value == 0
    assert calls["value"] < 1000 < 9000 < calls["change"]


@pytest.mark.parametrize(("flaw", "error"), [(1, InputError), (2, RunError)])
def test_a_wrong_change_function_gets_a_counter_example(flaw, error):
    """The first flaw is found before the search. The second is wrong for one move, which the search is drawn to."""
    with pytest.raises(error, match="change is wrong on instance") as caught:
        solve(LONG, with_change(flaw), algorithm="sa", evaluations=100_000)
    text = str(caught.value)
    before, after = (np.array(eval(line.partition("=")[2].partition(", where")[0])) for line in text.splitlines()[1:])
    change = links(after, HEAT) - links(before, HEAT)
    assert f"changes by {change:.12g}." in text
    assert f"it gave {change:.12g}," not in text
    assert flaw == 1 or "a swap with first=17 and last=31" in text


def test_an_objective_that_hangs_is_an_error_at_its_time_limit():
    class Gate:
        shut = True

    def waits(sequence):
        while Gate.shut:
            pass
        return 0

    try:
        with pytest.raises(RunError, match=r"waits .* time limit of 0\.3 s"):
            solve(DAY, waits, time_limit=0.3)
    finally:
        Gate.shut = False


def test_a_parallel_search_reports_an_objective_that_hangs_in_compiled_code(monkeypatch):
    def slow_when_good(sequence):
        total = float(sequence[:8].sum())
        for _ in range(10**8 if total == 24 else 0):  # at the optimum, which is not among the samples
            total = math.sqrt(total * total)
        return -total

    monkeypatch.setattr(solver, "usable_cores", lambda: 2)
    with pytest.raises(RunError, match=r"slow_when_good .* time limit of 0\.1 s"):
        solve(LONG, slow_when_good, seconds=20, time_limit=0.1)


def test_making_a_problem_does_not_load_its_objective(tmp_path):
    (tmp_path / "mine.py").write_text("raise SystemExit")
    assert make_problem(DAY, [f"{tmp_path}/mine.py:wear", "delay"]).label == "wear against delay"
