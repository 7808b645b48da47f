"""The tuner: batches of settings race the elites over shared blocks, each an (instance, seed) pair.

It is a generator that yields the runs that it needs and is sent their costs. It decides only on whole answers,
so its course does not depend on the number of workers.
"""

import itertools
import math
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import Annotated

from pydantic import Field

from mmal_core.common.digests import digest
from mmal_core.common.errors import InputError
from mmal_core.common.limits import CAMPAIGN_RUNS
from mmal_core.common.space import Setting
from mmal_core.common.validation import Count, Strict, Whole
from tuning.search.course import REJECTED, Course, Trial
from tuning.search.proposals import Proposer, SamplerName
from tuning.search.scoring import score
from tuning.search.surrogate import Observation

FEWEST_RUNS = 10
_USUAL_BATCH = 8
_ELITES = 3
_DROP_Z = 1.28  # one-sided, at 10%
_FINAL_Z = 2.33  # at 1%: the last race has no later one to mend a mistake
_FINAL_SHARE, _FINAL_MOST = 0.15, 400
_REMEMBERED, _REMEMBERED_RUNS = 200, 100  # bounds on what is scored, which keep the cost of a race level
Batch = Annotated[Whole, Field(ge=1, le=10_000)]


class TuningSpec(Strict):
    runs: Annotated[Whole, Field(ge=1, le=CAMPAIGN_RUNS)] = 1000
    """Solver runs for each algorithm, at most."""
    batch: Batch = _USUAL_BATCH
    sampler: SamplerName = "tpe"
    repeats: Count | None = None
    """In place of racing, every setting meets each training instance so many times."""


Request = list[tuple[Setting, int]]
Steps = Generator[Request, list[float], None]


