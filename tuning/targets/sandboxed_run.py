"""A run that involves a user's code, in the worker's sandbox."""

import time
from dataclasses import replace

from mmal_core.common.budget import Budget
from mmal_core.common.errors import InputError, RunError
from mmal_core.common.space import Setting
from mmal_core.user_code.files.bundle import Bundle
from mmal_core.user_code.tasks import run_algorithm
from tuning.targets.line_problem import LineProblem, kernel_problem
from tuning.targets.protocol import Outcome
from tuning.targets.transcript import Transcript


def run_sandboxed(
    problem: LineProblem,
    algorithm: str | Bundle,
    setting: Setting,
    budget: Budget,
    seed: int,
    time_limit: float,
    cores: int = 1,
) -> Outcome:
    if problem.user_objectives and problem.user_objectives.failure:
        cause, log = problem.user_objectives.failure
        return Outcome(0.0, cause, log=log)
    started, transcript = time.perf_counter(), Transcript()
    kernels = kernel_problem(problem).with_time_limit(time_limit)
    try:
        result = run_algorithm(kernels, algorithm, setting, budget, seed, time_limit, listener=transcript, cores=cores)
        outcome = replace(problem.outcome(result), log=transcript.text())
    except (InputError, RunError) as error:
        outcome = Outcome(time.perf_counter() - started, str(error), log=transcript.text(error))
    return replace(outcome, notice="\n".join([*transcript.notices, *(outcome.notice or "").splitlines()]) or None)
