"""Statistical tests. A table has a row for each instance and a column for each contestant; less is better."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import stats
from statsmodels.stats.multitest import multipletests

ALPHA = 0.05
_DECIMALS = 9  # beyond these, means of equal values differ by rounding
_MAX_ENUMERATED = 500  # differences; the work grows with the cube of their number
_DRAWS = 20_000


def half_width(values: ArrayLike) -> float:
    """Return the half-width of the mean's 95% interval by Student's t, or NaN for fewer than two values."""
    sample = pd.Series(np.asarray(values)).dropna().to_numpy()
    return float(stats.t.ppf(1 - ALPHA / 2, len(sample) - 1) * stats.sem(sample)) if len(sample) > 1 else np.nan


def vargha_delaney(ours: ArrayLike, theirs: ArrayLike) -> float:
    """Return the probability that one of `ours` is below one of `theirs`, averaged over rows. A tie counts half.

    NaN fills a row that has fewer values than another.
    """
    first, second = np.atleast_2d(ours), np.atleast_2d(theirs)
    ranks = pd.DataFrame(np.hstack([second, first])).rank(axis=1).iloc[:, : second.shape[1]]
    counts = ranks.count(axis=1)
    wins = ranks.sum(axis=1) - counts * (counts + 1) / 2  # Mann and Whitney's U
    return float((wins / (counts * pd.DataFrame(first).count(axis=1))).mean())


def effect_size_name(chance: float) -> str:
    """Return the name of an effect's size, by the thresholds of Vargha and Delaney (2000)."""
    size = max(chance, 1 - chance)
    for limit, name in ((0.56, "negligible"), (0.64, "small"), (0.71, "medium")):
        if size < limit:
            return name
    return "large"


def _nonzero(differences: ArrayLike) -> NDArray[np.float64]:
    rounded = np.asarray(differences, dtype=float).round(_DECIMALS)
    return np.asarray(rounded[rounded != 0])


def signed_rank_sum(differences: ArrayLike) -> float:
    nonzero = _nonzero(differences)
    return float(stats.rankdata(np.abs(nonzero)) @ np.sign(nonzero))


def _enumerated_p(ranks: NDArray[np.int64], smaller_sum: int) -> float:
    """Return the share of all choices of signs whose smaller rank sum is at most this one."""
    probabilities = np.zeros(smaller_sum + 1)  # of each sum of the positive ranks so far
    probabilities[0] = 1.0
    for rank in ranks.tolist():
        probabilities[rank:] += probabilities[:-rank]
        probabilities /= 2
    return min(1.0, 2 * float(probabilities.sum()))


def _sampled_p(ranks: NDArray[np.int64], smaller_sum: int) -> float:
    """Estimate the p of `_enumerated_p` from seeded draws. The observed signs count as one, so it is never 0."""
    rng, positive = np.random.default_rng(0), np.zeros(_DRAWS, dtype=np.int64)
    for rank, count in zip(*np.unique(ranks, return_counts=True), strict=True):
        positive += rank * rng.binomial(count, 0.5, _DRAWS)
    hits = np.count_nonzero(np.minimum(positive, ranks.sum() - positive) <= smaller_sum)
    return (int(hits) + 1) / (_DRAWS + 1)


def wilcoxon(differences: ArrayLike) -> float:
    """Return the two-sided p of the signed-rank test. Zeros are dropped; with nothing left, p is 1.

    With ties SciPy's normal approximation can be far too low, so p then comes from the signs of the given ranks.
    """
    nonzero = _nonzero(differences)
    if not len(nonzero):
        return 1.0
    if np.isnan(nonzero).any() or len(np.unique(np.abs(nonzero))) == len(nonzero):
        return float(stats.wilcoxon(nonzero).pvalue)
    ranks = (2 * stats.rankdata(np.abs(nonzero))).astype(np.int64)  # doubled, so that midranks are whole
    smaller_sum = int(min(ranks[nonzero > 0].sum(), ranks[nonzero < 0].sum()))
    return (_enumerated_p if len(ranks) <= _MAX_ENUMERATED else _sampled_p)(ranks, smaller_sum)


def mean_ranks(table: pd.DataFrame) -> "pd.Series[float]":
    return table.round(_DECIMALS).rank(axis=1).mean()


@dataclass(frozen=True)
class Tests:
    friedman: tuple[float, float] | None
    """Friedman's statistic and p need at least three contestants."""
    pairs: dict[tuple[str, str], tuple[float, float]]
    """Each pair, in the table's order, has its p and its p with Holm's correction."""
    obstacle: str | None
    """This sentence says why no difference can be significant."""
    signed_ranks: dict[tuple[str, str], float] = field(default_factory=dict)
    """A pair's sum of signed ranks is negative if its first contestant is the better."""
    duplicates: Mapping[str, str] = field(default_factory=dict)
    """Each of these contestants was not tested itself, and has the results of the one that it maps to."""
    control: str | None = None
    """With a control, only its pairs are tested."""

    def _representatives(self, *names: str) -> list[str]:
        return [self.duplicates.get(name, name) for name in names]

    def covers(self, one: str, other: str) -> bool:
        return self.control is None or self.control in self._representatives(one, other)

    def favours(self, one: str, other: str) -> bool:
        """Return whether Wilcoxon's test favours `one`. It may disagree with the mean rank, or with the mean."""
        one, other = self._representatives(one, other)
        return self.signed_ranks.get((one, other), -self.signed_ranks.get((other, one), 0.0)) < 0

    def p(self, one: str, other: str) -> float:
        one, other = self._representatives(one, other)
        return (self.pairs.get((one, other)) or self.pairs.get((other, one)) or (1.0, 1.0))[1]

    def differ(self, one: str, other: str) -> bool:
        return self.p(one, other) < ALPHA and (self.friedman is None or self.friedman[1] < ALPHA)


def compare(table: pd.DataFrame, control: str | None = None) -> Tests:
    table, (instances, contestants) = table.round(_DECIMALS), table.shape
    if contestants < 2:
        return Tests(None, {}, "There is only one contestant, so there is nothing to test.")
    if (table.nunique(axis=1) == 1).all():
        return Tests(None, {}, "All contestants tie on every instance, so there is nothing to test.")
    if instances < 2:
        return Tests(None, {}, "There is only one test instance, and a test across instances needs several.")
    control = control if control in table.columns else None
    pairs = [pair for pair in itertools.combinations(table.columns, 2) if control in (None, *pair)]
    uncorrected = [wilcoxon(table[one] - table[other]) for one, other in pairs]
    corrected = multipletests(uncorrected, method="holm")[1].tolist()
    friedman = stats.friedmanchisquare(*table.to_numpy().T) if contestants > 2 else None
    needed = next(count for count in itertools.count(1) if len(pairs) * 2.0 ** (1 - count) < ALPHA)
    few = (
        f"{instances} test instances are too few for any difference among {contestants} contestants to be "
        f"significant: that takes at least {needed}."
    )
    return Tests(
        friedman and (float(friedman.statistic), float(friedman.pvalue)),
        dict(zip(pairs, zip(uncorrected, corrected, strict=True), strict=True)),
        few if instances < needed else None,
        {(one, other): signed_rank_sum(table[one] - table[other]) for one, other in pairs},
        control=control,
    )
