"""A problem: an instance and what to minimise on it."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from mmal_core.common.errors import InputError
from mmal_core.compiled.struct import Floats, Units
from mmal_core.instances.goals import Goal, Goals, as_goals, is_goal, split_argument
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import model_indices
from mmal_core.problems.external import ExternalEvaluator, ExternalObjective
from mmal_core.problems.hard.terms import hard_terms
from mmal_core.problems.objectives.registry import OBJECTIVES, find_objective
from mmal_core.problems.objectives.scorer import Scorer, build_scorer, score_sequence
from mmal_core.problems.objectives.term import Objective, Term
from mmal_core.problems.rounding import TOLERANCE, choose_rounding_scale, significant
from mmal_core.problems.watchdog import run_watched

Objectives = Goal | Iterable[Goal] | Mapping[Any, float]
_LAST_BITS = 1e-14  # what rounding can add for each unit, as a fraction of a term's magnitude


def parse_goals(objectives: Any) -> Goals:
    """Return the goals from one objective, any iterable of them, or any mapping of weights."""
    if is_goal(objectives):
        return as_goals(objectives)
    return as_goals(dict(objectives) if isinstance(objectives, Mapping) else list(objectives))


def chosen_goals(instance: Instance, objectives: Objectives | None) -> Goals:
    """Return the goals that are given, or else the instance's."""
    if objectives is None and instance.objectives is None:
        raise InputError(
            f"{instance.name}: names no objectives. Choose with --objective or `objectives:`; "
            f"it has the data for {', '.join(computable(instance))}."
        )
    return parse_goals(instance.objectives if objectives is None else objectives)


def describe_goals(goals: Goals) -> str:
    if not isinstance(goals, dict):
        return " against ".join(goals)
    return " + ".join(name if weight == 1 else f"{weight:.10g} × {name}" for name, weight in goals.items())


def _built_in_objective(instance: Instance, name: str) -> Objective:
    try:
        return find_objective(name)
    except InputError as error:
        raise InputError(f"{instance.name}: objectives: {error}") from None


def build_term(instance: Instance, name: str) -> Term:
    objective, argument = _built_in_objective(instance, name), split_argument(name)[1]
    try:
        return objective.build(instance, argument) if argument else objective.build(instance)
    except InputError as error:
        raise InputError(f"{instance.name}: cannot compute {name}: {error}") from None


def computable(instance: Instance) -> list[str]:
    """Return the objectives for which the instance has the data."""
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


