import numpy as np

from experiments.analysis.fronts import attainment


def test_the_best_and_worst_attainment_surfaces_of_two_fronts():
    fronts = [np.array([[1.0, 4], [3, 1]]), np.array([[2.0, 2]])]
    assert attainment(fronts, 0).tolist() == [[1, 4], [2, 2], [3, 1]]
    assert attainment(fronts, 100).tolist() == [[2, 4], [3, 2]]
