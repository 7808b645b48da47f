"""The algorithms against known optima and published values."""

import csv
import json

import numpy as np
import pytest

from mmal_core import load_instance, solve
from mmal_core.algorithms.pilot import pilot
from mmal_core.instances.bundled import optima
from mmal_core.problems.problem import Problem
from tests.support import DATA, ROOT, random_instance

FRONTS = json.loads((DATA / "level-fronts.json").read_text())
BOTH = ["setups", "usage_variation"]
SERVED = {
    "assignment": ["usage_variation", "workload", "rate_variation", {"workload": 0.1, "rate_variation": 3}],
    "dp": [
        *("usage_variation", "workload", "rate_variation", "station_workload", "part_usage", "part_usage_squared"),
        *({"setups": 2, "usage_variation": 1, "part_usage": 0.1}, ["workload", "setups"]),
    ],
    "milp": [
        *("setups", "setup_cost", "stoppage_cost", "delay", "utility_work", "idle_time"),
        *("rule_violations", "rule_excess"),
        *({"setups": 3, "setup_cost": 1}, {"delay": 1, "idle_time": 1, "setup_cost": 2, "rule_excess": 3}),
    ],
}


def points(result):
    return np.array([list(solution.objectives.values()) for solution in result.solutions])


@pytest.mark.parametrize(("name", "optimum"), optima().items())
def test_the_exact_methods_prove_every_known_optimum(name, optimum):
    method = {"level": "assignment", "stoppage": "milp", "bypass": "enumerate"}[name.split("/")[0]]
    result = solve(name, algorithm=method)
    assert result.proven_optimal
    assert result.value == pytest.approx(optimum, abs=1e-6)


@pytest.mark.parametrize("name", ["level/M3-A", "stoppage/PL4", "bypass/P7"])
def test_auto_proves_the_optimum(name):
    result = solve(name, evaluations=1e7)
    assert (result.proven_optimal, result.value) == (True, pytest.approx(optima()[name], abs=1e-6))


@pytest.mark.parametrize("algorithm", ["dp", "auto"])
@pytest.mark.parametrize("name", FRONTS)
def test_the_exact_fronts_of_the_level_instances_are_proven(name, algorithm):
    result = solve(f"level/{name}", BOTH, algorithm=algorithm, evaluations=1e7)
    assert result.proven_optimal
    assert points(result) == pytest.approx(np.array(FRONTS[name]))


@pytest.mark.parametrize(("method", "objectives"), [(m, each) for m, served in SERVED.items() for each in served])
def test_the_exact_methods_agree_with_enumeration(method, objectives):
    for seed in range(2, 38, 3):  # these have no bypass
        instance = random_instance(seed, 4, 3)
        found, truth = (solve(instance, objectives, algorithm=name) for name in (method, "enumerate"))
        assert found.proven_optimal
        if found.value is None:
            assert points(found) == pytest.approx(points(truth))
        else:
            assert found.value == pytest.approx(truth.value, abs=1e-5)


def test_milp_stopped_early_gives_a_sequence_and_a_bound():
    result = solve("delay/small-1", algorithm="milp", evaluations=1)
    assert not result.proven_optimal
    assert 0 < result.bound < result.value


@pytest.mark.parametrize("name", [*(f"level/{name}" for name in FRONTS), *(f"stoppage/PS{n}" for n in range(1, 6))])
@pytest.mark.slow
def test_sa_reaches_the_optimum_in_nine_seeds_of_ten(name):
    values = [solve(name, algorithm="sa", evaluations=1e6, seed=seed).value for seed in range(10)]
    assert sum(value < optima()[name] + 1e-6 for value in values) >= 9


@pytest.mark.parametrize("name", FRONTS)
def test_mosa_finds_99_per_cent_of_the_exact_hypervolume(name):
    frame = pilot(Problem(load_instance(f"level/{name}"), BOTH))
    found = points(solve(f"level/{name}", BOTH, algorithm="mosa", evaluations=200_000))
    assert frame.hypervolume(found) >= 0.99 * frame.hypervolume(np.array(FRONTS[name]))


def test_edd_gives_the_columns_of_the_thesis():
    with (ROOT / "experiments/studies/level/published/usage.csv").open() as file:
        printed = {row["instance"]: float(row["edd"]) for row in csv.DictReader(file) if row["edd"]}
    assert len(printed) == 27
    assert {name: solve(f"level/{name}", algorithm="edd").value for name in printed} == pytest.approx(printed)


@pytest.mark.parametrize(("name", "printed"), [("M1-E", 9.95), ("M2-H", 24.45), ("M3-A", 213.94), ("M3-G", 176.53)])
def test_miltenburg_gives_the_values_of_the_thesis(name, printed):
    assert solve(f"level/{name}", algorithm="miltenburg").value == pytest.approx(printed)