class Problem:
    """A problem holds its kernels' working memory, so only one search at a time may use it.

    A user's objectives are given by name, and hide built-in ones of those names. `user_code.problem.make_problem`
    makes them from functions. If there are any, nothing is loaded or built until the terms are first needed.
    """

    def __init__(
        self,
        instance: Instance,
        objectives: Objectives | None = None,
        user_objectives: Mapping[str, ExternalObjective] | None = None,
    ) -> None:
        self.instance, self.goals = instance, chosen_goals(instance, objectives)
        self.user_objectives = {
            name: user_objectives[name] for name in self.goals if user_objectives and name in user_objectives
        }
        self.names = tuple(self.goals)
        self.weights = tuple(self.goals.values()) if isinstance(self.goals, dict) else (1.0,) * len(self.names)
        self.pareto = not isinstance(self.goals, dict) and len(self.names) > 1
        for name in self.names:
            if name not in self.user_objectives:
                _built_in_objective(instance, name)
        if not self.user_objectives:
            _ = self.term_rounding_scales, self.rounding_scale  # refuses what cannot be computed

    def __reduce__(self) -> tuple[Any, ...]:
        instance = self.instance
        if any(map(callable, instance.objectives or ())):  # a function may be known in this process alone
            instance = instance.model_copy(update={"objectives": None})
        return Problem, (instance, self.goals, self.user_objectives)

    def with_time_limit(self, time_limit: float) -> "Problem":
        """Return the problem with this time limit on each evaluation of a user's objective."""
        limited = {name: objective.with_time_limit(time_limit) for name, objective in self.user_objectives.items()}
        return Problem(self.instance, self.goals, limited) if limited else self

    @cached_property
    def evaluators(self) -> list[ExternalEvaluator]:
        return [objective.evaluator(self.instance) for objective in self.user_objectives.values()]

    @cached_property
    def terms(self) -> list[Term]:
        terms = {name: build_term(self.instance, name) for name in self.names if name not in self.user_objectives}
        terms |= {name: evaluator.term() for name, evaluator in zip(self.user_objectives, self.evaluators, strict=True)}
        return [terms[name] for name in self.names]

    def _checked_rounding_scale(self, magnitudes: list[float]) -> float:
        try:
            return choose_rounding_scale(magnitudes, self.instance.size)
        except InputError as error:
            raise InputError(f"{self.instance.name}: cannot compute {self.label}: {error}") from None

    @cached_property
    def term_rounding_scales(self) -> list[float]:
        return [self._checked_rounding_scale([term.magnitude]) for term in self.terms]

    @cached_property
    def rounding_scale(self) -> float:
        """Return the scale of the weighted sum. A search for a front chooses weights that bring it near 1."""
        return 1.0 if self.pareto else self._checked_rounding_scale(self.magnitudes)

    @property
    def magnitudes(self) -> list[float]:
        """Return each term's magnitude times its weight."""
        return [weight * term.magnitude for weight, term in zip(self.weights, self.terms, strict=True)]

    @property
    def rounding_scales(self) -> Floats:
        """Return the scale of each value that is minimised."""
        return np.array(self.term_rounding_scales if self.pareto else [self.rounding_scale])

    @property
    def dimensions(self) -> int:
        return len(self.names) if self.pareto else 1

    @property
    def bound(self) -> float:
        """Return a lower bound on the weighted sum of a valid sequence."""
        return sum(weight * term.bound for weight, term in zip(self.weights, self.terms, strict=True) if weight)

    def meets_bound(self, values: Iterable[float]) -> bool:
        """Tell whether each objective that counts is at its bound. Their sum could hide one with a small weight."""
        for value, weight, term, scale in zip(values, self.weights, self.terms, self.term_rounding_scales, strict=True):
            tolerance = max(TOLERANCE * scale, _LAST_BITS * term.magnitude * self.instance.size)
            if weight and value > term.bound + tolerance:
                return False
        return True

    @property
    def label(self) -> str:
        return describe_goals(self.goals)

    @cached_property
    def _scorer(self) -> Scorer:
        return build_scorer(self.terms, self.weights, moves=False)

    def values(self, sequence: Units, keep: bool = False) -> list[float]:
        """Return each objective's value, from a full evaluation of a sequence that is known to meet the demand."""
        scorer = self._scorer  # built in this thread, where Ctrl-C reaches it
        run_watched(self.evaluators, lambda: score_sequence(scorer, sequence, keep))
        return list(map(significant, scorer.values, self.term_rounding_scales))

    @cached_property
    def hard_terms(self) -> list[Term]:
        return hard_terms(self.instance)

    @cached_property
    def _hard_scorer(self) -> Scorer:
        return build_scorer(self.hard_terms, [1.0] * len(self.hard_terms), moves=False)

    @cached_property
    def _launched(self) -> Units:
        return model_indices(self.instance, self.instance.launched)

    def violation(self, sequence: Units) -> float:
        """Return how far the sequence is from valid, which is 0 if it keeps every hard rule."""
        moved = np.count_nonzero(sequence[: len(self._launched)] != self._launched)
        return moved + (score_sequence(self._hard_scorer, sequence, False) if self.hard_terms else 0.0)

    def point(self, values: Iterable[float]) -> Floats:
        """Return what is minimised: the values of a Pareto problem, or else their weighted sum."""
        if self.pareto:
            return np.array(list(values))
        total = sum(weight * value for weight, value in zip(self.weights, values, strict=True))
        return np.array([significant(total, self.rounding_scale)])
