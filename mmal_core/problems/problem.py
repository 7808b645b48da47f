"""A problem: an instance and what to minimise on it."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from mmal_core.common.errors import InputError, unknown
from mmal_core.compiled.struct import Floats, Units
from mmal_core.instances.instance import Goals, Instance, as_goals
from mmal_core.problems.objectives.registry import OBJECTIVES
from mmal_core.problems.objectives.scorer import Scorer, score_sequence, scorer_of
from mmal_core.problems.objectives.term import Term
from mmal_core.problems.rounding import TOLERANCE, grain_of, significant

Objectives = str | Iterable[str] | Mapping[str, float]
_LAST_BITS = 1e-14  # what rounding can add for each unit, as a share of a term's magnitude


def describe(goals: Goals) -> str:
    if not isinstance(goals, dict):
        return " against ".join(goals)
    return " + ".join(name if weight == 1 else f"{weight:g} × {name}" for name, weight in goals.items())


def build_term(instance: Instance, name: str) -> Term:
    if name not in OBJECTIVES:
        raise InputError(f"{instance.name}: objectives: {unknown('objective', name, OBJECTIVES)}")
    try:
        return OBJECTIVES[name].build(instance)
    except InputError as error:
        raise InputError(f"{instance.name}: cannot compute {name}: {error}") from None


def computable(instance: Instance) -> list[str]:
    """The objectives for which the instance has the data."""
    names = []
    for name in OBJECTIVES:
        try:
            build_term(instance, name)
        except InputError:
            continue
        names.append(name)
    return names


class Problem:
    """Holds its kernels' working memory, so one search at a time may use it."""

    def __init__(self, instance: Instance, objectives: Objectives | None = None) -> None:
        chosen: Any = instance.objectives if objectives is None else objectives
        if chosen is None:
            raise InputError(
                f"{instance.name}: names no objectives. Choose with --objective or `objectives:`; "
                f"it has the data for {', '.join(computable(instance))}."
            )
        if not isinstance(chosen, str):
            chosen = dict(chosen) if isinstance(chosen, Mapping) else list(chosen)
        self.instance = instance
        self.goals: Goals = as_goals(chosen)
        self.names = tuple(self.goals)
        self.weights = tuple(self.goals.values()) if isinstance(self.goals, dict) else (1.0,) * len(self.names)
        self.pareto = not isinstance(self.goals, dict) and len(self.names) > 1
        self.terms = [build_term(instance, name) for name in self.names]
        try:
            self.term_grains = [grain_of([term.magnitude], instance.size) for term in self.terms]
            self.grain = 1.0 if self.pareto else grain_of(self.magnitudes, instance.size)
            """Of the weighted sum. A search for a front chooses its own weights, which bring that near 1."""
        except InputError as error:
            raise InputError(f"{instance.name}: cannot compute {self.label}: {error}") from None

    @property
    def magnitudes(self) -> list[float]:
        """Of each term, with its weight."""
        return [weight * term.magnitude for weight, term in zip(self.weights, self.terms, strict=True)]

    @property
    def grains(self) -> Floats:
        """For each value that is minimised."""
        return np.array(self.term_grains if self.pareto else [self.grain])

    @property
    def dimensions(self) -> int:
        return len(self.names) if self.pareto else 1

    @property
    def bound(self) -> float:
        """No sequence has a lower weighted sum."""
        return sum(weight * term.bound for weight, term in zip(self.weights, self.terms, strict=True))

    def meets_bound(self, values: Iterable[float]) -> bool:
        """Whether each objective that counts is at its bound. Their sum could hide one with a small weight."""
        return all(
            not weight or value <= term.bound + max(TOLERANCE * grain, _LAST_BITS * term.magnitude * self.instance.size)
            for value, weight, term, grain in zip(values, self.weights, self.terms, self.term_grains, strict=True)
        )

    @property
    def label(self) -> str:
        return describe(self.goals)

    @cached_property
    def _scorer(self) -> Scorer:
        return scorer_of(self.terms, self.weights, moves=False)

    def values(self, sequence: Units, keep: bool = False) -> list[float]:
        """Each objective's value, from a full evaluation of a sequence that is known to meet the demand."""
        score_sequence(self._scorer, sequence, keep)
        return list(map(significant, self._scorer.values, self.term_grains))

    def point(self, values: Iterable[float]) -> Floats:
        """What is minimised: the values of a Pareto problem, or else their weighted sum."""
        if self.pareto:
            return np.array(list(values))
        total = sum(weight * value for weight, value in zip(self.weights, values, strict=True))
        return np.array([significant(total, self.grain)])
