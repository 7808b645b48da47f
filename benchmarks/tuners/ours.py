"""mmal's tuner, with nothing set."""

from collections import deque

from benchmarks.tuners.scenario import Found, Scenario
from tuning.search.course import Course
from tuning.search.race import Race
from tuning.search.spec import TuningSpec


def mmal(scenario: Scenario, runs: int, seed: int) -> Found:
    course = Course(scenario.space, lambda point: point, scenario.default, scenario.instances)
    race, cost = Race(TuningSpec(runs=runs), course, seed, lambda _: None), scenario.on_blocks(seed)
    rounds, ends = 0, deque[int]()  # the round in which each step under way ends
    while (step := race.ask()) or race.awaited:
        if step:
            ends.append(rounds + 1)
        else:
            rounds = ends.popleft()
            race.tell([cost(*run) for run in race.awaited])
    race.finish()
    assert race.leader is not None
    return Found(race.leader.setting, race.asked, rounds)
