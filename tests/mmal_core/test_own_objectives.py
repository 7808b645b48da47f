"""A user's objective as a function, in this process."""

import logging
import math
from fractions import Fraction
from functools import partial

import numba
import numpy as np
import pytest
from numba.core import event

import mmal
from mmal import InputError, Instance, RunError, evaluate, solve
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.problems.problem import Problem
from tests.support import random_instance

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
HEURISTICS = [name for name, item in ALGORITHMS.items() if item.family != "exact"]
GAIN = 1.0


def excess(levels, limit):
    return (np.maximum(levels - limit, 0.0) ** 2).sum()


def wear(sequence, heat, limit):
    """Below 0, and with a helper that allocates."""
    levels = heat[sequence]
    return excess(levels[1:] + levels[:-1], limit) - 20 * levels[0]


def plain_wear(names):
    levels = [HEAT["ABCD".index(name)] for name in names]
    return sum(max(a + b - 5, 0) ** 2 for a, b in zip(levels, levels[1:], strict=False)) - 20 * levels[0]  # noqa: RUF007


def notices(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


def compilations(work):
    with event.install_recorder("numba:compile") as recorder:
        work()
    return len(recorder.buffer)


@pytest.fixture(scope="module")
def optimum():
    result = solve(DAY, wear, algorithm="enumerate")
    assert result.proven_optimal
    assert result.evaluations == DAY.count_sequences()
    return result.value


def test_it_is_compiled_with_its_helper_and_goes_by_its_name(caplog):
    assert evaluate(DAY, ORDER, wear) == {"wear": plain_wear(ORDER)}
    assert not notices(caplog)
    other = DAY.model_copy(update={"data": {"heat": (1.0, 1.0, 1.0, 1.0), "limit": 0}})
    assert compilations(lambda: evaluate(other, ORDER, wear)) == 0
    assert evaluate(Instance(**DAY.model_dump() | {"objectives": {wear: 2}}), ORDER) == {"wear": plain_wear(ORDER)}


@pytest.mark.parametrize("name", HEURISTICS)
def test_every_heuristic_serves_it_alone_and_in_a_sum(name, optimum):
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
def test_it_has_its_front(name):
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
def test_the_twin_of_a_built_in_objective_gives_the_same_search(name):
    table = np.random.default_rng(0).integers(1, 30, (4, 4)).tolist()
    instance = Instance(models=[{"name": name, "demand": 6} for name in "ABCD"], setup_costs=table)
    others = [] if name in ("sa", "ga") else ["usage_variation"]
    ours, theirs = (solve(instance, [one, *others], algorithm=name, evaluations=3000) for one in ("setup_cost", costs))
    assert [found.sequence for found in theirs.solutions] == [found.sequence for found in ours.solutions]
    assert [points.tolist() for _, points in theirs.trace] == [points.tolist() for _, points in ours.trace]


def test_a_built_in_name_brings_no_formula_and_no_proof():
    def setups(sequence):
        return -sequence[0]

    for name in ("dp", "milp", "assignment"):
        with pytest.raises(InputError, match=r"setups is a function of your own. These do: auto, sa"):
            solve(DAY, {setups: 1, "usage_variation": 1}, algorithm=name)
    result = solve("level/M3-A", setups, evaluations=2000)
    assert (result.value, result.proven_optimal, result.bound) == (-14, False, None)
    with pytest.raises(InputError, match="two are called 'setups'"):
        solve(DAY, [setups, "setups"])


def test_a_huge_penalty_does_not_drown_the_rest():
    def walled(sequence, heat, limit):
        return 1e18 if sequence[3] != 0 else wear(sequence, heat, limit) / 7

    exact = solve(DAY, [walled, "setups"], algorithm="enumerate")
    found = solve(DAY, [walled, "setups"], algorithm="mosa", evaluations=50_000)
    assert [item.objectives for item in found.solutions] == [item.objectives for item in exact.solutions]
    best = solve(DAY, walled, algorithm="sa", evaluations=20_000, params={"initial_temperature": 1e12})
    assert best.value == exact.solutions[0].objectives["walled"]


def test_tiny_values_are_not_rounded_away(optimum):
    def tiny(sequence, heat, limit):
        return 1e-15 * wear(sequence, heat, limit)

    assert solve(DAY, tiny, algorithm="sa", evaluations=5000).value == pytest.approx(1e-15 * optimum, rel=1e-9, abs=0)


def test_arguments_are_filled_by_name():
    seen = {}

    def looks(order, times, options, demand, cycle_time, lengths, at_most, bypass, main_cycle, paint_heat, *, extra=7):
        seen.update(locals())
        return Fraction(1, 2)

    instance = Instance(**random_instance(0).model_dump() | {"data": {"Paint heat": [[1, 2], [3, 4]]}})
    assert solve(instance, looks, algorithm="edd").value == 0.5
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
            r"'heet' is neither.*Did you mean 'heat'\? Known here: sequence, family, heat, limit, demand, times",
        ),
        (lambda sequence, parts: 0, "'parts' is a field that this instance lacks. Known here"),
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
    assert f"test_own_objectives.py, line {slow.__code__.co_firstlineno + 2}: " in notice
    assert "Fraction" in notice


def outgrows(sequence, way):
    """Only where a search leads it."""
    size = 70 if sequence[0] == 3 and sequence[1] == 2 and sequence[2] == 2 else 0
    if way == 0:
        return -1 + 2**-size if size else 0.0
    total = 1
    for _ in range(size):
        total = (total + total) if way == 1 else (total * 2) if way == 2 else 1
    return -float(total * (pow(2, size) if way == 3 else 1 << size if way == 4 else 1))


