import pytest
from scipy.stats import norm

from mmal_core import Instance, solve
from mmal_core.instances.generation import FAMILIES, Recipe, generate
from mmal_core.simulation import simulate


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_is_seeded_marked_and_solvable(family):
    first, again, other = (generate(Recipe(family=family, units=24, seed=seed)) for seed in (1, 1, 2))
    assert first == again
    assert first.models != other.models
    assert first.size == 24
    assert first.description.startswith("Generated")
    assert solve(first, algorithm="random", evaluations=10).solutions


def test_only_long_stations_make_the_stochastic_objectives_conflict():
    def front(family, seed):
        return solve(generate(Recipe(family=family, seed=seed)), evaluations=200_000).to_frame()

    assert {len(front("stochastic", seed)) for seed in range(8)} == {1}
    optima = [front("conflict", seed).drop(columns="sequence").idxmin().nunique() for seed in range(8)]
    assert (min(optima), max(optima)) == (2, 3)  # how many sequences it takes to have each objective at its best


def test_simulation_of_one_task_matches_the_normal_distribution():
    model = {"name": "A", "demand": 1, "times": [10], "variances": [4]}
    instance = Instance(cycle_time=10, confidence=0.9, stations=[{"name": "S", "length": 10}], models=[model])
    spread = simulate(instance, instance.units, 200_000)["utility_work"]
    assert spread.planned == pytest.approx(2 * norm.ppf(0.9))
    assert spread.mean == pytest.approx(2 * norm.pdf(0), abs=0.01)
    assert spread.exceeded == pytest.approx(0.1, abs=0.003)
