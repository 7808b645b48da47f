"""Orthogonal arrays, the effects of their levels, and the sweep that confirms the predicted setting."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from mmal_core.common.errors import InputError
from mmal_core.common.space import Dimension, Space, among, between
from tests.tuning.search.support import run_tuner
from tuning.search.effects import deviation_table, level_effects, predicted_points
from tuning.search.orthogonal_arrays import orthogonal_array
from tuning.search.spec import TuningSpec
from tuning.search.taguchi import Taguchi
from tuning.search.tuning_problem import Result, TuningProblem


def space_of(*counts):
    return Space({f"p{number}": among(*range(count)) for number, count in enumerate(counts)})


@pytest.mark.parametrize(
    ("counts", "rows"),
    [
        ((3,), 3),
        ((3, 3), 9),
        ((2, 2, 2), 4),
        ((2, 2, 2, 2), 8),
        ((3, 3, 3), 9),
        ((3, 3, 3, 3, 1), 9),
        ((2, 3, 3, 3), 18),
        ((3,) * 5, 18),
        ((3,) * 9, 27),
        ((4, 4, 2), 16),
        ((5, 5, 5), 25),
        ((7, 2), 14),
    ],
)
def test_the_smallest_array_has_every_pair_of_levels_equally_often(counts, rows):
    points = orthogonal_array(space := space_of(*counts)).points
    assert len(points) == len({tuple(point.values()) for point in points}) == rows
    for one, other in itertools.combinations(space, 2):
        pairs = Counter((point[one], point[other]) for point in points)
        assert (len(pairs), len({*pairs.values()})) == (len(space[one].choices) * len(space[other].choices), 1)


def test_levels_that_no_array_has_together_repeat_in_a_larger_column():
    name, points = orthogonal_array(space_of(4, 3, 3))
    assert (name, Counter(point["p1"] for point in points)) == ("L16(4^5)", {0: 8, 1: 4, 2: 4})


def test_a_range_has_three_levels_on_its_own_scale():
    points = orthogonal_array(Space({"x": between(1, 100, log=True), "y": between(0.0, 1.0)})).points
    assert ({point["x"] for point in points}, {point["y"] for point in points}) == ({1, 10, 100}, {0, 0.5, 1})


@pytest.mark.parametrize(
    ("space", "cause"),
    [
        (space_of(7, 7, 7), "no orthogonal array has parameters with 7, 7, 7 levels"),
        (Space({"a": among(1, 2), "b": Dimension(choices=(1, 2), when={"a": (1,)})}), "can have no `when`"),
    ],
)
def test_a_space_without_an_array_is_refused(space, cause):
    with pytest.raises(InputError, match=cause):
        orthogonal_array(space)


def test_the_effects_of_a_worked_example():
    points = orthogonal_array(space := space_of(2, 2)).points
    effects = level_effects(points, np.array([[0.0, 2], [2, 4], [4, 6], [10, 20]]), space)
    assert [effect[:3] for effect in effects] == [("p0", 0, 2), ("p0", 1, 10), ("p1", 0, 3), ("p1", 1, 9)]
    mean_squares = [(2, 10), (26, 250), (2, 26), (10, 250)]
    assert [effect.signal_to_noise for effect in effects] == pytest.approx(
        [-5 * math.log10(one * other) for one, other in mean_squares]
    )


def test_a_steady_level_has_the_better_ratio_and_an_erratic_one_the_better_mean():
    effects = level_effects([{"p0": 0}, {"p0": 1}], np.array([[0.0, 0, 0, 8], [3, 3, 3, 3]]), space_of(2))
    assert predicted_points(effects, space_of(2)) == ({"p0": 1}, {"p0": 0})


def test_a_failure_is_the_worst_deviation_and_an_unsolved_instance_is_left_out():
    costs = [{0: 10, 1: math.inf, 2: 20, 3: math.inf}, {0: 11, 1: math.inf, 2: math.inf, 3: math.inf}]
    table, blocks = deviation_table(costs, instances=2)
    assert (table.tolist(), blocks) == ([[0, 100], [10, 300]], [0, 2])


def test_a_predicted_setting_outside_the_array_is_run_and_wins():
    space, best, finished = space_of(3, 3, 3, 3), {"p0": 2, "p1": 2, "p2": 2, "p3": 2}, []
    assert best not in orthogonal_array(space).points
    spec = TuningSpec(sampler="taguchi", repeats=2)
    tuner = Taguchi(spec, TuningProblem(space, dict, None, instances=3), 1, finished.append)
    asked, _ = run_tuner(tuner, lambda run: Result(run.block, 100.0 + run.block - 10 * sum(run.setting.values())))
    assert (tuner.leader.setting, len(finished), len(asked), tuner.early_end) == (best, 10, 60, None)
