"""The tuner: batches of settings race the elites over shared blocks, each an (instance, seed) pair.

It is a generator that yields the runs that it needs and is sent their costs. It decides only on whole answers,
so its course does not depend on the number of workers, and replaying it against the ledger resumes it.
"""

import itertools
import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from mmal_core.limits import CAMPAIGN_RUNS
from mmal_core.space import Space
from mmal_core.validation import Count, Strict, Whole
from tuning.jobs import Setting, digest
from tuning.proposals import Proposer, SamplerName
from tuning.scoring import score
from tuning.surrogate import Observation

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
class Contestant:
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
        retire: Callable[[Contestant], None] = lambda _: None,
    ) -> None:
        """`complete` fills a point of the space up to a setting. `retire` hears of each contestant that is done."""
        self._spec, self._complete, self._instances, self._retire = spec, complete, instances, retire
        self._proposer = Proposer(space, spec.sampler, seed)
        self.default = self.leader = Contestant(0, complete({}), 0)
        self.spent = 0
        self._seen = {digest(self.default.setting)}
        self._remembered, self._alive = [self.default], [self.default]
        self._blocks, self._noise = 0, 0.0

    @property
    def tried(self) -> int:
        return len(self._seen)

    def steps(self) -> Steps:
        """Afterwards `leader` is the winner."""
        yield from self._sweep() if self._spec.repeats else self._races()
        for contestant in self._alive:
            contestant.status = "winner" if contestant is self.leader else "finalist"
            self._retire(contestant)
        if self.default not in self._alive:
            self._retire(self.default)

    def _sweep(self) -> Steps:
        blocks = list(range(self._instances * (self._spec.repeats or 1)))
        yield from self._run([self.default], blocks)
        for race in itertools.count(1):
            newcomers = yield from self._enter(
                min(self._spec.batch, (self._spec.runs - self.spent) // len(blocks)), race
            )
            if not newcomers:
                break
            yield from self._run(newcomers, blocks)
            self._drop_to(_ELITES)

    def _races(self) -> Steps:
        limit = self._spec.runs - min(_FINAL_MOST, math.ceil(_FINAL_SHARE * self._spec.runs))
        for race in itertools.count(1):
            room = limit - self.spent - len(self._alive) - 1
            wanted = min(self._spec.batch * 2, room // 3) if race == 1 else min(self._spec.batch, room // 2)
            newcomers = yield from self._enter(wanted, race)
            if not newcomers:
                break
            yield from self._race(newcomers, limit)
            if not self._alive:
                return
        yield from self._final()

    def _race(self, newcomers: list[Contestant], limit: int) -> Steps:
        """A new block for all, then the earlier ones, where the elites' costs are known already."""
        self._blocks += 1
        known = list(range(self._blocks))[::-1][: len(newcomers) + 2]
        yield from self._run({*self._alive, self.default}, known[:1])
        for step in itertools.count(1):
            self._drop_behind(_DROP_Z)
            challengers = [c for c in self._ranked() if c in newcomers]
            # Settings that tie would race for ever, so each step affords half as many.
            for contestant in challengers[len(newcomers) // 2**step + 1 :]:
                self._drop(contestant)
            if step == len(known) < 4:
                known.append(self._blocks)
                self._blocks += 1
            needed = sum(known[step] not in c.costs for c in self._alive) if step < len(known) else 0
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
            while sum(block not in c.costs for c in self._alive for block in step) > self._spec.runs - self.spent:
                step.pop()
            if not step:
                break
            del blocks[: len(step)]
            yield from self._run(self._alive, step)
            self._drop_behind(_FINAL_Z)

    def _enter(self, count: int, race: int) -> Generator[Request, list[float], list[Contestant]]:
        """Up to so many settings that have not been tried. Its empty requests let the caller feed workers meanwhile."""
        newcomers: list[Contestant] = []
        history = [Observation(c.setting, c.score, self._noise**2 / len(c.costs)) for c in self._remembered if c.costs]
        points = self._proposer.points(history, count)
        while len(newcomers) < count and (point := next(points, None)) is not None:
            setting = self._complete(point)
            if (key := digest(setting)) not in self._seen:
                newcomers.append(Contestant(len(self._seen), setting, race))
                self._seen.add(key)
                yield []
        best = sorted(self._remembered, key=lambda contestant: contestant.score)[: _REMEMBERED // 2]
        kept = {self.default, *self._alive, *best, *self._remembered[-_REMEMBERED // 2 :]}
        self._remembered = [c for c in self._remembered if c in kept] + newcomers
        self._alive += newcomers
        return newcomers

    def _run(self, contestants: list[Contestant] | set[Contestant], blocks: list[int]) -> Steps:
        ordered = sorted((c for c in contestants if c.status != "failed"), key=lambda contestant: contestant.number)
        pairs = [(contestant, block) for contestant in ordered for block in blocks if block not in contestant.costs]
        costs = yield [(contestant.setting, block) for contestant, block in pairs]
        self.spent += len(pairs)
        for (contestant, block), cost in zip(pairs, costs, strict=True):
            contestant.costs[block] = cost
        recent = [dict(itertools.islice(reversed(c.costs.items()), _REMEMBERED_RUNS)) for c in self._remembered]
        scores = score([c.costs for c in self._remembered] if self._spec.repeats else recent, self._instances)
        for contestant, effect in zip(self._remembered, scores.effects.tolist(), strict=True):
            contestant.score = effect
        self._noise = scores.noise
        for (contestant, _), cost in zip(pairs, costs, strict=True):
            if cost == math.inf:
                self._drop(contestant, "failed")
        self.leader = self._ranked()[0] if self._alive else self.default

    def _ranked(self) -> list[Contestant]:
        """Of equals the earlier leads, and so the default wins a tie."""
        return sorted(self._alive, key=lambda contestant: (contestant.score, contestant.number))

    def _drop(self, contestant: Contestant, status: str = "dropped") -> None:
        contestant.status = status
        if contestant in self._alive:
            self._alive.remove(contestant)
            if contestant is not self.default:  # it runs in every race, and comes back for the last
                self._retire(contestant)

    def _drop_to(self, count: int) -> None:
        for contestant in self._ranked()[count:]:
            self._drop(contestant)

    def _drop_behind(self, z: float) -> None:
        for contestant in self._ranked()[1:]:
            runs = (min(len(c.costs), _REMEMBERED_RUNS) for c in (contestant, self.leader))
            if contestant.score - self.leader.score > z * self._noise * math.sqrt(sum(1 / n for n in runs)):
                self._drop(contestant)
