import pytest

from mmal_core import solve
from mmal_core.instances.generation import FAMILIES, Recipe, generate


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_depends_on_its_seed_and_is_marked_as_generated_and_solvable(family):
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
