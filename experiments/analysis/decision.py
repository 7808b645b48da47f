"""Which contestants a campaign recommends: those that no comparison's leader beats significantly."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from experiments.analysis.phrases import is_significant
from experiments.analysis.results import Results
from experiments.analysis.statistics import signed_rank_sum
from experiments.analysis.timing import ranking_within_time


@dataclass(frozen=True)
class Comparison:
    """The comparison at equal evaluations, or that at equal time."""

    name: str
    results: Results
    ranked: pd.DataFrame
    """The ranking has only the contestants that can win, and no duplicates."""

    @property
    def leader(self) -> str:
        return str(self.ranked.index[0])

    def leader_beats(self, other: str) -> bool:
        """Tell whether the leader is significantly better, or has the better place if no test can be significant."""
        results, places = self.results, self.ranked["place"]
        if results.tests.obstacle:
            return bool(places[self.leader] < places[other])
        ahead = signed_rank_sum(results.by_instance[self.leader] - results.by_instance[other]) < 0
        return ahead and is_significant(results, self.leader, other)

    @cached_property
    def unbeaten(self) -> list[str]:
        """Return the leader, and those that tie with it and have failed no more often."""
        failed = self.ranked["failed"]
        return [name for name in failed.index[failed <= failed[self.leader]] if not self.leader_beats(name)]

    def best_of_each_algorithm(self, contestants: list[str]) -> list[str]:
        return list(self.ranked[self.ranked.index.isin(contestants)].drop_duplicates("algorithm").index)

    @property
    def tied_algorithms(self) -> int:
        return len(self.best_of_each_algorithm(self.unbeaten))


@dataclass(frozen=True)
class Decision:
    comparisons: list[Comparison]
    """The one that tells more algorithms apart comes first."""
    choices: list[str]
    """These are unbeaten in all comparisons, one for each algorithm. The list is empty if the comparisons disagree."""

    @property
    def winner(self) -> str:
        return self.choices[0] if self.choices else self.comparisons[0].leader


def _comparison(name: str, results: Results, ranked: pd.DataFrame) -> Comparison:
    return Comparison(name, results, ranked[~ranked.index.isin(results.twins)])


def at_equal_time(results: Results) -> Comparison | None:
    equal = results.equal_time
    return _comparison("equal time", equal, ranking_within_time(equal)) if equal and equal.any_ended else None


def decide(results: Results) -> Decision:
    """Choose the contestants to recommend. Some run must have ended.

    If no test can be significant, the comparison at equal time is reported, but does not affect the choice.
    """
    name = "equal time" if results.campaign.budget.seconds else "equal evaluations"
    first = _comparison(name, results, results.own_ranking)
    comparisons = [first, *filter(None, [at_equal_time(results)])]
    if results.tests.obstacle:
        return Decision(comparisons, first.best_of_each_algorithm(first.unbeaten))
    unbeaten = [name for name in first.unbeaten if all(name in each.unbeaten for each in comparisons)]
    if unbeaten:
        comparisons.sort(key=lambda each: each.tied_algorithms)
    return Decision(comparisons, comparisons[0].best_of_each_algorithm(unbeaten))
