"""A problem: an instance and what to minimise on it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from mmal_core.common.errors import InputError
from mmal_core.compiled.struct import Floats, Units
from mmal_core.instances.goals import Goal, Goals, as_goals, is_goal, renamed, with_argument
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import numbers_of
from mmal_core.problems.hard.terms import hard_terms
from mmal_core.problems.objectives.registry import OBJECTIVES, objective_named
from mmal_core.problems.objectives.scorer import Scorer, score_sequence, scorer_of
from mmal_core.problems.objectives.term import Objective, Term
from mmal_core.problems.rounding import TOLERANCE, rounding_scale_of, significant
from mmal_core.user_code.objectives.evaluator import Evaluator
from mmal_core.user_code.objectives.objective import UserObjective, is_own
from mmal_core.user_code.objectives.watchdog import guarded

Objectives = Goal | Iterable[Goal] | Mapping[Any, float]
_LAST_BITS = 1e-14  # what rounding can add for each unit, as a share of a term's magnitude


def goals_of(chosen: Any) -> Goals:
    return as_goals(chosen if is_goal(chosen) else dict(chosen) if isinstance(chosen, Mapping) else list(chosen))


def describe(goals: Goals) -> str:
    if not isinstance(goals, dict):
        return " against ".join(goals)
    return " + ".join(name if weight == 1 else f"{weight:.10g} × {name}" for name, weight in goals.items())


def _objective(instance: Instance, name: str) -> Objective:
    try:
        return objective_named(name)
    except InputError as error:
        raise InputError(f"{instance.name}: objectives: {error}") from None


def build_term(instance: Instance, name: str) -> Term:
    objective, argument = _objective(instance, name), with_argument(name)[1]
    try:
        return objective.build(instance, argument) if argument else objective.build(instance)
    except InputError as error:
        raise InputError(f"{instance.name}: cannot compute {name}: {error}") from None


def computable(instance: Instance) -> list[str]:
    """The objectives for which the instance has the data."""
    attributes = {name for model in instance.models for name in model.attributes or ()}
    groups = dict.fromkeys(rule.group for rule in instance.rules if rule.group)
    candidates = [name for name in OBJECTIVES if name != "changes"]  # without an attribute, `setups` says the same
    candidates += [f"changes:{name}" for name in sorted(attributes)]
    candidates += [f"{name}:{group}" for name in ("rule_violations", "rule_excess") for group in groups]
    names = []
    for name in candidates:
        try:
            build_term(instance, name)
        except InputError:
            continue
        names.append(name)
    return names


def _named(given: Goals, known: Mapping[str, UserObjective]) -> tuple[Goals, dict[str, UserObjective]]:
    """With each function under its name, and those objectives that are the user's own."""
    own = {goal: known.get(goal) or UserObjective.of(goal) for goal in given if goal in known or is_own(goal)}
    names = {goal: own[goal].name if goal in own else goal for goal in given}
    if len(set(names.values())) < len(names):
        twice = max(names.values(), key=list(names.values()).count)
        raise InputError(f"objectives: two are called {twice!r}. Results go by that name, so rename your function.")
    return renamed(given, names.get), {objective.name: objective for objective in own.values()}


