"""No algorithm passes a sequence that breaks a hard rule, and what is proven is true."""

import pickle
import re
from functools import cache

import numpy as np
import pytest

import mmal
from mmal_core import InputError, NoValidPlan, solve
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.algorithms.validity import initial_sequence
from mmal_core.algorithms.validity.counting import conflicts_of
from mmal_core.instances.generation import Recipe, generate
from mmal_core.instances.plant import hard_fields
from mmal_core.problems.problem import Problem
from tests import reference
from tests.plant import day_of, random_day, tiny_days, valid_sequences

SUM = {"rule_excess": 100, "changes:colour": 1}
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


OWN = {search.__name__: search for search in (sampling, accepting_all, compiled_descent)}


@cache
def possible_days():
    return [day for day in tiny_days(60) if hard_fields(day)]


def assert_valid(day, result):
    for solution in result.solutions:
        sequence = day.indices(solution.sequence)
        assert not reference.breach(day, sequence)
        expected = reference.values(day, sequence)
        assert solution.objectives == pytest.approx({name: expected[name] for name in solution.objectives}, abs=1e-6)
    assert all(np.isfinite(points).all() and len(points) for _, points in result.trace)


def optimum(day, goals):
    problem = Problem(day, goals)
    return min(problem.point(problem.values(np.array(s, dtype=np.int32)))[0] for s in valid_sequences(day))


@pytest.mark.parametrize("name", [*ALGORITHMS, *OWN])
def test_an_algorithm_keeps_the_hard_rules_or_names_the_field(name):
    assert {field for day in possible_days() for field in hard_fields(day)} == {
        *("rules[].hard", "batches", "models[].earliest", "models[].latest", "launched")
    }
    for number, day in enumerate(possible_days()):
        goals = "usage_variation" if name in REFUSING else [SUM, "delay", "setups"][number % 3]
        options = {"algorithm": OWN.get(name, name), "evaluations": 700, "seed": number}
        if name in REFUSING:
            with pytest.raises(
                InputError, match=re.escape(f"it cannot keep {', '.join(hard_fields(day))}. These do: auto")
            ):
                solve(day, goals, **options)
            continue
        result, least = solve(day, goals, **options), optimum(day, goals)
        assert_valid(day, result)
        assert result.evaluations <= 700
        assert (result.bound or 0) <= least + 1e-6
        assert result.proven_optimal or name not in ("auto", "enumerate", "milp")
        assert result.value == pytest.approx(least, abs=1e-6) or not result.proven_optimal


@pytest.mark.parametrize("name", ["auto", "mosa", "nsga2", "mohs", "random", "enumerate", "sampling", "accepting_all"])
def test_a_front_holds_only_valid_sequences(name):
    goals = ["changes:colour", "delay"]
    for day in possible_days()[:25]:
        result = solve(day, goals, algorithm=OWN.get(name, name), evaluations=1500)
        assert_valid(day, result)
        if result.proven_optimal:
            points = {tuple(Problem(day, goals).values(np.array(s, dtype=np.int32))) for s in valid_sequences(day)}
            front = {p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)}
            assert {tuple(solution.objectives.values()) for solution in result.solutions} == front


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


def test_the_bounds_of_the_objectives_hold():
    for day in tiny_days(80):
        for goals in ("changes:colour", "changes:model", "setups"):
            assert Problem(day, goals).bound <= optimum(day, goals)


@pytest.mark.parametrize("name", [n for n, item in ALGORITHMS.items() if item.random])
def test_a_search_improves_on_the_first_valid_sequence_of_a_larger_day(name):
    day = generate(Recipe(family="plant", units=60, seed=3)).model_dump()
    day["models"][0]["latest"], day["models"][-1]["earliest"] = 50, 10
    day = mmal.Instance(**day | {"launched": [day["models"][1]["name"]]})
    results = [solve(day, algorithm=name, evaluations=budget) for budget in (1, 5000)]
    assert [reference.breach(day, day.indices(result.solutions[0].sequence)) for result in results] == [0, 0]
    assert results[1].value < results[0].value


def test_an_objective_of_ones_own_cannot_buy_a_breach():
    def reward(sequence):
        return -1e30 if sequence[0] == 0 else 1.0 * sequence[1]

    day = day_of("A 1 red, B 2 red, C 2 red", due={"A": {"earliest": 2}})
    for name in ("auto", "sa", "ga", accepting_all):
        result = solve(day, reward, algorithm=name, params={"exact": False} if name == "auto" else {}, evaluations=2000)
        assert (result.value, result.solutions[0].sequence[1]) == (0, "A")


def test_counting_never_refuses_a_possible_day():
    assert [conflicts_of(day) for day in tiny_days(150, hard=0.6)] == [[]] * 150


def test_every_small_impossible_day_is_proven_so(monkeypatch):
    monkeypatch.setattr(initial_sequence, "_FIRST_MOVES", 1000)
    days = tiny_days(150, possible=False)
    for day in days:
        with pytest.raises(NoValidPlan, match="is proven impossible") as error:
            solve(day, "setups", evaluations=100)
        assert error.value.proven
        assert error.value.conflict
    assert {bool(conflicts_of(day)) for day in days} == {True, False}  # so both kinds of proof were needed


