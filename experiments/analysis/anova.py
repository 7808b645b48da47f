"""The analysis of variance of a designed experiment, with the instance as a block.

Every setting has run on every block, so the settings' means hold all that the parameters explain. Fitting those keeps
the work small, however many runs there are. The sums of squares are of type II, which also suits an unbalanced design.
"""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

COLUMNS = ["source", "df", "sum_of_squares", "mean_square", "F", "p", "contribution %"]
MAX_EFFECTS = 1000  # levels and pairs of levels; the work grows with the cube of their number
Term = tuple[str, ...]
Codes = Mapping[str, NDArray[np.int64]]
"""This has each parameter's level in each setting, as a number from 0."""


def _columns(term: Term, codes: Codes) -> NDArray[np.bool_]:
    cells = itertools.product(*(range(1, codes[name].max() + 1) for name in term))
    return np.array(
        [np.all([codes[n] == level for n, level in zip(term, cell, strict=True)], axis=0) for cell in cells]
    ).T


def _freedom(term: Term, codes: Codes) -> int:
    return int(np.prod([codes[name].max() for name in term]))


class _Regression:
    def __init__(self, terms: Sequence[Term], codes: Codes, means: NDArray[np.float64]) -> None:
        design = np.hstack([_columns(term, codes) for term in terms]).astype(float)
        design -= design.mean(axis=0)
        self._gram, self._totals = design.T @ design, design.T @ (means - means.mean())
        self._terms = [term for term in terms for _ in range(_freedom(term, codes))]

    def explained(self, terms: Sequence[Term]) -> tuple[float, int]:
        """Return the sum of squares that these terms explain, and their degrees of freedom."""
        if not (used := [column for column, term in enumerate(self._terms) if term in terms]):
            return 0.0, 0
        weights, _, rank, _ = np.linalg.lstsq(self._gram[np.ix_(used, used)], self._totals[used], rcond=1e-10)
        return float(weights @ self._totals[used]), int(rank)

    def added(self, term: Term, model: Sequence[Term]) -> tuple[float, int]:
        """Return what a term adds to those of the model that do not contain it."""
        others = [other for other in model if not set(term) <= set(other)]
        (squares, freedom), (without, fewer) = self.explained([*others, term]), self.explained(others)
        return max(0.0, squares - without), freedom - fewer


def anova(
    codes: Codes, responses: NDArray[np.float64], instances: NDArray[np.int64]
) -> tuple[pd.DataFrame, list[Term]]:
    """Return the table, and the pairs of parameters whose interaction the design separates from all other effects.

    `responses` has a row for each setting and a column for each block, and `instances` has each block's instance.
    """
    main: list[Term] = [(name,) for name in codes if codes[name].max()]
    pairs: list[Term] = [one + other for one, other in itertools.combinations(main, 2)]
    if sum(_freedom(term, codes) for term in main + pairs) > MAX_EFFECTS:
        pairs = []
    if not main or sum(_freedom(term, codes) for term in main) > MAX_EFFECTS:
        return pd.DataFrame(columns=COLUMNS), []
    fit, blocks = _Regression(main + pairs, codes, responses.mean(axis=1)), responses.shape[1]
    pairs = [pair for pair in pairs if fit.added(pair, main + pairs)[1] == _freedom(pair, codes)]
    added = {" × ".join(term): fit.added(term, main + pairs) for term in main + pairs}
    rows = [(source, freedom, blocks * squares) for source, (squares, freedom) in added.items()]
    by_instance = pd.Series(responses.mean(axis=0) - responses.mean()).groupby(instances).transform("mean")
    block = ("instance", len(set(instances.tolist())) - 1, len(responses) * float((by_instance**2).sum()))
    total = ("total", responses.size - 1, float(((responses - responses.mean()) ** 2).sum()))
    squares, freedom = fit.explained(main + pairs)
    error = ("error", total[1] - block[1] - freedom, max(0.0, total[2] - block[2] - blocks * squares))
    table = pd.DataFrame([*rows, block, error, total], columns=COLUMNS[:3])
    table["mean_square"] = (table["sum_of_squares"] / table["df"].where(table["df"] > 0)).iloc[:-1]
    noise = table["mean_square"].iloc[-2]
    table["F"] = table["mean_square"].iloc[:-2] / noise if noise > 1e-12 * total[2] else np.nan
    table["p"] = stats.f.sf(table["F"], table["df"], error[1])
    table["contribution %"] = 100 * table["sum_of_squares"] / (total[2] or np.nan)
    return table, pairs
