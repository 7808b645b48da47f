"""The search of `auto` on a plant's day, and on several cores."""

import threading
import tracemalloc
from functools import cache

import numba
import numpy as np
import pytest

from mmal_core import Instance, evaluate, solve, solver
from mmal_core.algorithms.auto import AUTO
from mmal_core.algorithms.auto_tuned import PLANT
from mmal_core.instances.generation import Recipe, generate
from mmal_core.problems.moves import SWAP, Move
from mmal_core.search import parallel
from mmal_core.search.adaptive_moves import build_operators, propose_move
from mmal_core.search.chain_builder import build_model_keys
from mmal_core.search.rng import seeded
from tests import reference
from tests.plant import random_day, tiny_days, valid_sequences

RANKED = {"rule_excess": 1e6, "changes:colour": 1e3, "changes:body": 1}


def plant(units, seed):
    return generate(Recipe(family="plant", units=units, seed=seed))


@cache
def days_with_all_values():
    return [(day, [reference.values(day, sequence) for sequence in valid_sequences(day)]) for day in tiny_days(25)]


@pytest.mark.slow
@pytest.mark.parametrize("goals", [RANKED, {"changes:colour": 1000, "delay": 0.1}, {"setups": 2, "rule_violations": 3}])
def test_annealing_by_priority_level_reaches_the_optimum_of_small_days(goals):
    for day, values in days_with_all_values():
        least = min(sum(weight * each[name] for name, weight in goals.items()) for each in values)
        result = solve(day, goals, params={"exact": False}, evaluations=400_000)
        assert result.value == pytest.approx(least)
        assert not reference.violation(day, day.indices(result.solutions[0].sequence))


@pytest.mark.parametrize("budget", [1, 2, 3, 4, 7, 30, 2049, 50_001])
@pytest.mark.parametrize("goals", [RANKED, {"changes:colour": 1000, "delay": 0.1}])
def test_auto_spends_exactly_its_budget_on_a_plants_day(goals, budget):
    result = solve(random_day(3, 6, 25, hard=0), goals, params={"exact": False}, evaluations=budget)
    steps, best = zip(*((at, points[0, 0]) for at, points in result.trace), strict=True)
    assert (list(steps), steps[-1]) == (sorted(set(steps)), budget)
    assert (list(best), best[-1]) == (sorted(best, reverse=True), result.value)


def test_auto_ends_when_too_few_evaluations_are_left_to_repair_a_restart():
    day, goals = random_day(86, 6, 12, 8, hard=0.12), {"changes:colour": 1000, "delay": 0.1}
    assert solve(day, goals, params={"exact": False}, evaluations=60_000, seed=86).evaluations == 60_000


def test_auto_beats_plain_annealing_on_a_plants_day():
    wins = 0
    for day in (plant(200, seed) for seed in range(1, 7)):
        ours = solve(day, evaluations=500_000)
        wins += ours.value < solve(day, algorithm="sa", evaluations=500_000).value
        (found,) = ours.solutions
        assert found.objectives.items() <= reference.counts(day, day.indices(found.sequence)).items()
    assert wins >= 5


@pytest.mark.parametrize("units", [1, 2, 3, 10, 50, 2000])
def test_a_generated_day_of_any_size_has_a_valid_plan(units):
    for seed in range(12):
        day = plant(units, seed)
        assert day.size == units
        assert "hard_breaches" not in evaluate(day, solve(day, evaluations=50).solutions[0].sequence)


@pytest.mark.slow
def test_ten_times_the_units_take_at_most_ten_times_the_memory():
    def peak(units):
        day = plant(units, 10).model_dump()
        cars = [model | {"demand": 1} for model in day["models"] for _ in range(model["demand"])]
        cars = [car | {"name": str(number)} for number, car in enumerate(cars)]
        day = Instance(**day | {"models": cars, "previous": [str(number) for number in range(40)]})
        tracemalloc.start()
        solve(day, evaluations=50_000)
        bytes_used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return bytes_used

    peak(1000)  # compiles
    assert peak(10_000) <= 10 * peak(1000)


