"""What all tuners share. One asks for runs in steps, and is told their costs a step at a time, in the same order.

It asks ahead as far as its width allows, so workers have runs while it waits or thinks. What it has heard when it
decides follows from counts of runs alone, and never from timing or the number of workers:

    while (runs := tuner.ask()) or tuner.awaited:
        if runs:
            start(runs)
        else:
            tuner.tell(costs_of(tuner.awaited))
    tuner.finish()
"""

import itertools
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable

from threadpoolctl import ThreadpoolController

from tuning.search.proposals import Proposer
from tuning.search.spec import TuningSpec
from tuning.search.surrogate import Surrogate
from tuning.search.trial_pool import Field
from tuning.search.tuning_problem import Request, Trial, TuningProblem

LARGEST_STEP, _REMEMBERED = 128, 256  # in runs and in trials: they keep the cost of a step level
_libraries = ThreadpoolController()  # on matrices this small, threads only fight the workers for the cores


def _request(step: list[tuple[Trial, int]]) -> Request:
    return [(trial.setting, block) for trial, block in step]


class Tuner(ABC):
    def __init__(self, spec: TuningSpec, course: TuningProblem, seed: int, retire: Callable[[Trial], None]) -> None:
        """`retire` hears of each trial that is done."""
        self._spec, self._course = spec, course
        self.field = Field(course, retire)
        self._surrogate = Surrogate(course)
        self._proposer = Proposer(course, spec.sampler, seed, self._surrogate)
        self._steps: deque[list[tuple[Trial, int]]] = deque()  # asked for and not yet heard
        self._step: list[tuple[Trial, int]] = []
        self._remembered: list[Trial] = []  # in the order of their latest costs
        self.asked = self.heard = 0
        self.leader = self.field.default
        self.exhausted = False
        """Whether the sampler has no untried setting left."""
        self.early_end: str | None = None
        """Once it has finished: why it has left runs unused, in words."""

    @abstractmethod
    def _plan_step(self) -> None:
        """Sends trials to blocks, or none if it must hear more first."""

    @abstractmethod
    def _judge(self) -> None:
        """Drops the trials that need no more runs."""

    @abstractmethod
    def _standing(self, trial: Trial) -> float:
        """What it ranks by. Lower is better."""

    @abstractmethod
    def _why_early(self) -> str | None:
        """See `early_end`."""

    def _winner(self) -> Trial:
        return self._ranked()[0]

    @property
    def runs(self) -> int:
        """That it may take in all."""
        affordable = self._course.affordable
        return min(self._spec.runs, self.heard + affordable()) if affordable else self._spec.runs

    @property
    def under_way(self) -> list[Request]:
        """The steps whose costs it has not been told."""
        return list(map(_request, self._steps))

    @property
    def awaited(self) -> Request:
        """The earliest of those."""
        return _request(self._steps[0]) if self._steps else []

    def ask(self) -> Request:
        """The next step. It is empty if the tuner must hear more first, or wants no more."""
        self._step = []
        with _libraries.limit(limits=1):
            self._plan_step()
        if self._step:
            self._steps.append(self._step)
        return _request(self._step)

    def tell(self, costs: list[float]) -> None:
        """Those of the awaited step."""
        self._hear([(trial, block, cost) for (trial, block), cost in zip(self._steps.popleft(), costs, strict=True)])

    def take_over(self, trials: list[Trial]) -> None:
        """Goes on from another tuner's trials, which are numbered from the default on."""
        self.field.take_over(trials)
        runs = [(trial, block, cost) for trial in trials for block, cost in trial.costs.items()]
        self.asked = len(runs)
        self._hear(runs)

    def finish(self) -> None:
        """Afterwards `leader` is the winner. There is none if nothing was run."""
        field = self.field
        field.drop([trial for trial in field.racing if not trial.has_ended_a_run], "failed")
        self.leader = self._winner() if field.racing else self._last_resort()
        self.early_end = self._why_early() if self.heard < self.runs else None
        field.drop([trial for trial in field.racing if trial is not self.leader], "finalist")
        field.drop(field.racing, "winner")

    def _last_resort(self) -> Trial | None:
        """The best tried of those that never failed; else the default, or the earliest."""
        sound = [trial for trial in self._remembered if trial.status != "failed"]
        earliest = self.field.default or min(self._remembered, key=lambda trial: trial.number, default=None)
        return min(sound, key=lambda trial: (-len(trial.costs), trial.score), default=earliest)

    def _send(self, trial: Trial, block: int) -> None:
        trial.pending.add(block)
        self._step.append((trial, block))
        self.asked += 1

    def _newcomers(self, count: int) -> list[Trial]:
        """Up to so many settings that have not been tried."""
        if count <= 0 or self.exhausted:
            return []
        entered = map(self.field.enter, self._proposer.points(count))
        newcomers = list(itertools.islice(filter(None, entered), count))
        self.exhausted = not newcomers
        return newcomers

    def _hear(self, runs: list[tuple[Trial, int, float]]) -> None:
        field = self.field
        self.heard += len(runs)
        for run in runs:
            field.record(*run)
        field.drop([trial for trial in field.racing if field.has_failed(trial)], "failed")
        self._remember([trial for trial, _, _ in runs])
        with _libraries.limit(limits=1):
            self._surrogate.learn(self._remembered)
        self._judge()
        self.leader = next(iter(self._ranked()), None)

    def _remember(self, latest: list[Trial]) -> None:
        """Those that still race, those that had the most runs, and the latest."""
        trials = list(dict.fromkeys(reversed(self._remembered + latest)))[::-1]
        proven = sorted(trials, key=lambda trial: (trial.status != "racing", -len(trial.costs), trial.score))
        kept = set(proven[: _REMEMBERED // 2])
        kept.update([trial for trial in trials if trial not in kept][-_REMEMBERED // 2 :])
        self._remembered = [trial for trial in trials if trial in kept or trial.status == "racing"]

    def _ranked(self) -> list[Trial]:
        """Those that race and have run. Of equals the earlier leads."""
        return sorted((t for t in self.field.racing if t.costs), key=lambda t: (self._standing(t), t.number))
