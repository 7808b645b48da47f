"""The tuner: batches of settings race the elites over shared blocks, each an (instance, seed) pair.

It is a generator that yields the runs that it needs and is sent their costs. It decides only on whole answers,
so its course does not depend on the number of workers.
"""

import itertools
import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from mmal_core.common.digests import digest
from mmal_core.common.limits import CAMPAIGN_RUNS
from mmal_core.common.space import Setting, Space
from mmal_core.common.validation import Count, Strict, Whole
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


class TuningSpec(Strict):
    runs: Annotated[Whole, Field(ge=1, le=CAMPAIGN_RUNS)] = 1000
    """Solver runs for each algorithm, at most."""
    batch: Annotated[Whole, Field(ge=1, le=10_000)] = _USUAL_BATCH
    sampler: SamplerName = "tpe"
    repeats: Count | None = None
    """In place of racing, every setting meets each training instance so many times."""


@dataclass(eq=False)
class Trial:
    """A setting that has entered, with its cost on each block."""

    number: int
    setting: Setting
    race: int
    costs: dict[int, float] = field(default_factory=dict)
    score: float = 0.0
    status: str = "racing"


Request = list[tuple[Setting, int]]
Steps = Generator[Request, list[float], None]


class Tuner:
    def __init__(
        self,
        spec: TuningSpec,
        space: Space,
        complete: Callable[[Setting], Setting],
        instances: int,
        seed: int,
        retire: Callable[[Trial], None] = lambda _: None,
    ) -> None:
        """`complete` fills a point of the space up to a setting. `retire` hears of each trial that is done."""
        self._spec, self._complete, self._instances, self._retire = spec, complete, instances, retire
        self._proposer = Proposer(space, spec.sampler, seed)
        self.default = self.leader = Trial(0, complete({}), 0)
        self.spent = 0
        self._seen = {digest(self.default.setting)}
        self._remembered, self._alive = [self.default], [self.default]
        self._blocks, self._noise, self._first_race = 0, 0.0, 1

    @property
    def tried(self) -> int:
        return len(self._seen)

    def take_over(self, trials: list[Trial]) -> None:
        """Goes on from another tuner's trials, which are numbered from the default on. Its last race ends here."""
        self.default, self._remembered = trials[0], list(trials)
        self._alive = [trial for trial in trials if trial.status == "racing"]
        self._seen = {digest(trial.setting) for trial in trials}
        self.spent = sum(len(trial.costs) for trial in trials)
        self._blocks = 1 + max((block for trial in trials for block in trial.costs), default=-1)
        self._first_race = 1 + max(trial.race for trial in trials)
        self._remembered = self._worth_remembering()
        self._judge(list(self._alive))
        self._drop_to(_ELITES)

    def steps(self) -> Steps:
        """Afterwards `leader` is the winner."""
        yield from self._sweep() if self._spec.repeats else self._races()
        for trial in self._alive:
            trial.status = "winner" if trial is self.leader else "finalist"
            self._retire(trial)
        if self.default not in self._alive:
            self._retire(self.default)

    def _sweep(self) -> Steps:
        blocks = list(range(self._instances * (self._spec.repeats or 1)))
        yield from self._run([self.default], blocks)
        for race in itertools.count(self._first_race):
            newcomers = yield from self._enter(
                min(self._spec.batch, (self._spec.runs - self.spent) // len(blocks)), race
            )
            if not newcomers:
                break
            yield from self._run(newcomers, blocks)
            self._drop_to(_ELITES)

    def _races(self) -> Steps:
        limit = self._spec.runs - min(_FINAL_MOST, math.ceil(_FINAL_SHARE * self._spec.runs))
        for race in itertools.count(self._first_race):
            room = limit - self.spent - len(self._alive) - 1
            wanted = min(self._spec.batch * 2, room // 3) if race == 1 else min(self._spec.batch, room // 2)
            newcomers = yield from self._enter(wanted, race)
            if not newcomers:
                break
            yield from self._race(newcomers, limit)
            if not self._alive:
                return
        yield from self._final()

    def _race(self, newcomers: list[Trial], limit: int) -> Steps:
        """A new block for all, then the earlier ones, where the elites' costs are known already."""
        self._blocks += 1
        known = list(range(self._blocks))[::-1][: len(newcomers) + 2]
        yield from self._run({*self._alive, self.default}, known[:1])
        for step in itertools.count(1):
            self._drop_behind(_DROP_Z)
            challengers = [t for t in self._ranked() if t in newcomers]
            # Settings that tie would race for ever, so each step affords half as many.
            for trial in challengers[len(newcomers) // 2**step + 1 :]:
                self._drop(trial)
            if step == len(known) < 4:
                known.append(self._blocks)
                self._blocks += 1
            needed = sum(known[step] not in t.costs for t in self._alive) if step < len(known) else 0
            if not needed or self.spent + needed > limit or not set(newcomers) & set(self._alive):
                break
            yield from self._run(self._alive, [known[step]])
        self._drop_to(_ELITES)

    def _final(self) -> Steps:
        """The elites and the default first catch up on the latest blocks, and then meet new ones."""
        if self.default not in self._alive and self.default.status != "failed":
            self._alive.append(self.default)
        latest = range(self._blocks - 1, max(self._blocks - self._instances, 0) - 1, -1)
        blocks = [*latest, *range(self._blocks, self._blocks + _FINAL_MOST)]
        while blocks and (len(self._alive) > 1 or not self.spent):
            # A large batch means many workers, so it also means several blocks to a step.
            step = blocks[: max(1, (self._spec.batch - _USUAL_BATCH) // len(self._alive))]
            while sum(block not in t.costs for t in self._alive for block in step) > self._spec.runs - self.spent:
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
            setting = self._complete(point)
            if (key := digest(setting)) not in self._seen:
                newcomers.append(Trial(len(self._seen), setting, race))
                self._seen.add(key)
                yield []
        self._remembered = self._worth_remembering() + newcomers
        self._alive += newcomers
        return newcomers

    def _worth_remembering(self) -> list[Trial]:
        best = sorted(self._remembered, key=lambda trial: trial.score)[: _REMEMBERED // 2]
        kept = {self.default, *self._alive, *best, *self._remembered[-_REMEMBERED // 2 :]}
        return [t for t in self._remembered if t in kept]

    def _run(self, trials: list[Trial] | set[Trial], blocks: list[int]) -> Steps:
        ordered = sorted((t for t in trials if t.status != "failed"), key=lambda trial: trial.number)
        pairs = [(trial, block) for trial in ordered for block in blocks if block not in trial.costs]
        costs = yield [(trial.setting, block) for trial, block in pairs]
        self.spent += len(pairs)
        for (trial, block), cost in zip(pairs, costs, strict=True):
            trial.costs[block] = cost
        self._judge(ordered)

    def _judge(self, ran: list[Trial]) -> None:
        """Scores all anew, after these have had runs."""
        recent = [dict(itertools.islice(reversed(t.costs.items()), _REMEMBERED_RUNS)) for t in self._remembered]
        scores = score([t.costs for t in self._remembered] if self._spec.repeats else recent, self._instances)
        for trial, effect in zip(self._remembered, scores.effects.tolist(), strict=True):
            trial.score = effect
        self._noise = scores.noise
        for trial in ran:
            if math.inf in trial.costs.values():
                self._drop(trial, "failed")
        self.leader = self._ranked()[0] if self._alive else self.default

    def _ranked(self) -> list[Trial]:
        """Of equals the earlier leads, and so the default wins a tie."""
        return sorted(self._alive, key=lambda trial: (trial.score, trial.number))

    def _drop(self, trial: Trial, status: str = "dropped") -> None:
        trial.status = status
        if trial in self._alive:
            self._alive.remove(trial)
            if trial is not self.default:  # it runs in every race, and comes back for the last
                self._retire(trial)

    def _drop_to(self, count: int) -> None:
        for trial in self._ranked()[count:]:
            self._drop(trial)

    def _drop_behind(self, z: float) -> None:
        for trial in self._ranked()[1:]:
            runs = (min(len(t.costs), _REMEMBERED_RUNS) for t in (trial, self.leader))
            if trial.score - self.leader.score > z * self._noise * math.sqrt(sum(1 / n for n in runs)):
                self._drop(trial)
