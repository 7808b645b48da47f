"""Tests across instances. A table here has a row for each instance and a column for each contestant; less is better."""

import itertools
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import stats
from statsmodels.stats.multitest import multipletests

ALPHA = 0.05
_DECIMALS = 9  # beyond these, means of equal values differ by rounding


def half_width(values: ArrayLike) -> float:
    """Of the mean's 95% interval, by Student's t; NaN for fewer than two values."""
    sample = pd.Series(np.asarray(values)).dropna().to_numpy()
    return float(stats.t.ppf(1 - ALPHA / 2, len(sample) - 1) * stats.sem(sample)) if len(sample) > 1 else np.nan


def vargha_delaney(ours: ArrayLike, theirs: ArrayLike) -> float:
    """The chance that one of our values is lower than one of theirs, a tie counting half; the mean over rows."""
    wins = stats.mannwhitneyu(theirs, ours, axis=-1, method="asymptotic").statistic
    return float(np.mean(wins) / (np.shape(ours)[-1] * np.shape(theirs)[-1]))


def effect_in_words(chance: float) -> str:
    """By the thresholds of Vargha and Delaney (2000)."""
    size = max(chance, 1 - chance)
    return "negligible" if size < 0.56 else "small" if size < 0.64 else "medium" if size < 0.71 else "large"


def _nonzero(differences: ArrayLike) -> NDArray[np.float64]:
    rounded = np.asarray(differences, dtype=float).round(_DECIMALS)
    return np.asarray(rounded[rounded != 0])


def _signed_ranks(differences: ArrayLike) -> float:
    nonzero = _nonzero(differences)
    return float(stats.rankdata(np.abs(nonzero)) @ np.sign(nonzero))


def wilcoxon(differences: ArrayLike) -> float:
    """The two-sided signed-rank test. Zeros are dropped; with nothing left, p is 1."""
    nonzero = _nonzero(differences)
    if not len(nonzero):
        return 1.0
    tied = len(np.unique(np.abs(nonzero))) < len(nonzero)
    # With ties SciPy would try every permutation of up to 13 values, a second for each pair of contestants.
    if tied and len(nonzero) <= 13:
        ranks = stats.rankdata(np.abs(nonzero))
        null = stats.permutation_test(
            (ranks * np.sign(nonzero),), np.sum, permutation_type="samples", vectorized=True, n_resamples=np.inf
        )
        return float(null.pvalue)
    return float(stats.wilcoxon(nonzero).pvalue)


def mean_ranks(table: pd.DataFrame) -> "pd.Series[float]":
    return table.round(_DECIMALS).rank(axis=1).mean()


@dataclass(frozen=True)
class Tests:
    friedman: tuple[float, float] | None
    """The statistic and p; it takes three contestants."""
    pairs: dict[tuple[str, str], tuple[float, float]]
    """For each two, in the table's order: p, and p with Holm's correction."""
    obstacle: str | None
    """Why no difference can be significant, in words."""
    signed_ranks: dict[tuple[str, str], float] = field(default_factory=dict)
    """Their sum for each two, which is negative if the first is the better."""

    def favours(self, one: str, other: str) -> bool:
        """Whether Wilcoxon's test does, which may be against the mean rank or against the mean."""
        return self.signed_ranks.get((one, other), -self.signed_ranks.get((other, one), 0.0)) < 0

    def p(self, one: str, other: str) -> float:
        return (self.pairs.get((one, other)) or self.pairs.get((other, one)) or (1.0, 1.0))[1]

    def differ(self, one: str, other: str) -> bool:
        return self.p(one, other) < ALPHA and (self.friedman is None or self.friedman[1] < ALPHA)


def compare(table: pd.DataFrame) -> Tests:
    table, (instances, contestants) = table.round(_DECIMALS), table.shape
    if contestants < 2:
        return Tests(None, {}, "There is only one contestant, so there is nothing to test.")
    if (table.nunique(axis=1) == 1).all():
        return Tests(None, {}, "All contestants tie on every instance, so there is nothing to test.")
    if instances < 2:
        return Tests(None, {}, "There is only one test instance, and a test across instances needs several.")
    pairs = list(itertools.combinations(table.columns, 2))
    plain = [wilcoxon(table[one] - table[other]) for one, other in pairs]
    corrected = multipletests(plain, method="holm")[1].tolist()
    friedman = stats.friedmanchisquare(*table.to_numpy().T) if contestants > 2 else None
    needed = next(count for count in itertools.count(1) if len(pairs) * 2.0 ** (1 - count) < ALPHA)
    few = (
        f"{instances} test instances are too few for any difference among {contestants} contestants to be "
        f"significant: that takes at least {needed}."
    )
    return Tests(
        friedman and (float(friedman.statistic), float(friedman.pvalue)),
        dict(zip(pairs, zip(plain, corrected, strict=True), strict=True)),
        few if instances < needed else None,
        {(one, other): _signed_ranks(table[one] - table[other]) for one, other in pairs},
    )