@pytest.mark.parametrize("way", range(5))
def test_whole_numbers_are_pythons(way):
    result = solve(DAY, partial(outgrows, way=way), algorithm="enumerate")
    assert result.value == pytest.approx(-(2.0**70) if way else -1, rel=1e-9)


def test_a_negative_power_gets_a_notice_with_its_line(caplog):
    def discounted(sequence):
        return sum([sequence[at] * 2**-at for at in range(len(sequence))])

    assert solve(DAY, discounted, algorithm="sa", evaluations=3000).value == 1 / 8 + 1 / 16 + 2 / 32 + 2 / 64 + 3 / 128
    (notice,) = notices(caplog)
    assert f"line {discounted.__code__.co_firstlineno + 1}: " in notice
    assert "2.0 ** -n" in notice


def test_in_python_a_sequence_has_64_bits_too(caplog):
    assert evaluate(DAY, ORDER, lambda sequence: sum(model * 10**9 for model in sequence)) == {"lambda": 9e9}
    assert "generator expressions. Write a list" in notices(caplog)[0]


def test_a_variable_without_a_value_is_an_error_and_one_with_a_value_is_none(caplog):
    def first_d(sequence):
        shift = 1

        def shifted(at):
            return at + shift

        for at in range(7):
            if sequence[at] == 3:
                found = shifted(at)
        found += 1
        return found

    assert evaluate(DAY, ORDER[::-1], first_d) == {"first_d": 2}
    line = first_d.__code__.co_firstlineno + 9
    with pytest.raises(RunError, match=f"line {line}: UnboundLocalError: the variable 'found'") as caught:
        solve(DAY, first_d, algorithm="enumerate")
    assert caught.value.__notes__[-1] == "The sequence, on day: A,A,A,B,B,C,C,D"
    assert not notices(caplog)


def test_a_list_of_whole_and_other_numbers_compiles(caplog):
    weights = [1, 2.5, 3, 4]
    assert evaluate(DAY, ORDER, lambda sequence: weights[sequence[3]]) == {"lambda": 2.5}
    assert not notices(caplog)


def test_a_changed_global_is_compiled_again(monkeypatch):
    def scaled(sequence):
        return GAIN * len(sequence)

    assert evaluate(DAY, ORDER, scaled) == {"scaled": 8}
    monkeypatch.setitem(globals(), "GAIN", 3.0)
    assert evaluate(DAY, ORDER, scaled) == {"scaled": 24}


@numba.njit("float64(float64[::1], int64)")
def _unchecked(heat, at):
    return heat[at]


def troubled(sequence, heat, trouble):
    """Only on some sequences, so that a search meets it."""
    if sequence[0] != 3 or sequence[1] != 2:
        return heat[sequence[0]] + heat[sequence[1]] / 9
    if trouble == 0:
        raise ValueError("too hot")
    if trouble == 1:
        return _unchecked(heat, 4)
    if trouble == 2:
        return 1 / (len(heat) - 4)
    return (math.nan, math.inf, -1e300)[trouble - 3]


@pytest.mark.parametrize("algorithm", ["sa", "ga"])
@pytest.mark.parametrize(
    ("trouble", "cause"),
    [
        (0, f"line {troubled.__code__.co_firstlineno + 5}: ValueError: too hot"),
        (1, f"line {troubled.__code__.co_firstlineno - 3}: IndexError"),
        (2, f"line {troubled.__code__.co_firstlineno + 9}: ZeroDivisionError"),
        (3, "troubled returned nan, which is not finite"),
        (4, "troubled returned inf, which is not finite"),
        (5, r"troubled returned -1e\+300, which is beyond"),
    ],
)
def test_a_fault_in_a_search_is_an_error_with_its_place(algorithm, trouble, cause):
    with pytest.raises(RunError, match=cause):
        solve(DAY, partial(troubled, trouble=trouble), algorithm=algorithm, evaluations=1e9)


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
def test_a_write_or_no_number_is_an_error(function, cause):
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
    """The same objective with a change function, which declines shifts."""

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
    """The first is found before the search. The second is wrong for one move, which the search is drawn to."""
    with pytest.raises(error, match="change is wrong on instance") as caught:
        solve(LONG, with_change(flaw), algorithm="sa", evaluations=100_000)
    text = str(caught.value)
    before, after = (np.array(eval(line.partition("=")[2].partition(", where")[0])) for line in text.splitlines()[1:])
    change = links(after, HEAT) - links(before, HEAT)
    assert f"changes by {change:.12g}." in text
    assert f"it gave {change:.12g}," not in text
    assert flaw == 1 or "a swap with first=17 and last=31" in text


def test_a_function_that_hangs_is_given_up():
    class Gate:
        shut = True

    def waits(sequence):
        while Gate.shut:
            pass
        return 0

    try:
        with pytest.raises(RunError, match=r"waits was still in one evaluation at its time limit of 0.3 s"):
            solve(DAY, waits, time_limit=0.3)
    finally:
        Gate.shut = False


def test_nothing_is_loaded_until_it_is_needed(tmp_path):
    (tmp_path / "mine.py").write_text("raise SystemExit")
    assert Problem(DAY, [f"{tmp_path}/mine.py:wear", "delay"]).label == "wear against delay"
