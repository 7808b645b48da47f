import moocore
import numpy as np
import pytest

from mmal_core import load_instance, solve
from mmal_core.algorithms.pilot import pilot
from mmal_core.problems.problem import Problem
from mmal_core.results.pareto import Frame, is_approximated, shape_metrics
from mmal_core.search.archive import ARCHIVE_SIZE

FRAME = Frame((0.0, 0.0), (10.0, 10.0))


def test_the_metrics_of_a_front_are_those_worked_by_hand():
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


def sphere(count, objectives):
    points = np.abs(np.random.default_rng(0).normal(size=(count, objectives)))
    return 1 - points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize("objectives", [7, 8, 10])
def test_the_approximate_hypervolume_is_close_repeatable_and_monotone(objectives):
    frame, points = Frame((0.0,) * objectives, (1.0,) * objectives), sphere(30, objectives)
    assert is_approximated(points)
    exact = moocore.hypervolume(points, ref=[1.1] * objectives)
    assert frame.hypervolume(points) == frame.hypervolume(points[::-1]) == pytest.approx(exact, rel=0.02)
    growing = [frame.hypervolume(points[:count]) for count in range(1, 31)]
    assert growing == sorted(growing)
    assert frame.hypervolume(points + 2) == 0
    assert frame.hypervolume(np.vstack([points, points[:3] + 2])) == growing[-1]


def test_up_to_six_objectives_the_hypervolume_of_a_runs_front_is_exact():
    assert not any(is_approximated(np.zeros((ARCHIVE_SIZE, objectives))) for objectives in range(2, 7))
    assert [is_approximated(np.zeros((10_001, objectives))) for objectives in (4, 5, 6)] == [False, True, True]
