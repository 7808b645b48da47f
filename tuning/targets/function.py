"""A user's Python function as a target."""

import atexit
import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mmal_core.common.budget import Budget
from mmal_core.common.errors import RunError
from mmal_core.common.space import Setting
from mmal_core.custom.function import REVISION
from mmal_core.custom.plugin import Plugin
from mmal_core.custom.sandbox import Sandbox
from tuning.targets.line_problem import LineProblem, with_kernels
from tuning.targets.protocol import Outcome

_SANDBOX = Sandbox()  # its process starts with the first run, and serves all that follow
atexit.register(_SANDBOX.close)


@dataclass(frozen=True)
class Function:
    plugin: Plugin
    time_limit: float

    @property
    def identity(self) -> dict[str, Any]:
        return {"kind": "function", "name": self.plugin.name, "revision": REVISION, "time_limit": self.time_limit}

    @property
    def files(self) -> Mapping[str, bytes]:
        return {self.plugin.filename: self.plugin.source.encode()}

    def run(self, problem: LineProblem, setting: Setting, budget: Budget, seed: int) -> Outcome:
        started = time.perf_counter()
        try:
            result = _SANDBOX.run(self.plugin, with_kernels(problem), setting, budget, seed, self.time_limit)
        except RunError as error:
            return Outcome(time.perf_counter() - started, str(error))
        return problem.outcome(result)

    def timed(self, outcome: Outcome) -> bool:
        return outcome.error is not None and "time limit" in outcome.error
