"""The final, in which the best trials all run on the same blocks: every block that any trial has had."""

from collections import deque
from collections.abc import Collection, Iterable, Sequence

from tuning.search.blocks import Blocks, Group
from tuning.search.time_budget import TimeBudget
from tuning.search.tuning_problem import MAX_BLOCKS, Trial

_TIME_MARGIN = 1.25


def _missing(trial: Trial, groups: Iterable[Group]) -> list[int]:
    return [block for group in groups for block in group if not trial.has_block(block)]


def _affordable(blocks: Sequence[int], runs: int, time: TimeBudget | None) -> bool:
    return len(blocks) <= runs and (time is None or _TIME_MARGIN * sum(map(time.expected, blocks)) <= time.left)


class Final:
    def __init__(self, blocks: Blocks) -> None:
        self._blocks, self._max_groups = blocks, max(1, MAX_BLOCKS // blocks.group_size)
        self.begun = False
        self.finalists: list[Trial] = []
        self._groups: list[Group] = []
        self._tried: set[tuple[Trial, Group]] = set()
        self.runs: deque[tuple[Trial, Group]] = deque()  # those of the present round that are not yet scheduled

    def plan_round(
        self, contenders: list[Trial], candidates: Collection[Trial], runs: int, width: int, time: TimeBudget | None
    ) -> None:
        """Plan with the `runs` that are left. `contenders` has the most promising first."""
        self.begun = True
        if contenders and contenders[0] not in self.finalists:
            self._admit(contenders, runs, time)
        elif runs < width // 4:  # all workers would wait for a few runs
            return
        self._add_groups(candidates, runs, width, time)
        self._add_runs()

    def _add_runs(self) -> None:
        """Add the runs that the finalists lack. One that was capped for lack of time gets no second try."""
        pairs = ((trial, group) for group in self._groups for trial in self.finalists if trial.status == "racing")
        self.runs += [pair for pair in pairs if _missing(pair[0], [pair[1]]) and pair not in self._tried]
        self._tried.update(self.runs)

    def _admit(self, contenders: list[Trial], runs: int, time: TimeBudget | None) -> None:
        """Choose as many finalists as can meet on all blocks, or else on those of the contender that has the most."""
        usable, veteran = self._blocks.usable, max(contenders, key=lambda trial: trial.runs)
        for groups in (usable, [group for group in usable if not _missing(veteran, [group])]):
            finalists, needed = [], list[int]()
            for trial in dict.fromkeys([*contenders, *(t for t in self.finalists if t.status == "racing")]):
                if _affordable(needed + (missing := _missing(trial, groups)), runs, time):
                    finalists.append(trial)
                    needed += missing
            self.finalists, self._groups = finalists, groups
            if len(finalists) >= min(2, len(contenders)):
                return

    def _add_groups(self, candidates: Collection[Trial], runs: int, width: int, time: TimeBudget | None) -> None:
        """Fill the round with new blocks for the finalists that may still win."""
        racing = [trial for trial in self.finalists if trial.status == "racing"]
        if len(rivals := [trial for trial in racing if trial in candidates]) < 2:
            return
        if needed := [block for trial in racing for block in _missing(trial, self._groups)]:
            rivals = racing  # they have yet to meet
        unmet = (g for g in self._blocks.groups(self._blocks.usable, self._max_groups) if g not in self._groups)
        for group in unmet:
            needed += [block for trial in rivals for block in _missing(trial, [group])]
            if not _affordable(needed, runs, time):
                return
            self.finalists, self._groups = rivals, [*self._groups, group]
            if len(needed) >= width:
                return

    def standings(self, candidates: list[Trial], by_total: bool) -> list[Trial]:
        """Return the finalists that have run on all its blocks, the best first. The earlier one wins a tie.

        With `by_total` the time may have ended early, so half of the blocks suffice, and only shared ones are summed.
        """
        racing = [trial for trial in self.finalists if trial.status == "racing"] or candidates
        most = max(racing, key=lambda trial: len(trial.costs), default=None)
        groups = [group for group in self._blocks.usable if most and most.costs.keys() >= set(group)]
        blocks = {block for group in groups for block in group}
        least = len(blocks) / 2 if by_total else len(blocks)
        compared = [trial for trial in racing if len(blocks & trial.costs.keys()) >= least]
        if by_total:
            shared = sorted(blocks.intersection(*(trial.costs for trial in compared)))
            return sorted(compared, key=lambda trial: (sum(trial.costs[block] for block in shared), trial.number))
        return sorted(compared, key=lambda trial: (trial.score, trial.number))
