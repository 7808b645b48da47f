"""A job is one run of a target. Its result is a pure function of its content, and its key is a hash of that."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.common.budget import Budget
from mmal_core.common.digests import digest
from mmal_core.common.space import Setting
from tuning.targets.protocol import Outcome, Problem, Target, TimeLimited

SEEDS = 2**30
"""Each phase has so many seeds on each problem."""


@dataclass(frozen=True)
class Job:
    problem: Problem
    target: Target
    target_key: str  # the target's key in the ledger
    setting: Setting
    budget: Budget
    seed: int
    time_limit: float | None = None
    """A scenario's call is ended after so many seconds. That is no part of the key."""

    @cached_property
    def key(self) -> str:
        """Return a hash of its content. A built-in algorithm's defaults are left out, so it may gain parameters."""
        budget = self.budget.evaluations, self.budget.seconds
        setting = without_defaults(self.setting, getattr(self.target, "defaults", {}))
        return digest(self.problem.key, self.problem.scale, self.target_key, setting, budget, self.seed)

    @property
    def cores(self) -> int:
        return self.target.env.cores

    @property
    def keyed_files(self) -> frozenset[str]:
        return self.target.keyed_files(self.problem)

    def run(self) -> Outcome:
        target = self.target
        if self.time_limit and isinstance(target, TimeLimited):
            target = target.with_time_limit(self.time_limit)
        return target.run(self.problem, self.setting, self.budget, self.seed)


def built_in_defaults(name: str) -> Setting:
    """Return the default setting of the built-in algorithm with this name, or an empty one if there is none."""
    return ALGORITHMS[name].defaults if name in ALGORITHMS else {}


def without_defaults(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name not in defaults or value != defaults[name]}


def target_digest(identity: Mapping[str, Any], files: Mapping[str, bytes]) -> str:
    return digest(identity, {name: hashlib.sha256(content).hexdigest() for name, content in files.items()})


def extended_key(key: str, *details: object) -> str:
    """Return a hash of a key and its details. Those at the end that are 0 or empty are left out."""
    while details and not details[-1]:
        details = details[:-1]
    return digest(key, *details) if details else key


def derive_seed(campaign_seed: int, phase: Literal["tuning", "comparison"], content_key: str, replicate: int) -> int:
    """Return a replicate's seed. Tuning's seeds are odd and the comparison's even, so that no seed serves both."""
    return 2 * ((int(digest(campaign_seed, phase, content_key), 16) + replicate) % SEEDS) + (phase == "tuning")
