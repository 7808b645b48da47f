"""The contract that every algorithm must keep."""

from collections import Counter

import numpy as np
import pytest

from mmal_core import InputError, Instance, evaluate, load_instance, solve
from mmal_core.algorithms.construction import RULES, SearchParams
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.problems.objectives.registry import OBJECTIVES
from tests.support import random_instance

MIXED = load_instance("mixed/mixed-1")
SEARCHES = [name for name, algorithm in ALGORITHMS.items() if algorithm.random]
PARETO = ["auto", "mosa", "nsga2", "mohs", "random"]


def users_search(problem, rng):
    while True:
        problem.evaluate(rng.permutation(problem.units))


def with_demand(*demand):
    models = [model.model_copy(update={"demand": units}) for model, units in zip(MIXED.models, demand, strict=True)]
    return Instance(**(MIXED.model_dump() | {"models": models}))


def checked_solve(name, instance, objectives=None, evaluations=3000, **options):
    """Solve, and assert what must hold of every result."""
    objectives = objectives or {"milp": "delay"}.get(name, "usage_variation")
    result = solve(
        instance, objectives, algorithm=users_search if name == "user" else name, evaluations=evaluations, **options
    )
    assert 1 <= result.evaluations <= evaluations
    assert result.solutions
    for solution in result.solutions:
        assert Counter(solution.sequence) == {model.name: model.demand for model in instance.models if model.demand}
        assert solution.objectives == evaluate(instance, solution.sequence, objectives)
    steps = [at for at, _ in result.trace]
    assert steps == sorted(set(steps))
    assert steps[-1] == result.evaluations
    moments = [0, *result.trace_seconds]
    assert (len(moments), moments, moments[-1]) == (len(steps) + 1, sorted(moments), result.seconds)
    if result.value is not None:
        best = [points[0, 0] for _, points in result.trace]
        assert best == sorted(best, reverse=True)
        assert best[-1] == result.value
    return result


@pytest.mark.parametrize("name", [*ALGORITHMS, "user"])
class TestEveryAlgorithm:
    def test_the_same_seed_gives_the_same_result(self, name):
        first, second = (checked_solve(name, with_demand(2, 2, 3, 1), seed=7) for _ in range(2))
        assert (first.solutions, first.evaluations) == (second.solutions, second.evaluations)

    @pytest.mark.parametrize("demand", [(1, 0, 0, 0), (0, 0, 5, 0), (1, 0, 0, 1)])
    def test_solves_a_day_of_one_model_or_one_unit(self, name, demand):
        assert len(checked_solve(name, with_demand(*demand)).solutions) == 1

    @pytest.mark.parametrize("budget", [1, 2, 3, 21, 65, 102])
    def test_stays_within_a_small_budget(self, name, budget):
        instance = with_demand(0, 3, 0, 0) if name == "enumerate" else MIXED
        assert checked_solve(name, instance, evaluations=budget).evaluations <= budget


@pytest.mark.parametrize("name", SEARCHES)
class TestEverySearch:
    def test_works_on_every_objective_and_on_a_sum(self, name):
        for objective in OBJECTIVES:
            checked_solve(name, MIXED, objective, 400)
        result = checked_solve(name, MIXED, {"delay": 2, "setups": 0.5})
        values = result.solutions[0].objectives
        assert result.value == pytest.approx(2 * values["delay"] + 0.5 * values["setups"])

    def test_spends_its_budget_and_depends_on_its_seed(self, name):
        results = [checked_solve(name, load_instance("delay/small-1"), "delay", 30_000, seed=seed) for seed in (1, 2)]
        assert [result.evaluations for result in results] == [30_000] * 2
        assert results[0].solutions != results[1].solutions

    def test_ends_on_a_budget_of_time(self, name):
        assert solve("delay/small-1", algorithm=name, seconds=0.05).evaluations > 0

    def test_accepts_the_ends_of_its_ranges_and_its_papers_setting(self, name):
        algorithm = ALGORITHMS[name]
        for end in (0, -1):
            point = {key: (item.choices or (item.low, item.high))[end] for key, item in algorithm.space.items()}
            checked_solve(name, MIXED, "delay", 1000, params=point)
        checked_solve(name, MIXED, "delay", params=algorithm.paper)


