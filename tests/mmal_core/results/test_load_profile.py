import pytest

from mmal_core import load_instance
from mmal_core.problems.objectives.registry import OBJECTIVES
from mmal_core.problems.problem import Problem
from mmal_core.results.load_profile import load_profile
from tests.experiments.support import PLANT_EXAMPLE


@pytest.mark.parametrize("objective", ["changes:colour", "rule_excess:high", "setups"])
def test_the_load_profile_of_a_plants_day_adds_up_to_the_objective(objective):
    day = load_instance(
        PLANT_EXAMPLE / "orders.csv", line=PLANT_EXAMPLE / "line.yaml", previous=PLANT_EXAMPLE / "yesterday.csv"
    )
    assert load_profile(day, objective, day.units).amounts.sum() == Problem(day, objective).values(day.units)[0] > 0


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_load_profile_adds_up_to_the_objective(objective):
    instance = load_instance("mixed/mixed-1")
    found, (value,) = (
        load_profile(instance, objective, instance.units),
        Problem(instance, objective).values(instance.units),
    )
    assert found.amounts.shape == (len(found.rows), instance.size)
    if objective in ("delay", "rule_excess", "setup_cost", "stoppage_cost", "part_usage", "waiting_time"):
        assert found.amounts.sum() == pytest.approx(value)
