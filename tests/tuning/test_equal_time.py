"""The budgets for equal time, from made-up times."""

import pytest

from tuning.equal_time import next_budget, usual_seconds
from tuning.ledger.jobs import Effort


def efforts(evaluations, *seconds):
    return [Effort(evaluations=evaluations, seconds=time) for time in seconds]


@pytest.mark.parametrize(
    ("runs", "budget"),
    [
        (efforts(1000, 0.5, 0.5, 9), 4000),
        (efforts(1000, 8), 250),
        (efforts(1000, 2.1), 1000),
        (efforts(1000, 1e9), 1),
        (efforts(10, 0.01), 1000),
        (efforts(100, 4), 50),
        ([], 1000),
    ],
    ids=["one slow run", "slower", "close", "at least one", "ends by itself", "ends by itself, late", "all failed"],
)
def test_the_budget_for_two_seconds(runs, budget):
    assert next_budget(runs, 1000, 2.0) == budget


def test_the_time_is_that_of_the_median_contestant_that_uses_its_budget():
    early = [efforts(5, 0.001), efforts(5, 0.003), []]
    assert usual_seconds([efforts(1000, 1, 1, 50), efforts(1000, 2), efforts(1000, 9), *early], 1000) == 2
    assert usual_seconds(early, 1000) == 0.002
