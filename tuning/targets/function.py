"""A user's Python function as a target."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mmal_core.common.budget import Budget
from mmal_core.common.space import Setting
from mmal_core.user_code.algorithms.function import REVISION
from mmal_core.user_code.files.bundle import Bundle
from tuning.targets.line_problem import LineProblem
from tuning.targets.protocol import Outcome, hit_time_limit
from tuning.targets.sandboxed_run import run_sandboxed
from tuning.targets.variables import Variables


@dataclass(frozen=True)
class Function:
    bundle: Bundle
    time_limit: float
    env: Variables = field(default_factory=Variables)

    @property
    def identity(self) -> dict[str, Any]:
        identity = {"kind": "function", "name": self.bundle.name, "revision": REVISION, "time_limit": self.time_limit}
        return identity | self.env.identity

    @property
    def files(self) -> Mapping[str, bytes]:
        return self.bundle.files

    def keyed_files(self, problem: LineProblem) -> frozenset[str]:
        return frozenset()

    def run(self, problem: LineProblem, setting: Setting, budget: Budget, seed: int) -> Outcome:
        with self.env.applied():
            return run_sandboxed(problem, self.bundle, setting, budget, seed, self.time_limit)

    def timed(self, outcome: Outcome) -> bool:
        return hit_time_limit(outcome)
