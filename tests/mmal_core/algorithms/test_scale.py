"""Scaling the weights or the data changes neither an optimum nor a proof."""

import numpy as np
import pytest

from mmal_core import InputError, Instance, evaluate, load_instance, solve
from mmal_core.algorithms.integer.programme import Answer
from mmal_core.algorithms.pilot import pilot
from mmal_core.problems.objectives.registry import OBJECTIVES
from mmal_core.problems.problem import Problem
from tests.support import line_of, random_instance

PARTS = {"part_usage", "part_usage_squared"}
LEVELLING = {"usage_variation", "rate_variation", "workload", "station_workload", *PARTS}
PAIRS = {"setups", "changes", "setup_cost", "stoppage_cost"}
CARRY_OVER = {"delay", "utility_work", "idle_time"}
WINDOWS = {"rule_violations", "rule_excess"}
FACTORS = [1e-30, 1e-12, 1e-9, 1e-6, 1e-4, 3e-3, 0.07, 7e3, 1e6, 3e9]
POWERS = {
    **dict.fromkeys(["delay", "utility_work", "idle_time", "waiting_time", "setup_cost", "part_usage"], 1),
    **dict.fromkeys(["workload", "station_workload", "part_usage_squared"], 2),
    "stoppage_cost": 1,
}


def scaled(instance, factor):
    """Multiply the instance's times, lengths, parts and set-up costs by the factor."""
    fields = instance.model_dump()
    fields["cycle_time"] *= factor
    fields["setup_costs"] = (np.array(instance.setup_costs) * factor).tolist()
    for station in fields["stations"]:
        station["length"] *= factor
    for model in fields["models"]:
        model["times"], model["parts"] = ([value * factor for value in model[name]] for name in ("times", "parts"))
        model["variances"] = [value * factor**2 for value in model["variances"]] if factor < 1e5 else None
    for cycle in ("main_cycle", "bypass_cycle") if fields["bypass_line"] else ():
        fields["bypass_line"][cycle] *= factor
    return Instance(**fields)


def small(seed):
    fields = random_instance(seed, most_models=3, most_demand=3).model_dump()
    models = [
        model | {"demand": max(2, model["demand"]), "variances": [0] * len(model["times"])}
        for model in fields["models"]
    ]
    return Instance(**(fields | {"models": models}))


SMALL = [instance for instance in map(small, range(12)) if len(instance.models) == 3][:3]


def refusal_cause(method, instance, goals):
    """Return the words with which this method must refuse the problem, or None if it must solve it."""
    levelled = LEVELLING - PARTS if instance.bypass_line else LEVELLING
    served, cause = {
        "enumerate": (set(OBJECTIVES), None),
        "auto": (set(OBJECTIVES), None),
        "assignment": ({"usage_variation", "workload", "rate_variation"}, "serves usage_variation"),
        "dp": (levelled | {"setups"} if levelled & set(goals) else levelled, "serves levelling objectives"),
        "milp": (PAIRS | CARRY_OVER | WINDOWS, "serves pair, carry-over and window objectives"),
    }[method]
    return None if set(goals) <= served else cause


def exact_results(instance, goals):
    """Return the result of each exact method that must solve the problem, and assert that the others refuse it."""
    results = []
    for method in ("enumerate", "dp", "assignment", "milp", "auto"):
        if cause := refusal_cause(method, instance, goals):
            with pytest.raises(InputError, match=cause):
                solve(instance, goals, algorithm=method, evaluations=100_000)
        else:
            results.append(solve(instance, goals, algorithm=method, evaluations=100_000))
    return results


def assert_proven_at(optimum, factor, results, original, goals):
    """Assert that each result is proven, and that its sequence is optimal at the original scale."""
    for result in results:
        values = evaluate(original, result.solutions[0].sequence, goals)
        assert sum(goals[name] * values[name] for name in goals) == pytest.approx(optimum, rel=1e-9), result.algorithm
        assert result.proven_optimal, result.algorithm
        assert result.value / factor == pytest.approx(optimum, rel=1e-7, abs=1e-9), result.algorithm


@pytest.mark.parametrize("factor", [*FACTORS, 1e-250])
def test_a_tiny_or_huge_weight_keeps_the_optimum_of_a_bundled_instance(factor):
    optimum = solve("stoppage/PL4", evaluations=10**6).value
    result = solve("stoppage/PL4", {"stoppage_cost": factor}, evaluations=10**6)
    assert_proven_at(optimum, factor, [result], "stoppage/PL4", {"stoppage_cost": 1})


@pytest.mark.parametrize(
    "goals",
    [{name: 1} for name in OBJECTIVES]
    + [{"delay": 1, "setups": 0.3, "rule_excess": 7}, {"setups": 2, "workload": 0.01}],
    ids="+".join,
)
@pytest.mark.slow
def test_the_exact_methods_prove_the_same_optimum_under_scaled_weights_and_data(goals):
    instances = [instance for instance in SMALL if instance.bypass_line or "waiting_time" not in goals]
    assert instances
    for instance in instances:
        optimum = solve(instance, goals, algorithm="enumerate").value
        for factor in FACTORS:
            weights = {name: weight * factor for name, weight in goals.items()}
            assert_proven_at(optimum, factor, exact_results(instance, weights), instance, goals)
            if len(goals) == 1 and (power := POWERS.get(*goals)):
                results = exact_results(scaled(instance, factor), goals)
                assert_proven_at(optimum, factor**power, results, instance, goals)


