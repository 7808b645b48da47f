"""An assembly line's problem in a campaign, and its results as outcomes."""

import json
import logging
import zlib
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Self

import numpy as np

from mmal_core.algorithms.pilot import pilot
from mmal_core.common.digests import digest
from mmal_core.common.errors import InputError, RunError
from mmal_core.compiled.struct import Matrix, Sequences
from mmal_core.instances.goals import Goals, as_goals, rename_goals
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import without_launched
from mmal_core.problems.objectives.registry import find_objective
from mmal_core.problems.problem import Problem
from mmal_core.problems.rounding import significant
from mmal_core.results.pareto import METRICS, MOST_EXACT_OBJECTIVES, Frame, shape_metrics
from mmal_core.results.result import Result, Solution, truncation_notice
from mmal_core.search.archive import archive_size
from mmal_core.user_code.problem import make_problem
from mmal_core.user_code.sandbox.sandbox import sandbox
from mmal_core.user_code.score_sequences import score_all
from tuning.targets.job import extended_key
from tuning.targets.protocol import Outcome
from tuning.targets.transcript import Transcript
from tuning.targets.transient_errors import PersistentNodeError, retry_transient_errors
from tuning.targets.user_objectives import USER_OBJECTIVE_REVISION, UserObjectives

_MODEL_INDEX_TYPE = "<u2"
_RELATIVE_TOLERANCE = 1e-9
_TOLERANCES = "tolerances for very small or large numbers"
_APPROXIMATIONS = "approximations of the hypervolume"
_OTHER_METRICS = {*METRICS, "value", "seconds", "evaluations", "deviation", "convergence", "contestant"}
_OTHER_METRICS |= {"rank", "mean_rank", "deviation_interval", "wins", "failed", "mean_curve", "score"}


def problem_revisions(problem: Problem) -> dict[str, int]:
    """Return the revisions of its objectives, and of the numerical methods that only some problems need."""
    revisions = {
        name: USER_OBJECTIVE_REVISION if name in problem.user_objectives else find_objective(name).revision
        for name in problem.names
    }
    if not problem.user_objectives and {problem.rounding_scale, *problem.term_rounding_scales} != {1.0}:
        revisions[_TOLERANCES] = 2
    if problem.dimensions > MOST_EXACT_OBJECTIVES:
        revisions[_APPROXIMATIONS] = 2
    return revisions


def objective_points(outcome: Outcome) -> Matrix:
    """Return the objective values, with a row for each solution and a column for each objective."""
    return np.array(json.loads(outcome.objectives))


