"""Against values that are published or worked by hand."""

import numpy as np
import pandas as pd
import pytest

from experiments.analysis.fronts import attainment
from experiments.analysis.statistics import compare, half_width, mean_ranks, vargha_delaney, wilcoxon
from experiments.report.comparison_figures import groups_without_difference

ORDERED = pd.DataFrame({name: np.arange(1.0, 9) * factor for name, factor in (("a", 1), ("b", 2), ("c", 3))})


def test_friedman_and_holm_where_every_instance_agrees():
    """Friedman's statistic is then n(k − 1), and each exact Wilcoxon p is 2 / 2ⁿ."""
    tests = compare(ORDERED)
    assert tests.friedman == pytest.approx((16, np.exp(-8)))
    assert tests.pairs["a", "c"] == pytest.approx((2 / 256, 6 / 256))
    assert list(mean_ranks(ORDERED)) == [1, 2, 3]
    assert tests.differ("c", "b")
    assert tests.obstacle is None


def test_holm_steps_down():
    tests = compare(ORDERED.assign(c=ORDERED["b"] + [1, -2, 3, -4, 5, -6, 7, 8]))
    plain, corrected = zip(*sorted(tests.pairs.values()), strict=True)
    assert corrected == pytest.approx([3 * plain[0], max(3 * plain[0], 2 * plain[1]), plain[2]])
    assert groups_without_difference(["a", "b", "c"], tests)[-1] == (1, 2)


def test_wilcoxon_on_darwins_maize():
    """Fisher's differences in height; the rank sum is 24, and the exact p 0.0413."""
    assert wilcoxon([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75]) == pytest.approx(0.04126, abs=1e-5)


def test_wilcoxon_with_ties_and_zeros():
    assert wilcoxon([1, 1, 1, 1, -1, 0]) == pytest.approx(12 / 32)  # it is then the sign test
    assert wilcoxon([0, 1e-14]) == 1


def test_vargha_delaney_counts_pairs():
    assert vargha_delaney([1, 2, 3], [2, 3, 4]) == pytest.approx(7 / 9)
    assert vargha_delaney([[5, 5], [1, 1]], [[5, 5], [2, 2]]) == 0.75


def test_students_interval():
    assert half_width([1, 2, 3, 4, 5]) == pytest.approx(2.776 * 0.5**0.5, abs=1e-3)
    assert np.isnan(half_width([1]))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (ORDERED[["a"]], "only one contestant"),
        (ORDERED * 0, "All contestants tie"),
        (ORDERED[:1], "only one test instance"),
        (ORDERED[:6], "too few for any difference among 3 contestants to be significant: that takes at least 7"),
    ],
)
def test_too_little_data_is_said_in_words(table, words):
    assert words in compare(table).obstacle


def test_attainment_surfaces():
    fronts = [np.array([[1.0, 4], [3, 1]]), np.array([[2.0, 2]])]
    assert attainment(fronts, 0).tolist() == [[1, 4], [2, 2], [3, 1]]
    assert attainment(fronts, 100).tolist() == [[2, 4], [3, 2]]
