"""One of mmal's own algorithms as a target."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mmal_core.algorithms.runner import run
from mmal_core.common.budget import Budget
from mmal_core.common.space import Setting
from mmal_core.solver import built_in
from tuning.targets.line_problem import LineProblem, with_kernels
from tuning.targets.protocol import Outcome


@dataclass(frozen=True)
class BuiltIn:
    name: str

    @property
    def identity(self) -> dict[str, Any]:
        return {"kind": "built-in", "name": self.name, "revision": built_in(self.name).revision}

    @property
    def files(self) -> Mapping[str, bytes]:
        return {}

    def run(self, problem: LineProblem, setting: Setting, budget: Budget, seed: int) -> Outcome:
        algorithm = built_in(self.name)
        return problem.outcome(run(algorithm, with_kernels(problem), algorithm.setting(setting), budget, seed))

    def timed(self, outcome: Outcome) -> bool:
        return self.name == "milp" and not outcome.proven