@pytest.mark.parametrize("name", [name for name in SEARCHES if name != "random"])
def test_a_search_beats_random_sequences(name):
    values = [solve("stoppage/PL3", algorithm=each, evaluations=100_000).value for each in (name, "random")]
    assert values[0] < 0.97 * values[1]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", [n for n, a in ALGORITHMS.items() if issubclass(a.params, SearchParams)])
def test_a_search_starts_from_the_given_construction_rule(name, rule):
    built = checked_solve(rule, MIXED)
    assert (
        checked_solve(name, MIXED, evaluations=51 if name == "cloud_sa" else 1, params={"start": rule}).value
        <= built.value
    )


@pytest.mark.parametrize("name", [*PARETO, "user"])
@pytest.mark.parametrize("objectives", [["setups", "delay"], ["utility_work", "idle_time", "rate_variation"]])
def test_a_front_has_no_dominated_or_repeated_point(name, objectives):
    result = checked_solve(name, random_instance(4, 5, 9), objectives)
    points = np.array([list(solution.objectives.values()) for solution in result.solutions])
    assert len(points) > 1
    assert all((points <= point).all(axis=1).sum() == 1 for point in points)


@pytest.mark.slow
def test_a_front_keeps_at_most_1000_points():
    objectives = ["delay", "station_workload", "utility_work", "idle_time", "setup_cost", "stoppage_cost", "part_usage"]
    assert len(checked_solve("mosa", with_demand(20, 20, 20, 20), objectives, 300_000).solutions) == 1000


@pytest.mark.parametrize(
    ("name", "rule", "evaluations"),
    [
        ("sa", {"initial_temperature": 10, "temperatures": 7, "steps_per_temperature": 11}, 1 + 77),
        ("sa_connolly", {"sweeps": 2, "initial_candidates": 9}, 9 + 1 + 100 + 2 * 190),
        ("sa_equilibrium", {"sweeps": 2}, 1 + 100 + 2 * 190),
        ("nsga2", {"population": 20, "generations": 10}, 20 + 200),
        ("mohs", {"hms": 20, "improvisations": 100}, 20 + 2000),
    ],
)
def test_without_restarts_a_search_stops_by_its_own_rule(name, rule, evaluations):
    assert solve("delay/small-1", algorithm=name, params=rule | {"restart": False}).evaluations == evaluations
    assert solve("delay/small-1", algorithm=name, params=rule, evaluations=9000).evaluations == 9000


def test_ga_ends_when_its_population_holds_every_sequence():
    assert solve(with_demand(1, 1, 1, 0), "delay", algorithm="ga", seconds=1000).evaluations == 6


def test_a_run_stops_at_a_proven_bound():
    result = solve("level/M1-A", "setups", algorithm="sa")
    assert (result.value, result.proven_optimal) == (5, True)
    assert result.evaluations < 1_000_000


@pytest.mark.parametrize(
    ("name", "instance", "objectives", "message"),
    [
        ("sa", "level/M1-A", ["setups", "usage_variation"], r"one objective.*auto, mosa, nsga2, mohs"),
        ("assignment", "stoppage/PS1", None, r"serves usage_variation.*milp"),
        ("enumerate", "bypass/P10", None, "831,600 sequences"),
        ("dp", "level/M4-A", None, "states.*30,000,000"),
        ("time_spread", "level/M1-A", None, r"needs models\[\].times"),
    ],
)
def test_an_algorithm_that_does_not_fit_the_problem_is_refused(name, instance, objectives, message):
    with pytest.raises(InputError, match=message):
        solve(instance, objectives, algorithm=name, evaluations=1000)