@pytest.mark.parametrize("algorithm", ["sa", "ga", "descent", "cloud_sa", "sa_connolly", "mohs", "random", "edd"])
@pytest.mark.parametrize("factor", FACTORS)
def test_a_search_stops_at_the_bound_and_nowhere_else(algorithm, factor):
    for instance, name in ((line_of(A=3, B=2, C=2), "setups"), (load_instance("stoppage/PL4"), "stoppage_cost")):
        usual, other = (solve(instance, {name: w}, algorithm=algorithm, evaluations=2000) for w in (1, factor))
        assert other.proven_optimal == usual.proven_optimal == (name == "setups" and algorithm != "edd")
        assert usual.proven_optimal or other.evaluations == usual.evaluations
        assert other.value == pytest.approx(factor * other.solutions[0].objectives[name], rel=1e-8, abs=0)


@pytest.mark.parametrize("factor", FACTORS)
def test_descent_ends_at_the_same_local_optimum_at_any_weight(factor):
    options = {"algorithm": "descent", "params": {"restart": False}, "evaluations": 10**6}
    usual, other = (solve("stoppage/PL4", {"stoppage_cost": weight}, **options) for weight in (1, factor))
    assert (other.solutions, other.evaluations) == (usual.solutions, usual.evaluations)


@pytest.mark.parametrize("weights", [(1, 1e-12), (1e12, 1), (1e12, 1e-12)])
def test_a_small_term_is_not_hidden_behind_a_large_one_at_its_bound(weights):
    goals = dict(zip(("setups", "usage_variation"), weights, strict=True))
    result = solve(line_of(A=3, B=2, C=2), goals, algorithm="sa", evaluations=5000)
    assert (result.solutions[0].objectives["setups"], result.proven_optimal) == (3, False)


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize(("algorithm", "other"), [("enumerate", "stoppage_cost"), ("dp", "setups")])
def test_an_exact_front_keeps_its_points_and_its_hypervolume_at_any_scale(algorithm, other, factor):
    found = []
    for instance in (SMALL[0], scaled(SMALL[0], factor)):
        result = solve(instance, ["station_workload", other], algorithm=algorithm)
        frame = pilot(Problem(instance, ["station_workload", other]))
        found.append((result.proven_optimal, len(result.solutions), frame.hypervolume(result.trace[-1][1])))
    assert found[0][0] and found[0][1] > 1
    assert found[1] == pytest.approx(found[0], rel=1e-6)


def test_numbers_too_small_for_floating_point_are_refused():
    with pytest.raises(InputError, match="too small"):
        solve("stoppage/PL4", {"stoppage_cost": 1e-300})
    with pytest.raises(InputError, match="too small"):
        solve(scaled(SMALL[0], 1e-170), "station_workload")


def test_a_front_that_had_to_be_thinned_is_not_called_proven(monkeypatch):
    goals = ["station_workload", "stoppage_cost", "delay", "setup_cost"]
    whole = solve(SMALL[0], goals, algorithm="enumerate")
    monkeypatch.setattr("mmal_core.search.archive.ARCHIVE_SIZE", len(whole.solutions) - 1)
    assert (whole.proven_optimal, solve(SMALL[0], goals, algorithm="enumerate").proven_optimal) == (True, False)


def squeezed(instance, factor, offset):
    """Move the cycle time and a cost of 0 to the offset, and shrink the distances from them by the factor."""
    fields = instance.model_dump() | {"cycle_time": offset, "bypass_line": None}
    fields["setup_costs"] = (offset + factor * np.array(instance.setup_costs)).tolist()
    for model in fields["models"]:
        model["times"] = [offset + factor * (time - instance.cycle_time) for time in model["times"]]
        del model["bypass"]
    return Instance(**fields)


@pytest.mark.parametrize(("factor", "offset"), [(1, 1e6), (1, 1e9), (1e-4, 10), (1e-6, 10), (1e-7, 10)])
@pytest.mark.parametrize("name", ["delay", "setup_cost", "station_workload"])
def test_the_exact_methods_prove_the_optimum_of_nearly_equal_numbers(name, factor, offset):
    for instance in SMALL:
        optimum = solve(instance, name, algorithm="enumerate").value
        for result in exact_results(squeezed(instance, factor, offset), {name: 1}):
            value = evaluate(instance, result.solutions[0].sequence, name)[name]
            assert (value, result.proven_optimal) == (pytest.approx(optimum, rel=1e-6), True), result.algorithm


def test_a_model_that_is_not_built_sets_no_scale():
    fields = SMALL[0].model_dump() | {"setup_costs": None}
    unused = fields["models"][0] | {"name": "unused", "demand": 0, "times": [1e12] * len(SMALL[0].stations)}
    instance = Instance(**fields | {"models": [*fields["models"], unused]})
    for name in ("station_workload", "delay"):
        optimum = solve(SMALL[0], name, algorithm="enumerate").value
        assert_proven_at(optimum, 1, exact_results(instance, {name: 1}), SMALL[0], {name: 1})


def test_a_sequence_above_the_solvers_bound_is_not_called_proven(monkeypatch):
    answer = Answer(SMALL[0].units, proven=True, bound=0.0)
    monkeypatch.setattr("mmal_core.algorithms.integer.positions.solve_positions", lambda *_: answer)
    result = solve(SMALL[0], "delay", algorithm="milp")
    assert result.value > 0
    assert (result.proven_optimal, result.bound) == (False, 0)