class Tuner:
    def __init__(
        self, spec: TuningSpec, course: Course, seed: int, retire: Callable[[Trial], None] = lambda _: None
    ) -> None:
        """`retire` hears of each trial that is done."""
        self._spec, self._course, self._retire = spec, course, retire
        self._proposer = Proposer(course.space, spec.sampler, seed, course.starts)
        self.default = self.leader = None if course.default is None else Trial(0, course.default, 0)
        self.spent = 0
        self._remembered, self._alive = self._baseline, self._baseline
        self._seen = {digest(trial.setting) for trial in self._alive}
        self._blocks, self._noise, self._first_race = 0, 0.0, 1
        self._most_blocks = course.instances if course.deterministic else CAMPAIGN_RUNS
        self._solved: set[int] = set()  # the instances on which some run has ended
        self.works = False
        """Whether any run has given an answer, be it a rejection."""

    @property
    def tried(self) -> int:
        return len(self._seen)

    @property
    def runs(self) -> int:
        """That it may take in all."""
        return (
            min(self._spec.runs, self.spent + self._course.affordable()) if self._course.affordable else self._spec.runs
        )

    @property
    def _baseline(self) -> list[Trial]:
        return [self.default] if self.default else []

    def take_over(self, trials: list[Trial]) -> None:
        """Goes on from another tuner's trials, which are numbered from the default on. Its last race ends here."""
        self.default, self._remembered = self.default and trials[0], list(trials)
        self._alive = [trial for trial in trials if trial.status == "racing"]
        self._seen = {digest(trial.setting) for trial in trials}
        self._blocks = 1 + max((block for trial in trials for block in trial.costs), default=-1)
        self._first_race = 1 + max((trial.race for trial in trials), default=0)
        self._record([(trial, block, cost) for trial in trials for block, cost in trial.costs.items()])
        self._remembered = self._worth_remembering()
        self._judge()
        self._drop_to(_ELITES)

    def steps(self) -> Steps:
        """Afterwards `leader` is the winner. There is none if nothing was run."""
        yield from self._sweep() if self._spec.repeats else self._races()
        for trial in list(self._alive):
            if not trial.has_ended_a_run:
                self._drop(trial, "failed")
        self.leader = self._ranked()[0] if self._alive else self._last_resort()
        for trial in self._alive:
            trial.status = "winner" if trial is self.leader else "finalist"
            self._retire(trial)
        if self.default and self.default not in self._alive:
            self._retire(self.default)

    def _last_resort(self) -> Trial | None:
        """The best tried of those that never failed; else the default, or the first."""
        sound = [trial for trial in self._remembered if trial.status != "failed"]
        first = self._remembered[0] if self._remembered else None
        return min(sound, key=lambda trial: (-len(trial.costs), trial.score), default=first)

    def _sweep(self) -> Steps:
        blocks = list(range(self._course.instances * (self._spec.repeats or 1)))
        yield from self._run(self._baseline, blocks)
        for race in itertools.count(self._first_race):
            newcomers = yield from self._enter(
                min(self._spec.batch, (self._spec.runs - self.spent) // len(blocks)), race
            )
            if not newcomers:
                break
            yield from self._run(newcomers, blocks)
            self._drop_to(_ELITES)

    @property
    def _before_final(self) -> int:
        """The runs that the races may take."""
        return self.runs - min(_FINAL_MOST, math.ceil(_FINAL_SHARE * self.runs))

    def _races(self) -> Steps:
        if self._course.affordable and not self.spent:  # one run shows how many there is time for
            yield from self._enter(1 - len(self._alive), 1)
            yield from self._run(self._alive, [0])
        for race in itertools.count(self._first_race):
            room = self._before_final - self.spent - len(self._alive) - 1
            wanted = min(self._spec.batch * 2, room // 3) if race == 1 else min(self._spec.batch, room // 2)
            newcomers = yield from self._enter(wanted, race)
            if not newcomers:
                break
            yield from self._race(newcomers, race)
            if not self.works:
                return
        yield from self._final()

    def _race(self, newcomers: list[Trial], race: int) -> Steps:
        """A new block for all, then the earlier ones, where the elites' costs are known already.

        Once there are no new ones, the races take turns in which block they begin with.
        """
        first = self._blocks if self._blocks < self._most_blocks else race % self._blocks
        self._blocks = max(self._blocks, first + 1)
        known = [(first - back) % self._blocks for back in range(min(self._blocks, len(newcomers) + 2))]
        yield from self._run({*self._alive, *self._baseline}, known[:1])
        for step in itertools.count(1):
            self._drop_behind(_DROP_Z)
            challengers = [t for t in self._ranked() if t in newcomers]
            # Settings that tie would race for ever, so each step affords half as many.
            for trial in challengers[len(newcomers) // 2**step + 1 :]:
                self._drop(trial)
            if step == len(known) < 4 and self._blocks < self._most_blocks:
                known.append(self._blocks)
                self._blocks += 1
            needed = sum(known[step] not in t.costs for t in self._alive) if step < len(known) else 0
            if not needed or self.spent + needed > self._before_final or not set(newcomers) & set(self._alive):
                break
            yield from self._run(self._alive, [known[step]])
        self._drop_to(_ELITES)

    def _final(self) -> Steps:
        """The elites and the default first catch up on the latest blocks, and then meet new ones."""
        self._alive += [trial for trial in self._baseline if trial not in self._alive and trial.status != "failed"]
        latest = range(self._blocks - 1, max(self._blocks - self._course.instances, 0) - 1, -1)
        blocks = [*latest, *range(self._blocks, min(self._blocks + _FINAL_MOST, self._most_blocks))]
        while blocks and (len(self._alive) > 1 or (self._alive and not self.spent)):
            # A large batch means many workers, so it also means several blocks to a step.
            step = blocks[: max(1, (self._spec.batch - _USUAL_BATCH) // len(self._alive))]
            while sum(block not in t.costs for t in self._alive for block in step) > self.runs - self.spent:
                step.pop()
            if not step:
                break
            del blocks[: len(step)]
            yield from self._run(self._alive, step)
            self._drop_behind(_FINAL_Z)

    def _enter(self, count: int, race: int) -> Generator[Request, list[float], list[Trial]]:
        """Up to so many settings that have not been tried. Its empty requests let the caller feed workers meanwhile."""
        newcomers: list[Trial] = []
        history = [Observation(t.setting, t.score, self._noise**2 / len(t.costs)) for t in self._remembered if t.costs]
        points = self._proposer.points(history, count)
        while len(newcomers) < count and (point := next(points, None)) is not None:
            if (setting := self._completed(point)) is not None and (key := digest(setting)) not in self._seen:
                newcomers.append(Trial(len(self._seen), setting, race))
                self._seen.add(key)
                yield []
        self._remembered = self._worth_remembering() + newcomers
        self._alive += newcomers
        return newcomers

    def _completed(self, point: Setting) -> Setting | None:
        with suppress(InputError):  # bounds that depend on others may reach beyond what the algorithm takes
            return self._course.complete(point)
        return None

    def _worth_remembering(self) -> list[Trial]:
        best = sorted(self._remembered, key=lambda trial: trial.score)[: _REMEMBERED // 2]
        kept = {*self._baseline, *self._alive, *best, *self._remembered[-_REMEMBERED // 2 :]}
        return [t for t in self._remembered if t in kept]

    def _run(self, trials: list[Trial] | set[Trial], blocks: list[int]) -> Steps:
        ordered = sorted((t for t in trials if t.status != "failed"), key=lambda trial: trial.number)
        pairs = [(trial, block) for trial in ordered for block in blocks if block not in trial.costs]
        costs = yield [(trial.setting, block) for trial, block in pairs]
        self._record([(trial, block, cost) for (trial, block), cost in zip(pairs, costs, strict=True)])
        if self._remembered:
            self._judge()

    def _record(self, runs: list[tuple[Trial, int, float]]) -> None:
        self.spent += len(runs)
        for trial, block, cost in runs:
            trial.costs[block] = math.inf if cost == REJECTED else cost
            trial.rejected |= cost == REJECTED
            self.works |= cost != math.inf
            if math.isfinite(cost):
                self._solved.add(block % self._course.instances)

    def _has_failed(self, trial: Trial) -> bool:
        """While no run on an instance has ended, the fault may be the instance's, and is held against no setting."""
        failures = {block % self._course.instances for block, cost in trial.costs.items() if cost == math.inf}
        return trial.rejected or bool(failures & self._solved)

    def _judge(self) -> None:
        """Scores all anew."""
        recent = [dict(itertools.islice(reversed(t.costs.items()), _REMEMBERED_RUNS)) for t in self._remembered]
        scores = score([t.costs for t in self._remembered] if self._spec.repeats else recent, self._course.instances)
        for trial, effect in zip(self._remembered, scores.effects.tolist(), strict=True):
            trial.score = effect
        self._noise = scores.noise
        for trial in sorted({*self._alive, *self._baseline}, key=lambda trial: trial.number):
            if self._has_failed(trial):
                self._drop(trial, "failed")
        self.leader = self._ranked()[0] if self._alive else self.default

    def _ranked(self) -> list[Trial]:
        """Of equals the earlier leads, and so the default wins a tie."""
        return sorted(self._alive, key=lambda trial: (trial.score, trial.number))

    def _drop(self, trial: Trial, status: str = "dropped") -> None:
        trial.status = status if trial.has_ended_a_run else "failed"
        if trial in self._alive:
            self._alive.remove(trial)
            if trial is not self.default:  # it runs in every race, and comes back for the last
                self._retire(trial)

    def _drop_to(self, count: int) -> None:
        for trial in self._ranked()[count:]:
            self._drop(trial)

    def _drop_behind(self, z: float) -> None:
        ranked = self._ranked()
        for trial in ranked[1:]:
            runs = (min(len(t.costs), _REMEMBERED_RUNS) for t in (trial, ranked[0]))
            if trial.score - ranked[0].score > z * self._noise * math.sqrt(sum(1 / n for n in runs)):
                self._drop(trial)
