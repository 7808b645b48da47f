"""The blocks on which a race takes place. They come in groups, on all of whose blocks a setting runs together."""

from collections.abc import Iterator

from tuning.search.trial_pool import TrialPool
from tuning.search.tuning_problem import MAX_BLOCKS, TuningProblem

Group = tuple[int, ...]
_RUNS_PER_BLOCK, _MIN_RUNS_FOR_TWO = 16, 10


class Blocks:
    def __init__(self, problem: TuningProblem, pool: TrialPool) -> None:
        self._problem, self._pool = problem, pool
        self._groups = problem.groups or [[instance] for instance in range(problem.instances)]
        self.group_size = len(self._groups[0])
        self._opened: list[Group] = []
        used = {block for trial in pool.racing for block in trial.costs}
        while used and self._open_next() is not None:
            used.difference_update(self._opened[-1])

    def max_groups(self, runs: int) -> int:
        """Return how many groups a tuning of so many runs may use, so that its final can bring two trials to all."""
        least = 2 if runs >= _MIN_RUNS_FOR_TWO * self.group_size else 1
        most = max(least, min(runs // _RUNS_PER_BLOCK, MAX_BLOCKS) // self.group_size)
        return min(most, len(self._groups)) if self._problem.deterministic else most

    def _open_next(self) -> Group | None:
        """Open one more group, unless a deterministic target has met all instances."""
        replicate, position = divmod(len(self._opened), len(self._groups))
        if replicate and self._problem.deterministic:
            return None
        self._opened.append(tuple(replicate * self._problem.instances + block for block in self._groups[position]))
        return self._opened[-1]

    def _without_suspects(self, group: Group) -> Group:
        return tuple(block for block in group if not self._pool.is_suspect(block))

    @property
    def usable(self) -> list[Group]:
        """Return the opened groups, without the instances that have only failed."""
        return [kept for group in self._opened if (kept := self._without_suspects(group))]

    @property
    def doubtful(self) -> list[int]:
        """Return the first block of each instance that has only failed, but is not yet set aside."""
        first = (block for group in self._opened[: len(self._groups)] for block in group)
        return [block for block in first if self._pool.is_suspect(block) and not self._pool.is_set_aside(block)]

    def groups(self, usable: list[Group], most: int) -> Iterator[Group]:
        """Yield the `usable` groups, and then add new ones to them until there are `most`."""
        yield from tuple(usable)
        while len(usable) < most and (group := self._open_next()) is not None:
            if kept := self._without_suspects(group):
                usable.append(kept)
                yield kept
