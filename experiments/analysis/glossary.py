"""What the tables' columns of numbers mean. A page explains each below the first table that has it."""

from dataclasses import dataclass
from typing import Literal

from mmal_core.common.errors import InputError
from mmal_core.problems.objectives.registry import find_objective


@dataclass(frozen=True)
class Term:
    meaning: str
    better: Literal["lower", "higher", ""] = ""

    @property
    def arrow(self) -> str:
        return {"lower": "\N{NO-BREAK SPACE}↓", "higher": "\N{NO-BREAK SPACE}↑", "": ""}[self.better]

    def __str__(self) -> str:
        return self.meaning + (f" {self.better.capitalize()} is better." if self.better else "")


_RANK = Term("The mean, over the test instances, of a contestant's rank on each.", "lower")
_DEVIATION = Term("The mean distance from the best known value, in per cent of it.", "lower")
_HYPERVOLUME = Term(
    "The volume that a front dominates, from 1.1 in each normalised objective. It may exceed 1.", "higher"
)
GLOSSARY = {
    "mean rank": _RANK,
    "its mean rank": _RANK,
    "deviation %": _DEVIATION,
    "its deviation %": _DEVIATION,
    "their deviation %": _DEVIATION,
    "± 95%": Term("Half the width of the 95% confidence interval of the mean beside it."),
    "wins": Term("The instances on which a contestant has the best mean, alone or shared.", "higher"),
    "seconds": Term("The mean time of a run, without start-up and compilation."),
    "evaluations": Term("The mean number of sequences that a run scored."),
    "failed": Term("The number of runs that failed.", "lower"),
    "hypervolume": _HYPERVOLUME,
    "hypervolume (approx.)": _HYPERVOLUME,
    "igd_plus": Term("IGD+, the inverted generational distance: how far a front is from the best known one.", "lower"),
    "front_size": Term("The number of points in a front, however good they are.", "higher"),
    "mid": Term(
        "MID, the mean ideal distance: how far a front's points are from 0, in the objectives' units.", "lower"
    ),
    "sns": Term("SNS, the spread of non-dominated solutions: the standard deviation of those distances.", "higher"),
    "spacing": Term("How unevenly a front's points lie: the standard deviation of their nearest distances.", "lower"),
    "p (Holm)": Term("Wilcoxon's p, corrected for the number of pairs. Below 0.05 a difference is significant."),
    "p (Friedman)": Term("The p of Friedman's test that all contestants rank alike."),
    "std": Term("The standard deviation over the seeds."),
    "best's gap %": Term("The distance of the best run from the proven optimum, in per cent of it.", "lower"),
    "signal to noise": Term("Taguchi's signal-to-noise ratio in dB, which rewards small, steady deviations.", "higher"),
    "alone %": Term("The mean deviation with only this change made to the default.", "lower"),
}


def objective_term(name: str) -> Term:
    try:
        return Term(f"The objective: {find_objective(name).summary}.", "lower")
    except InputError:
        return Term(f"The campaign's own objective {name}.", "lower")