@dataclass(frozen=True)
class LineProblem:
    """A `protocol.Problem`. Its value is the objective, the weighted sum, or the hypervolume in its frame."""

    name: str
    instance: Instance
    goals: Goals
    revisions: Mapping[str, int]
    frame: Frame | None = None
    optimum: float | None = None
    user_objectives: UserObjectives | None = None
    home: ClassVar[None] = None

    def __hash__(self) -> int:
        return hash(self.key)

    def _instance_data(self) -> str:
        return self.instance.model_dump_json(exclude={"name", "description", "objectives"}, exclude_defaults=True)

    @property
    def instance_key(self) -> str:
        """Return a hash of the instance alone, whatever is minimised on it."""
        return digest(self._instance_data())

    @cached_property
    def content_key(self) -> str:
        """Return a hash of the instance and goals. Renaming a file or editing an objective's code keeps it."""
        return digest(self._instance_data(), list(self.goals), self.goals)

    @cached_property
    def key(self) -> str:
        """Return its key, on which the order of training depends. Revision 1 is the default, and is left out."""
        raised = {name: revision for name, revision in self.revisions.items() if revision != 1}
        user = self.user_objectives
        code, generation = (user.keys, user.generation) if user else ({}, 0)
        return extended_key(extended_key(self.content_key, raised, code), generation)

    @property
    def files(self) -> Mapping[str, Mapping[str, bytes]]:
        bundles = self.user_objectives.bundles if self.user_objectives else {}
        return {bundle.key: bundle.files for bundle in bundles.values()}

    @property
    def given_goals(self) -> Goals:
        """Return the goals, with a user's objectives named as in the campaign file."""
        references = self.user_objectives.references if self.user_objectives else {}
        return rename_goals(self.goals, lambda name: references.get(name, name))

    @property
    def pareto(self) -> bool:
        return not isinstance(self.goals, dict) and len(self.goals) > 1

    @cached_property
    def sizes(self) -> dict[str, int]:
        return self.instance.sizes

    @property
    def maximised(self) -> bool:
        return self.pareto

    @property
    def scale(self) -> tuple[tuple[float, ...], ...] | None:
        return (self.frame.ideal, self.frame.nadir) if self.frame else None

    @cached_property
    def rounding_scale(self) -> float:
        """Return the least rounding scale of what it minimises, which is 1 unless it needs the tolerances."""
        if self.user_objectives:
            return self.user_objectives.rounding_scale
        return float(kernel_problem(self).rounding_scales.min()) if _TOLERANCES in self.revisions else 1.0

    @property
    def headline(self) -> tuple[str, ...]:
        return METRICS if self.pareto else ("value", "seconds")

    @property
    def tags(self) -> dict[str, str]:
        return {"hypervolume": "approximated"} if _APPROXIMATIONS in self.revisions else {}

    def in_generation(self, generation: int) -> Self:
        user = self.user_objectives and replace(self.user_objectives, generation=generation)
        return replace(self, user_objectives=user)

    def scaled(self, stored: Self | None) -> Self:
        """Return it with a frame. A stored one is kept, so that a new revision of `auto` changes no hypervolume."""
        if not self.pareto:
            return self
        if stored and stored.frame:
            return replace(self, frame=stored.frame)
        if not self.user_objectives:
            return replace(self, frame=pilot(kernel_problem(self)))
        if self.user_objectives.failure:
            return self
        transcript = Transcript()
        try:
            frame = retry_transient_errors(lambda: sandbox().call(pilot, kernel_problem(self), (), transcript))
            return replace(self, frame=frame)
        except PersistentNodeError:
            raise
        except RunError as error:
            logging.getLogger("mmal").warning("Every run on %s will fail: %s", self.name, error)
            failure = str(error), transcript.text(error)
            return replace(self, user_objectives=replace(self.user_objectives, failure=failure))

    def columns(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "instance": self.instance.model_dump_json(exclude_defaults=True),
            "goals": json.dumps(self.goals),
            "revisions": json.dumps(self.revisions),
            "frame": json.dumps(self.frame and asdict(self.frame)),
            "optimum": self.optimum,
            "own": self.user_objectives and self.user_objectives.as_json(),
        }

    @classmethod
    def from_columns(cls, row: Mapping[str, Any], files: Callable[[str], Mapping[str, bytes]]) -> Self:
        instance, goals = Instance.model_validate_json(row["instance"]), as_goals(json.loads(row["goals"]))
        corners = json.loads(row["frame"])
        frame = corners and Frame(tuple(corners["ideal"]), tuple(corners["nadir"]))
        user = UserObjectives.from_json(row["own"], files) if row["own"] else None
        return cls(row["name"], instance, goals, json.loads(row["revisions"]), frame, row["optimum"], user)

    def _value(self, points: Matrix) -> float:
        return self.frame.hypervolume(points) if self.frame else significant(points[0, 0], self.rounding_scale)

    def outcome(self, result: Result) -> Outcome:
        """Convert a result to an outcome, whose `objectives` are JSON and whose `sequences` are compressed indices."""
        index = {model.name: number for number, model in enumerate(self.instance.models)}
        sequences = np.array(
            [[index[name] for name in found.sequence] for found in result.solutions], _MODEL_INDEX_TYPE
        )
        curve = [(at, self._value(points)) for at, points in result.trace]
        return Outcome(
            seconds=result.seconds,
            evaluations=result.evaluations,
            value=curve[-1][1],
            proven=result.proven_optimal,
            bound=result.bound,
            objectives=json.dumps([list(found.objectives.values()) for found in result.solutions]),
            sequences=zlib.compress(sequences.tobytes(), 1),
            curve=json.dumps(curve),
            curve_seconds=json.dumps([round(seconds, 6) for seconds in result.trace_seconds]),
            notice="\n".join(result.notices) or None,
        )

    @cached_property
    def front_limit(self) -> int:
        return archive_size(without_launched(self.instance).size)

    def is_truncated(self, outcome: Outcome) -> bool:
        """Tell whether the run's front was cut. A stored job may lack the notice, so a full front counts too."""
        if not self.pareto:
            return False
        noticed = truncation_notice(self.front_limit) in (outcome.notice or "")
        return noticed or (not outcome.proven and len(objective_points(outcome)) >= self.front_limit)

    def solutions(self, outcome: Outcome) -> list[dict[str, Any]]:
        if outcome.error is not None:
            return []
        names = np.array([model.name for model in self.instance.models], dtype=object)
        return [
            Solution(tuple(names[sequence]), dict(zip(self.goals, values, strict=True))).to_dict()
            for sequence, values in zip(self.sequences(outcome), json.loads(outcome.objectives), strict=True)
        ]

    def sequences(self, outcome: Outcome) -> Sequences:
        indices = np.frombuffer(zlib.decompress(outcome.sequences), _MODEL_INDEX_TYPE)
        return indices.reshape(-1, self.instance.size).astype(np.int32)

    def rescore(self, outcome: Outcome) -> str | None:
        kernels = kernel_problem(self)
        try:
            sequences, stored = list(self.sequences(outcome)), objective_points(outcome)
        except (zlib.error, ValueError, TypeError):
            return "its solutions cannot be read"
        if not all(np.array_equal(np.sort(sequence), np.sort(self.instance.units)) for sequence in sequences):
            return "a sequence does not meet the demand"
        if any(map(kernels.violation, sequences)):
            return "a sequence breaks a hard rule"
        try:
            values, points = score_all(kernels, sequences, Transcript())
        except (InputError, RunError) as error:
            return f"cannot be scored now: {error}"
        if not len(values) or values.shape != stored.shape:
            return "its sequences and their values differ in number"
        for old, new in zip(stored, values, strict=True):
            if not np.allclose(old, new, rtol=_RELATIVE_TOLERANCE, atol=0):
                return f"a sequence's values were {old.tolist()}, now {new.tolist()}"
        value = self._value(points)
        agrees = outcome.value is not None and np.isclose(value, outcome.value, rtol=_RELATIVE_TOLERANCE, atol=0)
        return None if agrees else f"value was {outcome.value}, but its sequences give {value}"

    def lowest(self, outcome: Outcome) -> dict[str, float]:
        """Return each objective's lowest value as a metric. A name that another metric has gets a prefix.

        The minima of a front are named as such, since no one sequence has them all.
        """
        names = (
            f"min_{name}" if self.pareto else f"objective_{name}" if name in _OTHER_METRICS else name
            for name in self.goals
        )
        return dict(zip(names, objective_points(outcome).min(axis=0).tolist(), strict=True))

    def metrics(self, outcome: Outcome) -> dict[str, float]:
        return self.lowest(outcome) | self.pareto_metrics(outcome, None)

    def pareto_metrics(self, outcome: Outcome, best_front: Matrix | None) -> dict[str, float]:
        if self.frame is None or outcome.value is None:
            return {}
        points = objective_points(outcome)
        distance = {} if best_front is None else {"igd_plus": self.frame.igd_plus(points, best_front)}
        return {"hypervolume": outcome.value} | distance | shape_metrics(points, self.frame, self.rounding_scale)


def as_line_problem(problem: object) -> LineProblem:
    """Narrow the type of a problem that is known to be an assembly line's."""
    assert isinstance(problem, LineProblem)
    return problem


@lru_cache(maxsize=32)
def kernel_problem(problem: LineProblem) -> Problem:
    """Build the problem with its objectives' tables, which are too large to keep for all problems, or to ship."""
    user = problem.user_objectives
    return make_problem(problem.instance, problem.goals, user.objectives if user else None)
