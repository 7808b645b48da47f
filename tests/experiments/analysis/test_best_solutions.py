from contextlib import closing

import numpy as np
import pytest

from experiments.analysis import best_solutions as module
from experiments.analysis.best_solutions import best_solutions
from experiments.analysis.results import load_results
from mmal import open_campaign
from mmal_core.results.pareto import non_dominated
from tuning.ledger.ledger import Ledger

GOALS = ["setups", "usage_variation"]


@pytest.fixture
def pareto(finished):
    with closing(Ledger(finished)) as ledger:
        yield load_results(ledger.edition(), finished)


@pytest.fixture
def exported(finished):
    return open_campaign(finished).solutions.query("algorithm == 'random' and instance == 'M2-C'")


def test_each_point_of_an_attainment_surface_is_reached_by_its_number_of_runs(pareto, exported):
    fronts = [front[GOALS].to_numpy() for _, front in exported.groupby("seed")]

    def reaching(point):
        return sum((front <= point).all(axis=1).any() for front in fronts)

    surfaces = best_solutions(pareto)["M2-C"]["random"].surfaces[0, 1]
    assert not np.array_equal(surfaces[0], surfaces[2])
    for corners, runs in zip(surfaces, (1, 1, 2), strict=True):
        for point in corners:
            assert reaching(point - 1e-6) < runs <= reaching(point + 1e-9)


@pytest.mark.parametrize("units", [10**6, 0])
def test_a_contestants_front_keeps_its_ends_and_each_points_sequence(pareto, exported, monkeypatch, units):
    monkeypatch.setattr(module, "_TOTAL_UNITS", units)
    found, front = best_solutions(pareto)["M2-C"]["random"], non_dominated(exported[GOALS].to_numpy())
    assert found.total == len(front) > 3
    assert len(found.points) == (len(front) if units else 3)
    assert found.points[[0, -1]].tolist() == front[[0, -1]].tolist()
    names = [model.name for model in pareto.cases["M2-C"].instance.models]
    stored = {(row.seed, row.setups, row.usage_variation): list(row.sequence) for row in exported.itertuples()}
    for seed, point, sequence in zip(found.seeds, found.points, found.sequences, strict=True):
        assert [names[model] for model in sequence] == stored[seed, *point]


@pytest.mark.parametrize("seed", range(20))
def test_coarser_attainment_surfaces_claim_no_more_than_was_reached_and_never_cross(seed):
    across = np.random.default_rng(seed).uniform(0, 1, (5, 30))
    fronts = [non_dominated(np.column_stack([x, (1 + run / 50) / (x + 0.1)])) for run, x in enumerate(across)]

    def heights(surfaces):
        return np.array([[s[s[:, 0] <= x, 1].min(initial=np.inf) for x in np.linspace(0, 1, 200)] for s in surfaces])

    exact, coarse = (heights(module._surfaces(fronts, most)) for most in (1000, 6))
    assert (coarse >= exact).all()
    assert (coarse > exact).any()
    assert (coarse[:-1] <= coarse[1:]).all()