@numba.njit
def mean_length(rng, operators, move):
    """Return the mean length of the range that a draw would move."""
    total, draws = 0, 100_000
    for draw in range(draws):
        if propose_move(rng, operators, draw % len(operators.probabilities), move) and move.kind != SWAP:
            total += move.last - move.first
    return total / draws


def test_the_mean_length_of_a_move_does_not_grow_with_the_day():
    def drawn(units):
        day = plant(units, 2)
        sequence = np.random.default_rng(0).permutation(day.units)
        operators = build_operators(build_model_keys(day, list(day.objectives)), sequence, PLANT)
        return mean_length(seeded(0), operators, Move(sequence=sequence))

    assert 100 < drawn(50_000) < 1.2 * drawn(5000)


def lateness(sequence, times, cycle_time):
    late = total = 0.0
    for model in sequence:
        late = max(0.0, late + times[model, 0] - cycle_time)
        total += late
    return total


@pytest.fixture
def threads(monkeypatch):
    """Pretend that there are three cores, and return a function that gives the most kernels launched side by side."""
    counts, real_in_thread = set(), parallel.in_thread
    monkeypatch.setattr(solver, "usable_cores", lambda: 3)
    started = {}

    def in_thread(work):
        started.setdefault(threading.current_thread(), []).append(work)
        counts.add(len(started[threading.current_thread()]) + 1)
        return real_in_thread(work)

    monkeypatch.setattr(parallel, "in_thread", in_thread)
    return lambda: max(counts, default=1)


@pytest.mark.parametrize(
    ("day", "goals"),
    [
        (plant(200, 3), None),
        (plant(200, 3), ["changes:colour", "rule_excess:high"]),
        ("delay/truck-1", None),
        ("delay/truck-1", ["delay", "station_workload"]),
        ("delay/truck-1", lateness),
    ],
)
@pytest.mark.parametrize(("cores", "used"), [(None, 3), (2, 2), (1, 1), (64, 3)])
def test_a_budget_of_seconds_uses_the_allowed_cores(threads, day, goals, cores, used):
    result = solve(day, goals, seconds=0.3, cores=cores)
    assert threads() == used
    for solution in result.solutions[:5]:
        assert evaluate(day, solution.sequence, goals) == solution.objectives


@pytest.mark.parametrize("day", [plant(200, 3), "delay/truck-1"])
def test_a_budget_of_evaluations_gives_one_result_on_any_number_of_cores(threads, day):
    results = [solve(day, evaluations=100_000, cores=cores, seed=5) for cores in (1, 3)]
    assert (results[0].solutions, threads()) == (results[1].solutions, 1)
    assert solve(day, evaluations=100_000, seed=6).solutions != results[0].solutions


def test_an_objective_in_python_stays_on_one_core(threads):
    seen = {}

    def counting(sequence):
        seen[threading.current_thread()] = None
        return float(np.abs(np.diff(sequence)).sum())

    solve("delay/truck-1", counting, seconds=0.2)
    assert threads() == 1


@pytest.mark.parametrize("objective", ["delay", "utility_work", "idle_time"])
def test_screened_annealing_reaches_what_enumeration_proves(objective):
    for day in tiny_days(6):
        day = day.model_copy(update={"batches": ()})
        found = solve(day, objective, params={"exact": False}, seconds=0.1)
        assert found.value == pytest.approx(solve(day, objective, algorithm="enumerate").value)


def test_the_plant_parameters_are_not_tuned_by_default_but_take_effect():
    assert AUTO.space.keys().isdisjoint({"second", "later_heat"})
    day = plant(200, 3)
    assert solve(day, evaluations=1e5, params={"later_heat": 3}).solutions != solve(day, evaluations=1e5).solutions
