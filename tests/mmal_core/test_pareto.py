import numpy as np
import pytest

from mmal_core import load_instance, solve
from mmal_core.algorithms.pilot import pilot
from mmal_core.problems.problem import Problem
from mmal_core.results.pareto import Frame, shape_metrics

FRAME = Frame((0.0, 0.0), (10.0, 10.0))


def test_metrics_of_a_front_worked_by_hand():
    front = np.array([[0.0, 10.0], [3.0, 4.0], [8.0, 0.0]])
    assert FRAME.hypervolume(front) == pytest.approx(0.3 * 0.1 + 0.5 * 0.7 + 0.3 * 1.1)
    assert FRAME.igd_plus(front[1:2], front) == pytest.approx((0.3 + 0 + 0.4) / 3)
    expected = {"front_size": 3, "mid": 23 / 3, "sns": (19 / 3) ** 0.5, "spacing": 0}
    assert shape_metrics(front, FRAME) == pytest.approx(expected)


def test_constant_objectives_and_one_point_give_defined_values():
    frame = pilot(Problem(load_instance("stochastic/S1")))
    point = solve("stochastic/S1", algorithm="enumerate").trace[-1][1]
    assert frame.hypervolume(point) == pytest.approx(1.1**3)
    assert frame.igd_plus(point, point) == 0
    assert shape_metrics(point, frame) == pytest.approx(
        {"front_size": 1, "mid": 222.56, "sns": 0, "spacing": 0}, abs=0.01
    )
