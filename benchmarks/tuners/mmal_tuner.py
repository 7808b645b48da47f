"""mmal's tuner, with its default options."""

from collections import deque
from collections.abc import Callable

from benchmarks.tuners.scenario import Scenario, TuningResult
from mmal_core.common.space import Setting
from tuning.search.race import Race
from tuning.search.spec import TuningSpec
from tuning.search.tuner import Tuner
from tuning.search.tuning_problem import Request, TuningProblem


def run_tuner(tuner: Tuner, cost: Callable[[Setting, int], float]) -> tuple[Request, int]:
    """Run a tuner to its end. Return its runs, and the rounds that they take on unlimited workers."""
    asked: Request = []
    rounds, ends = 0, deque[int]()  # the round in which each pending step ends
    while (step := tuner.ask()) or tuner.oldest_pending_step:
        if step:
            asked += step
            ends.append(rounds + 1)
        else:
            rounds = ends.popleft()
            tuner.tell([cost(*run) for run in tuner.oldest_pending_step])
    tuner.finish()
    return asked, rounds


def mmal(scenario: Scenario, runs: int, seed: int) -> TuningResult:
    problem = TuningProblem(scenario.space, lambda point: point, scenario.default, scenario.instances)
    race = Race(TuningSpec(runs=runs), problem, seed, lambda _: None)
    asked, rounds = run_tuner(race, scenario.on_blocks(seed))
    assert race.leader is not None
    return TuningResult(race.leader.setting, len(asked), rounds)
