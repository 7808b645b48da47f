"""The statistics agree with values that are published or worked by hand."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments.analysis import statistics
from experiments.analysis.statistics import compare, half_width, mean_ranks, vargha_delaney, wilcoxon
from experiments.report.comparison_figures import groups_without_difference

ORDERED = pd.DataFrame({name: np.arange(1.0, 9) * factor for name, factor in (("a", 1), ("b", 2), ("c", 3))})


def test_friedman_and_holm_where_every_instance_agrees():
    """Friedman's statistic is n(k − 1), and each exact Wilcoxon p is 2 / 2ⁿ."""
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
    """Fisher's differences in height have the rank sum 24 and the exact p 0.0413."""
    assert wilcoxon([6, 8, 14, 16, 23, 24, 28, 29, 41, -48, 49, 56, 60, -67, 75]) == pytest.approx(0.04126, abs=1e-5)


def test_wilcoxon_with_ties_and_zeros():
    assert wilcoxon([1, 1, 1, 1, -1, 0]) == pytest.approx(12 / 32)  # it is then the sign test
    assert wilcoxon([0, 1e-14]) == 1


def test_eleven_wins_of_fourteen_of_one_size_are_not_significant():
    """Equal sizes make this the sign test, with p = 0.057. SciPy's approximation gives 0.033."""
    assert wilcoxon([1] * 11 + [-1] * 3) == pytest.approx(2 * (1 + 14 + 91 + 364) / 2**14)


def test_wilcoxon_agrees_with_trying_every_choice_of_signs():
    rng = np.random.default_rng(0)
    for size in [*range(1, 17)] * 4:
        differences = rng.integers(1, rng.integers(2, 12), size) * rng.choice([-1, 1], size, p=[0.3, 0.7])
        ranks = stats.rankdata(np.abs(differences))
        sums = np.array(list(itertools.product([-1, 1], repeat=size))) @ ranks
        assert wilcoxon(differences) == pytest.approx(np.mean(np.abs(sums) >= abs(ranks @ np.sign(differences))))


def test_many_tied_differences_get_a_seeded_estimate_of_the_exact_p(monkeypatch):
    differences = np.random.default_rng(1).choice([-3, -2, -1, 1, 2, 3, 3], 600, p=[0.16] * 3 + [0.2, 0.16, 0.08, 0.08])
    sampled = wilcoxon(differences)
    assert sampled == wilcoxon(-differences[::-1])
    assert wilcoxon([1] * 600) == 1 / 20_001
    monkeypatch.setattr(statistics, "_MAX_ENUMERATED", 600)
    assert 0.02 < wilcoxon(differences) < 0.98
    assert sampled == pytest.approx(wilcoxon(differences), abs=0.01)


def test_vargha_delaney_counts_pairs():
    assert vargha_delaney([1, 2, 3], [2, 3, 4]) == pytest.approx(7 / 9)
    assert vargha_delaney([[5, 5], [1, 1]], [[5, 5], [2, 2]]) == 0.75


def test_the_confidence_interval_follows_students_t():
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
def test_too_little_data_for_a_significance_test_is_explained(table, words):
    assert words in compare(table).obstacle