def test_the_solver_finds_a_valid_sequence_where_annealing_has_not(monkeypatch):
    monkeypatch.setattr(initial_sequence.Repair, "anneal", lambda *_: False)
    for day in tiny_days(60, hard=0.6):
        assert_valid(day, solve(day, "setups", evaluations=1))


def test_annealing_finds_one_where_the_solver_is_not_asked(monkeypatch):
    monkeypatch.setattr(initial_sequence, "_by_solver", lambda _: None)
    for day in tiny_days(60, hard=0.6):
        assert_valid(day, solve(day, "setups", evaluations=1))


ROOF = {"name": "roof", "at_most": 1, "in_any": 3, "hard": True}
HOOK = {"name": "hook", "at_most": 1, "in_any": 2, "hard": True}
SOFT = {"name": "soft", "at_most": 1, "in_any": 9}


@pytest.mark.parametrize(
    ("orders", "fields", "conflict", "reason"),
    [
        ("S 4 red 1, P 5 red 0", {"rules": [ROOF]}, "roof", "has room for 3 units with the option, but there are 4"),
        ("S 3 red 1, P 4 red 0", {"rules": [ROOF], "previous": ["S"]}, "roof", "has room for 2 units"),
        ("S 2 red 1, P 9 red 0", {"rules": [ROOF], "launched": "SPS"}, "roof launched", "broken by position 3"),
        (
            "S 2 red 1, P 9 red 0",
            {"rules": [ROOF], "due": {"S": {"latest": 3}}},
            "roof S",
            "1 unit with the option up to position 3",
        ),
        (
            "S 1 red 1, P 9 red 0",
            {"rules": [ROOF | {"at_least": 1}]},
            "roof",
            "7 units without the option, but there are 9",
        ),
        (
            "A 2 red, B 2 red, C 5 red",
            {"due": {"A": {"latest": 3}, "B": {"latest": 3}}},
            "A B",
            "4 units must stand from 1 to 3",
        ),
        (
            "A 2 red, B 2 red, C 5 red",
            {"due": {"A": {"earliest": 7}, "B": {"earliest": 8}}},
            "A B",
            "4 units must stand from 7 to 9",
        ),
        (
            "A 1 red, B 2 red",
            {"due": {"A": {"earliest": 3, "latest": 2}}},
            "A",
            r"A \(earliest 3, latest 2\) has no position",
        ),
        ("A 1 red, B 3 red", {"due": {"A": {"latest": 2}}, "launched": "BB"}, "A", "after the 2 launched units"),
        (
            "A 7 red, B 1 blue",
            {"batches": [{"of": "colour", "at_most": 3}]},
            "batches of colour",
            "7 units of red need 3 batches",
        ),
        (
            "A 7 red, B 1 blue",
            {"batches": [{"of": "colour", "at_least": 2}]},
            "batches of colour",
            "made of the 1 unit of blue",
        ),
        (
            "X 1 red 1100, S 1 red 1000, H 2 red 0101, P 0 red 0000",
            {"rules": [ROOF, HOOK, SOFT, HOOK | {"name": "idle", "at_most": 2}], "due": {"S": {"latest": 4}}},
            "hook",
            "has room for 2 units with the option, but there are 3",
        ),
        (
            "S 2 red 100, H 2 red 011",
            {
                "rules": [
                    HOOK | {"name": "idle", "at_most": 2},
                    ROOF,
                    HOOK | {"name": "wide", "at_most": 2, "in_any": 3},
                ],
                "batches": [{"of": "model", "at_least": 2}],
                "due": {"S": {"latest": 4}},
            },
            "roof batches of model",
            r"no order keeps the hard rule roof \(.*\) together with the batches of model \(at least 2 in a row\)$",
        ),
    ],
)
def test_an_impossible_day_names_what_conflicts(orders, fields, conflict, reason):
    day = day_of(orders, **fields | {"launched": list(fields.get("launched", ""))})
    with pytest.raises(NoValidPlan, match=f"(?s)day: the day is proven impossible:.*{reason}") as error:
        solve(day, "setups", evaluations=100)
    sent = pickle.loads(pickle.dumps(error.value))
    assert (sent.proven, " ".join(sent.conflict), str(sent)) == (True, conflict, str(error.value))


def test_without_a_proof_it_says_only_that_none_was_found(monkeypatch):
    monkeypatch.setattr(initial_sequence, "_by_solver", lambda _: None)
    day = day_of("S 2 red 1, P 2 red 0", rules=[ROOF], batches=[{"of": "model", "at_least": 2}])
    with pytest.raises(
        NoValidPlan, match=r"(?s)no valid plan was found.*roof \(hard: at most 1 in any 3\): broken 1 time"
    ) as error:
        solve(day, "setups", seconds=0.2)
    assert (error.value.proven, error.value.conflict) == (False, ("roof",))


def test_a_day_that_is_all_launched_is_its_own_plan():
    day = random_day(5, hard=0)
    names = [day.models[model].name for model in day.units[::-1]]
    for name in ("auto", "sa", "ga", "mohs", "enumerate", "milp"):
        result = solve(day.model_copy(update={"launched": tuple(names)}), "delay", algorithm=name, evaluations=50)
        assert list(result.solutions[0].sequence) == names
