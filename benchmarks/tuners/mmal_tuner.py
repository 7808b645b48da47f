"""mmal's tuner, with its default options."""

from collections import deque
from collections.abc import Callable

from benchmarks.tuners.scenario import BOUND_DIGITS, MAX_BOUND, Scenario, TuningResult
from tuning.search.race import Race
from tuning.search.spec import TuningSpec
from tuning.search.tuner import Tuner
from tuning.search.tuning_problem import SHORT_RUNS_PER_FULL, Result, Run, TimeRules, TuningProblem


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


def mmal(scenario: Scenario, work: int, seed: int, sampler: str = "auto", cuts: bool = True) -> TuningResult:
    """Without `cuts` there are neither short runs nor capped ones."""
    time = TimeRules(work, MAX_BOUND if cuts else None, BOUND_DIGITS) if scenario.capped_cost else None
    short_runs = cuts and scenario.short_cost is not None
    problem = TuningProblem(
        scenario.space, dict, scenario.default, scenario.instances, short_runs=short_runs, time=time
    )
    spec, cost = TuningSpec(runs=1000 * work if time else work, sampler=sampler), scenario.on_blocks(seed)

    def result_of(run: Run) -> Result:
        if run.short:
            return Result(run.block, cost(run.setting, run.block, 1 / SHORT_RUNS_PER_FULL), "short")
        value = cost(run.setting, run.block, bound=run.bound)
        return Result(run.block, value, "capped" if value == run.bound else "full", seconds=value if time else None)

    rounds = run_tuner(race := Race(spec, problem, seed, lambda _: None), result_of)[1]
    assert race.leader is not None
    return TuningResult(race.leader.setting, race.work, round(rounds))
