"""One of mmal's own algorithms as a target."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mmal_core.algorithms.runner import run
from mmal_core.common.budget import Budget
from mmal_core.common.space import Setting
from mmal_core.results.result import NoValidPlan
from mmal_core.solver import built_in_algorithm
from mmal_core.user_code.objectives.objective import EVALUATION_LIMIT
from tuning.targets.line_problem import LineProblem, kernel_problem
from tuning.targets.protocol import Outcome, hit_time_limit
from tuning.targets.sandboxed_run import run_sandboxed
from tuning.targets.variables import Variables


@dataclass(frozen=True)
class BuiltIn:
    name: str
    time_limit: float | None = None  # for one evaluation of a user's objective
    env: Variables = field(default_factory=Variables)

    @property
    def identity(self) -> dict[str, Any]:
        identity = {"kind": "built-in", "name": self.name, "revision": built_in_algorithm(self.name).revision}
        limit = {} if self.time_limit is None else {"time_limit": self.time_limit}
        return identity | limit | self.env.identity

    @property
    def defaults(self) -> Setting:
        return built_in_algorithm(self.name).defaults

    @property
    def files(self) -> Mapping[str, bytes]:
        return {}

    def keyed_files(self, problem: LineProblem) -> frozenset[str]:
        return frozenset()

    def run(self, problem: LineProblem, setting: Setting, budget: Budget, seed: int) -> Outcome:
        if problem.user_objectives:
            with self.env.applied():
                limit = self.time_limit or EVALUATION_LIMIT
                return run_sandboxed(problem, self.name, setting, budget, seed, limit, self.env.cores)
        algorithm, started = built_in_algorithm(self.name), time.perf_counter()
        try:
            kernels, params = kernel_problem(problem), algorithm.setting(setting)
            return problem.outcome(run(algorithm, kernels, params, budget, seed, cores=self.env.cores))
        except NoValidPlan as error:
            return Outcome(time.perf_counter() - started, str(error))

    def timed(self, outcome: Outcome) -> bool:
        return (self.name == "milp" and not outcome.proven) or hit_time_limit(outcome)
