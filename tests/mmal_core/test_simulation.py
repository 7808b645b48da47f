import pytest
from scipy.stats import norm

from mmal_core import Instance
from mmal_core.simulation import simulate


def test_simulation_of_one_task_matches_the_normal_distribution():
    model = {"name": "A", "demand": 1, "times": [10], "variances": [4]}
    instance = Instance(cycle_time=10, confidence=0.9, stations=[{"name": "S", "length": 10}], models=[model])
    spread = simulate(instance, instance.units, 200_000)["utility_work"]
    assert spread.planned == pytest.approx(2 * norm.ppf(0.9))
    assert spread.mean == pytest.approx(2 * norm.pdf(0), abs=0.01)
    assert spread.exceeded == pytest.approx(0.1, abs=0.003)