class Problem:
    """Holds its kernels' working memory, so one search at a time may use it.

    With a user's own objective, nothing is loaded or built until the terms or the grains are first needed.
    """

    def __init__(
        self, instance: Instance, objectives: Objectives | None = None, own: Mapping[str, UserObjective] | None = None
    ) -> None:
        """`own` has what names among the objectives stand for, in place of any built-in ones."""
        chosen: Any = instance.objectives if objectives is None else objectives
        if chosen is None:
            raise InputError(
                f"{instance.name}: names no objectives. Choose with --objective or `objectives:`; "
                f"it has the data for {', '.join(computable(instance))}."
            )
        self.instance = instance
        self.goals, self.own = _named(goals_of(chosen), own or {})
        self.names = tuple(self.goals)
        self.weights = tuple(self.goals.values()) if isinstance(self.goals, dict) else (1.0,) * len(self.names)
        self.pareto = not isinstance(self.goals, dict) and len(self.names) > 1
        for name in self.names:
            if name not in self.own:
                _objective(instance, name)
        if not self.own:
            _ = self.term_rounding_scales, self.rounding_scale  # refuses what cannot be computed

    def __reduce__(self) -> tuple[Any, ...]:
        instance = self.instance
        if any(map(callable, instance.objectives or ())):  # a function may be known in this process alone
            instance = instance.model_copy(update={"objectives": None})
        return Problem, (instance, self.goals, self.own)

    def with_own(self, **changes: Any) -> "Problem":
        """With these changes to each of its own objectives."""
        own = {name: replace(objective, **changes) for name, objective in self.own.items()}
        return Problem(self.instance, self.goals, own) if own else self

    @cached_property
    def evaluators(self) -> list[Evaluator]:
        return [Evaluator(objective, self.instance) for objective in self.own.values()]

    @cached_property
    def terms(self) -> list[Term]:
        terms = {name: build_term(self.instance, name) for name in self.names if name not in self.own}
        terms |= {evaluator.name: evaluator.term() for evaluator in self.evaluators}
        return [terms[name] for name in self.names]

    def _grain_of(self, magnitudes: list[float]) -> float:
        try:
            return rounding_scale_of(magnitudes, self.instance.size)
        except InputError as error:
            raise InputError(f"{self.instance.name}: cannot compute {self.label}: {error}") from None

    @cached_property
    def term_rounding_scales(self) -> list[float]:
        return [self._grain_of([term.magnitude]) for term in self.terms]

    @cached_property
    def rounding_scale(self) -> float:
        """Of the weighted sum. A search for a front chooses its own weights, which bring that near 1."""
        return 1.0 if self.pareto else self._grain_of(self.magnitudes)

    @property
    def magnitudes(self) -> list[float]:
        """Of each term, with its weight."""
        return [weight * term.magnitude for weight, term in zip(self.weights, self.terms, strict=True)]

    @property
    def rounding_scales(self) -> Floats:
        """For each value that is minimised."""
        return np.array(self.term_rounding_scales if self.pareto else [self.rounding_scale])

    @property
    def dimensions(self) -> int:
        return len(self.names) if self.pareto else 1

    @property
    def bound(self) -> float:
        """No valid sequence has a lower weighted sum."""
        return sum(weight * term.bound for weight, term in zip(self.weights, self.terms, strict=True) if weight)

    def meets_bound(self, values: Iterable[float]) -> bool:
        """Whether each objective that counts is at its bound. Their sum could hide one with a small weight."""
        return all(
            not weight
            or value <= term.bound + max(TOLERANCE * rounding_scale, _LAST_BITS * term.magnitude * self.instance.size)
            for value, weight, term, rounding_scale in zip(
                values, self.weights, self.terms, self.term_rounding_scales, strict=True
            )
        )

    @property
    def label(self) -> str:
        return describe(self.goals)

    @cached_property
    def _scorer(self) -> Scorer:
        return scorer_of(self.terms, self.weights, moves=False)

    def values(self, sequence: Units, keep: bool = False) -> list[float]:
        """Each objective's value, from a full evaluation of a sequence that is known to meet the demand."""
        scorer = self._scorer
        guarded(self.evaluators, lambda: score_sequence(scorer, sequence, keep))
        return list(map(significant, self._scorer.values, self.term_rounding_scales))

    @cached_property
    def hard_terms(self) -> list[Term]:
        return hard_terms(self.instance)

    @cached_property
    def _hard_scorer(self) -> Scorer:
        return scorer_of(self.hard_terms, [1.0] * len(self.hard_terms), moves=False)

    @cached_property
    def _launched(self) -> Units:
        return numbers_of(self.instance, self.instance.launched)

    def breach(self, sequence: Units) -> float:
        """How far it is from valid: 0 if it keeps every hard rule."""
        moved = np.count_nonzero(sequence[: len(self._launched)] != self._launched)
        return moved + (score_sequence(self._hard_scorer, sequence, False) if self.hard_terms else 0.0)

    def point(self, values: Iterable[float]) -> Floats:
        """What is minimised: the values of a Pareto problem, or else their weighted sum."""
        if self.pareto:
            return np.array(list(values))
        total = sum(weight * value for weight, value in zip(self.weights, values, strict=True))
        return np.array([significant(total, self.rounding_scale)])
