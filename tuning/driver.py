"""Runs a plan: tunes its algorithms side by side, and compares default and tuned settings."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from threading import Thread

from mmal_core.budget import Budget
from mmal_core.pareto import pilot
from mmal_core.problem import Problem
from mmal_core.runner import run
from tuning.jobs import Case, Job, Outcome, Setting, digest, seed_for
from tuning.ledger import Ledger, TrialRecord
from tuning.plan import Entry, Plan
from tuning.pool import Pool
from tuning.race import Contestant, Tuner
from tuning.scheduler import Scheduler, Task

_log = logging.getLogger("mmal")
_SEEDS_PER_TASK = 100


@dataclass
class Status:
    """For a progress display."""

    total: int
    tuners: dict[str, Tuner]
    done: int = 0
    computed: int = 0
    """Of the runs done, those that were not in the ledger."""
    failed: int = 0
    record: str = ""
    """The latest best value on any instance, in words."""


def _framed(case: Case, ledger: Ledger) -> Case:
    if not case.pareto:
        return case
    with suppress(KeyError):
        return replace(case, frame=ledger.case(case.key).frame)
    return replace(case, frame=pilot(Problem(case.instance, case.goals)))


def _compile(plan: Plan) -> None:
    """Fills the kernel cache, so that local workers do not each compile the same."""
    problem = Problem(plan.test[0].instance, plan.test[0].goals)
    for entry in plan.entries:
        if entry.algorithm.random and entry.method.plugin is None:
            run(entry.algorithm, problem, entry.algorithm.setting(entry.fixed), Budget(evaluations=300), 0)


class Driver:
    def __init__(self, plan: Plan, ledger: Ledger, pool: Pool, show: Callable[[Status], None]) -> None:
        cases = {case.key: case for case in (*plan.train, *plan.test)}
        frames = {key: _framed(case, ledger).frame for key, case in cases.items()}
        train, test = ([replace(case, frame=frames[case.key]) for case in part] for part in (plan.train, plan.test))
        # The order of blocks follows from the instances' content, not from their names or the file's order.
        train.sort(key=lambda case: digest(plan.seed, case.key))
        self._plan, self._ledger, self._pool, self._show = (replace(plan, train=train, test=test), ledger, pool, show)
        self._scheduler = Scheduler(ledger, pool, self._advanced)
        self._causes: set[str] = set()
        self._best: dict[str, float] = {}
        self.status = Status(sum(map(plan.runs, plan.entries)), {})
        ledger.begin(plan.outline(), [*train, *test], [entry.method for entry in plan.entries])

    def run(self) -> None:
        if self._pool.address is None and not self._ledger.job_keys():
            compiling = Thread(target=_compile, args=[self._plan], daemon=True)
            compiling.start()
            self._pool.start()
            compiling.join()
        for entry in self._plan.entries:
            if entry.space:
                self._scheduler.add(self._tune(entry), urgent=True)
            self._compare(entry, "default", entry.complete({}))
        self._scheduler.run()
        tuners = self.status.tuners
        self._ledger.set_note("tuned", {label: tuner.leader.setting for label, tuner in tuners.items()})

    def _advanced(self, answered: int, results: list[tuple[Job, Outcome]]) -> None:
        if results and not self.status.computed:
            self._check_batch()
        self.status.done += answered
        self.status.computed += len(results)
        for job, outcome in results:
            if outcome.value is not None:
                cost = -outcome.value if job.case.pareto else outcome.value
                if cost < self._best.get(job.case.key, math.inf):
                    self._best[job.case.key] = cost
                    measure = "hypervolume " if job.case.pareto else ""
                    self.status.record = f"{measure}{outcome.value:.6g} on {job.case.name}, by {job.method.name}"
            elif outcome.error is not None:
                self.status.failed += 1
                if outcome.error not in self._causes and len(self._causes) < 10:
                    self._causes.add(outcome.error)
                    _log.warning("A run on %s failed: %s", job.case.name, outcome.error)
        self._show(self.status)

    def _check_batch(self) -> None:
        """A race starts with its whole batch and soon has a third of it left."""
        spec, races = self._plan.tuning, len(self.status.tuners)
        if spec and races and not spec.repeats and self._pool.slots > max(2, races * spec.batch // 2):
            _log.warning(
                "tuning.batch is %d, too small to keep %d workers busy while tuning. About %d would.",
                *(spec.batch, self._pool.slots, math.ceil(3 * self._pool.slots / races)),
            )

    def _job(self, entry: Entry, setting: Setting, case: Case, seed: int) -> Job:
        return Job(case, entry.method, setting, self._plan.budget, seed if entry.algorithm.random else 0)

    def _tune(self, entry: Entry) -> Task:
        plan, train = self._plan, self._plan.train
        assert plan.tuning is not None
        sign = -1 if train[0].pareto else 1  # a hypervolume is better the larger it is

        def job(setting: Setting, block: int) -> Job:
            case = train[block % len(train)]
            return self._job(entry, setting, case, seed_for(plan.seed, "tuning", case, block // len(train)))

        def retire(done: Contestant) -> None:
            runs = [(b, train[b % len(train)].name, None if c == math.inf else sign * c) for b, c in done.costs.items()]
            record = TrialRecord(entry.label, done.number, done.race, done.status, done.score, done.setting, runs)
            self._ledger.add_trial(record)

        tuner = self.status.tuners[entry.label] = Tuner(
            plan.tuning, entry.space, entry.complete, len(train), plan.seed, retire
        )
        steps = tuner.steps()
        with suppress(StopIteration):
            request = next(steps)
            while True:
                values = yield [job(*pair) for pair in request]
                request = steps.send([math.inf if value is None else sign * value for value in values])
        self.status.total -= plan.tuning.runs - tuner.spent
        self._compare(entry, "tuned", tuner.leader.setting)

    def _compare(self, entry: Entry, name: str, setting: Setting) -> None:
        def task(case: Case, replicates: range) -> Task:
            seeds = [seed_for(self._plan.seed, "comparison", case, replicate) for replicate in replicates]
            jobs = [self._job(entry, setting, case, seed) for seed in seeds]
            yield jobs
            self._ledger.add_runs((entry.label, name, case.name, s, j.key) for s, j in zip(seeds, jobs, strict=True))

        for case in self._plan.test:
            for first in range(0, self._plan.seeds, _SEEDS_PER_TASK):
                replicates = range(first, min(first + _SEEDS_PER_TASK, self._plan.seeds))
                self._scheduler.add(task(case, replicates), urgent=False)
