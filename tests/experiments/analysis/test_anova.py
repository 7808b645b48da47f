import itertools

import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from experiments.analysis.anova import anova

L9 = [(a, b, (a + b) % 3) for a in range(3) for b in range(3)]
GRID = list(itertools.product(range(3), range(2), range(4)))


def test_a_worked_example():
    """The mean is 6. The settings' means are 1, 3, 5 and 15, and the instances' 4 and 8."""
    codes = {"a": np.array([0, 0, 1, 1]), "b": np.array([0, 1, 0, 1])}
    table, pairs = anova(codes, np.array([[0.0, 2], [2, 4], [4, 6], [10, 20]]), np.array([0, 1]))
    assert (list(table["source"]), pairs) == (["a", "b", "a × b", "instance", "error", "total"], [("a", "b")])
    assert list(table["df"]) == [1, 1, 1, 1, 3, 7]
    assert list(table["sum_of_squares"]) == pytest.approx([128, 72, 32, 32, 24, 288])
    assert list(table["F"].dropna()) == pytest.approx([16, 9, 4, 4])
    assert table["p"][0] == pytest.approx(0.028, abs=5e-5)  # Student's t = 4 with 3 degrees of freedom


@pytest.mark.parametrize(
    ("rows", "model"),
    [
        (L9, "C(a) + C(b) + C(c)"),
        (GRID, "(C(a) + C(b) + C(c)) ** 2"),
        (GRID[1:], "(C(a) + C(b) + C(c)) ** 2"),
    ],
    ids=["array", "grid", "unbalanced"],
)
def test_it_agrees_with_statsmodels_on_every_run(rows, model):
    instances = np.array([0, 1, 2, 0, 1, 2])
    responses = np.random.default_rng(0).random((len(rows), 6)) + np.array(rows)[:, :1] + instances
    table, _ = anova(dict(zip("abc", np.array(rows).T, strict=True)), responses, instances)
    runs = pd.DataFrame([(*row, instance) for row in rows for instance in instances], columns=[*"abc", "instance"])
    peer = anova_lm(ols(f"y ~ {model} + C(instance)", runs.assign(y=responses.ravel())).fit(), typ=2)
    peer.index = (
        peer.index.str.replace(r"C\(|\)", "", regex=True).str.replace(":", " × ").str.replace("Residual", "error")
    )
    ours = table.set_index("source").drop("total")[["sum_of_squares", "df", "F", "p"]]
    assert set(ours.index) == set(peer.index)
    np.testing.assert_allclose(ours, peer.loc[ours.index], rtol=1e-7)


def test_runs_that_all_tie_give_no_test():
    table, _ = anova({"a": np.array([0, 1])}, np.zeros((2, 4)), np.array([0, 1, 0, 1]))
    assert table[["F", "p"]].isna().all(axis=None)
