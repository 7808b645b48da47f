"""mmal's tuner, with its default options."""

from collections import deque
from collections.abc import Callable

from benchmarks.tuners.scenario import Scenario, TuningResult
from tuning.search.race import Race
from tuning.search.spec import TuningSpec
from tuning.search.tuner import Tuner
from tuning.search.tuning_problem import SHORT_RUNS_PER_FULL, Result, Run, TuningProblem


def run_tuner(tuner: Tuner, result_of: Callable[[Run], Result]) -> tuple[list[Run], float]:
    """Run a tuner to its end. Return its runs, and their time on unlimited workers, in full runs."""
    asked: list[Run] = []
    rounds, ends = 0.0, deque[float]()  # the round in which each pending step ends
    while (step := tuner.ask()) or tuner.oldest_pending_step:
        if step:
            asked += step
            ends.append(rounds + (1 / SHORT_RUNS_PER_FULL if step[0].short else 1))
        else:
            rounds = max(rounds, ends.popleft())
            tuner.tell(list(map(result_of, tuner.oldest_pending_step)))
    tuner.finish()
    return asked, rounds


def mmal(scenario: Scenario, runs: int, seed: int, sampler: str = "auto") -> TuningResult:
    problem = TuningProblem(
        scenario.space, dict, scenario.default, scenario.instances, short_runs=bool(scenario.short_cost)
    )
    race, cost = Race(TuningSpec(runs=runs, sampler=sampler), problem, seed, lambda _: None), scenario.on_blocks(seed)

    def result_of(run: Run) -> Result:
        if run.short:
            return Result(run.block, cost(run.setting, run.block, 1 / SHORT_RUNS_PER_FULL), "short")
        return Result(run.block, cost(run.setting, run.block))

    rounds = run_tuner(race, result_of)[1]
    assert race.leader is not None
    return TuningResult(race.leader.setting, race.work, round(rounds))
