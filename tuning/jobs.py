"""A job is one solver run. Its result is a pure function of its content, and its key is a hash of that."""

import hashlib
import json
import zlib
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from mmal_core.budget import Budget
from mmal_core.custom.plugin import Plugin
from mmal_core.instance import Goals, Instance
from mmal_core.pareto import Frame
from mmal_core.result import Solution

Setting = dict[str, Any]


def digest(*content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Case:
    """A problem as a campaign holds it."""

    name: str
    instance: Instance
    goals: Goals
    frame: Frame | None = None
    optimum: float | None = None

    @cached_property
    def key(self) -> str:
        """A renamed or moved file keeps its key."""
        data = self.instance.model_dump_json(exclude={"name", "description", "objectives"}, exclude_defaults=True)
        return digest(data, list(self.goals), self.goals)

    @property
    def pareto(self) -> bool:
        return not isinstance(self.goals, dict) and len(self.goals) > 1


@dataclass(frozen=True)
class Method:
    """An algorithm as a job names it."""

    name: str
    version: str
    plugin: Plugin | None = None
    time_limit: float | None = None

    @cached_property
    def key(self) -> str:
        return digest(asdict(self))


@dataclass(frozen=True)
class Job:
    case: Case
    method: Method
    params: Setting
    budget: Budget
    seed: int

    @cached_property
    def key(self) -> str:
        frame = self.case.frame and (self.case.frame.ideal, self.case.frame.nadir)
        budget = self.budget.evaluations, self.budget.seconds
        return digest(self.case.key, frame, self.method.key, self.params, budget, self.seed)


def seed_for(campaign_seed: int, phase: Literal["tuning", "comparison"], case: Case, replicate: int) -> int:
    """Tuning's seeds are odd and the comparison's even, so that no seed serves both."""
    return 2 * ((int(digest(campaign_seed, phase, case.key), 16) + replicate) % 2**30) + (phase == "tuning")


@dataclass(frozen=True)
class Outcome:
    node: str
    seconds: float
    error: str | None = None
    evaluations: int = 0
    value: float | None = None
    """The objective, or the hypervolume of a Pareto run."""
    proven: bool = False
    bound: float | None = None
    objectives: str = "[]"
    """JSON: each solution's values."""
    sequences: bytes = b""
    """Each solution's model indices, as little-endian 16-bit numbers under zlib."""
    curve: str = "[]"
    """JSON: pairs of evaluations and `value` so far."""

    def solutions(self, case: Case) -> list[Solution]:
        if self.error is not None:
            return []
        names = np.array([model.name for model in case.instance.models], dtype=object)
        sequences = np.frombuffer(zlib.decompress(self.sequences), "<u2").reshape(-1, case.instance.size)
        return [
            Solution(tuple(names[sequence]), dict(zip(case.goals, values, strict=True)))
            for sequence, values in zip(sequences, json.loads(self.objectives), strict=True)
        ]
