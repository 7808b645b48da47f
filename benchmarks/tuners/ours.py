"""mmal's tuner, with nothing set."""

from collections import deque
from collections.abc import Callable

from benchmarks.tuners.scenario import Found, Scenario
from mmal_core.common.space import Setting
from tuning.search.race import Race
from tuning.search.spec import TuningSpec
from tuning.search.tuner import Tuner
from tuning.search.tuning_problem import Request, TuningProblem


def drive(tuner: Tuner, cost: Callable[[Setting, int], float]) -> tuple[Request, int]:
    """To its end. Returns the runs that it asked for, and the rounds that they take on any number of workers."""
    asked: Request = []
    rounds, ends = 0, deque[int]()  # the round in which each step under way ends
    while (step := tuner.ask()) or tuner.awaited:
        if step:
            asked += step
            ends.append(rounds + 1)
        else:
            rounds = ends.popleft()
            tuner.tell([cost(*run) for run in tuner.awaited])
    tuner.finish()
    return asked, rounds


def mmal(scenario: Scenario, runs: int, seed: int) -> Found:
    course = TuningProblem(scenario.space, lambda point: point, scenario.default, scenario.instances)
    race = Race(TuningSpec(runs=runs), course, seed, lambda _: None)
    asked, rounds = drive(race, scenario.on_blocks(seed))
    assert race.leader is not None
    return Found(race.leader.setting, len(asked), rounds)
