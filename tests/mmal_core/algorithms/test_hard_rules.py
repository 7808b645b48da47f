"""No algorithm returns a sequence that violates a hard rule, and every proof is true."""

import re
from functools import cache

import numpy as np
import pytest

import mmal
from mmal_core import InputError, solve
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.instances.generation import Recipe, generate
from mmal_core.instances.plant import hard_fields
from mmal_core.problems.problem import Problem
from tests import reference
from tests.plant import assert_valid, day_of, random_day, tiny_days, valid_sequences

SUM = {"rule_excess": 100, "changes:colour": 1}
GOALS = [SUM, "delay", "setups"]
REFUSING = {"assignment", "dp", *(name for name, item in ALGORITHMS.items() if item.family == "construction")}


def sampling(problem, rng):
    while True:
        problem.evaluate(rng.permutation(problem.units))


def accepting_all(problem, rng):
    problem.start(rng.permutation(problem.units))
    while True:
        problem.try_swap(rng.integers(0, len(problem.units)), rng.integers(0, len(problem.units)))
        if rng.random() < 0.7:
            problem.accept()


@mmal.compiled
def compiled_descent(problem, rng):
    problem.start(problem.units)
    while True:
        if problem.try_insert(rng.integers(0, len(problem.units)), rng.integers(0, len(problem.units))) <= 0:
            problem.accept()


USERS = {search.__name__: search for search in (sampling, accepting_all, compiled_descent)}


@cache
def possible_days():
    return [day for day in tiny_days(60) if hard_fields(day)]


def optimum(day, goals):
    problem = Problem(day, goals)
    return min(problem.point(problem.values(np.array(s, dtype=np.int32)))[0] for s in valid_sequences(day))


@cache
def known_optimum(number):
    return optimum(possible_days()[number], GOALS[number % 3])


@pytest.mark.parametrize("name", [*ALGORITHMS, *USERS])
def test_an_algorithm_keeps_the_hard_rules_or_names_the_field(name):
    assert {field for day in possible_days() for field in hard_fields(day)} == {
        *("rules[].hard", "batches", "models[].earliest", "models[].latest", "launched")
    }
    for number, day in enumerate(possible_days()):
        goals = "usage_variation" if name in REFUSING else GOALS[number % 3]
        options = {"algorithm": USERS.get(name, name), "evaluations": 700, "seed": number}
        if name in REFUSING:
            with pytest.raises(InputError, match=f"cannot keep {re.escape(', '.join(hard_fields(day)))}.*auto"):
                solve(day, goals, **options)
            continue
        result, least = solve(day, goals, **options), known_optimum(number)
        assert_valid(day, result)
        assert result.evaluations <= 700
        assert (result.bound or 0) <= least + 1e-6
        assert result.proven_optimal or name not in ("auto", "enumerate", "milp")
        assert result.value == pytest.approx(least, abs=1e-6) or not result.proven_optimal


@pytest.mark.parametrize("name", ["auto", "mosa", "nsga2", "mohs", "random", "enumerate", "sampling", "accepting_all"])
def test_a_front_holds_only_valid_sequences(name):
    goals = ["changes:colour", "delay"]
    for day in possible_days()[:25]:
        result = solve(day, goals, algorithm=USERS.get(name, name), evaluations=1500)
        assert_valid(day, result)
        if result.proven_optimal:
            points = {tuple(Problem(day, goals).values(np.array(s, dtype=np.int32))) for s in valid_sequences(day)}
            front = {p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)}
            assert {tuple(solution.objectives.values()) for solution in result.solutions} == front


@pytest.mark.slow
@pytest.mark.parametrize(
    "goals",
    [
        "setups",
        "setup_cost",
        "stoppage_cost",
        "delay",
        "utility_work",
        "idle_time",
        "rule_violations",
        "changes:body",
        SUM,
    ],
)
@pytest.mark.parametrize("hard", [0, 0.4])
def test_milp_proves_the_optimum_of_a_plants_day(goals, hard):
    for day in tiny_days(14, hard=hard):
        result = solve(day, goals, algorithm="milp")
        assert_valid(day, result)
        assert (result.proven_optimal, result.value) == (True, pytest.approx(optimum(day, goals), abs=1e-5))


def test_no_valid_sequence_is_below_an_objectives_lower_bound():
    for day in tiny_days(80):
        for goals in ("changes:colour", "changes:model", "setups"):
            assert Problem(day, goals).bound <= optimum(day, goals)


@pytest.mark.parametrize("name", [n for n, item in ALGORITHMS.items() if item.random])
def test_a_search_improves_on_the_first_valid_sequence_of_a_larger_day(name):
    day = generate(Recipe(family="plant", units=60, seed=3)).model_dump()
    day["models"][0]["latest"], day["models"][-1]["earliest"] = 50, 10
    day = mmal.Instance(**day | {"launched": [day["models"][1]["name"]]})
    results = [solve(day, algorithm=name, evaluations=budget) for budget in (1, 5000)]
    assert [reference.violation(day, day.indices(result.solutions[0].sequence)) for result in results] == [0, 0]
    assert results[1].value < results[0].value


def test_a_users_objective_cannot_outweigh_a_hard_rule():
    def reward(sequence):
        return -1e30 if sequence[0] == 0 else 1.0 * sequence[1]

    day = day_of("A 1 red, B 2 red, C 2 red", due={"A": {"earliest": 2}})
    for name in ("auto", "sa", "ga", accepting_all):
        result = solve(day, reward, algorithm=name, params={"exact": False} if name == "auto" else {}, evaluations=2000)
        assert (result.value, result.solutions[0].sequence[1]) == (0, "A")


def test_a_day_that_is_all_launched_is_its_own_plan():
    day = random_day(5, hard=0)
    names = [day.models[model].name for model in day.units[::-1]]
    for name in ("auto", "sa", "ga", "mohs", "enumerate", "milp"):
        result = solve(day.model_copy(update={"launched": tuple(names)}), "delay", algorithm=name, evaluations=50)
        assert list(result.solutions[0].sequence) == names
