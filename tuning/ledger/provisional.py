"""What an unfinished campaign has so far, in the form of an edition."""

import json
import sqlite3
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from mmal_core.common.space import Setting
from tuning.ledger.editions import RUN_ORDER, Edition
from tuning.ledger.records import Phase, RunRecord, TrialRecord, trial_from_row


def _shared_seeds(db: sqlite3.Connection, contestants: int) -> dict[str, list[int]]:
    """Return the largest set of finished runs that has the same number of seeds on each of its instances."""
    query = "SELECT instance, seed FROM runs WHERE phase = 'comparison' GROUP BY 1, 2 HAVING count(*) = ?"
    seeds: dict[str, list[int]] = {}
    for instance, seed in db.execute(query, (contestants,)):
        seeds.setdefault(instance, []).append(seed)
    counts = sorted(map(len, seeds.values()), reverse=True)
    _, _, size = max(((n * count, n, count) for n, count in enumerate(counts, 1)), default=(0, 0, 0))
    return {instance: found[:size] for instance, found in seeds.items() if len(found) >= size}


class ProvisionalEdition(Edition):
    """Its `campaign` has only the shared test instances and seeds, and neither equal time nor an ablation.

    The contestants are the defaults, and the winners of the tunings that have finished.
    """

    def __init__(self, db: sqlite3.Connection, *edition: Any) -> None:
        super().__init__(*edition)
        self._db, planned = db, self.planned
        self.unfinished = [label for label, key in self.tuning_keys.items() if self._tunings.winner(key) is None]
        """The tunings of these algorithms have no winner yet."""
        defaults = sum(algorithm.default is not None for algorithm in planned.algorithms.values())
        shared = _shared_seeds(db, defaults + len(self.tuning_keys) - len(self.unfinished) + len(self.class_settings))
        self._shared = json.dumps([(instance, seed) for instance, seeds in shared.items() for seed in seeds])
        test = {name: key for name, key in planned.test.items() if name in shared}
        seeds = max(map(len, shared.values()), default=0)
        self.campaign = planned.changed(test=test, seeds=seeds, equal_time=False, ablation=False)

    @cached_property
    def tuned(self) -> dict[str, Setting]:
        return self._tunings.best_settings(self.planned)

    def trials(self, label: str) -> Iterator[TrialRecord]:
        """Yield the trials by number. Of those that still race, the ledger has only the leader."""
        if label not in self.unfinished:
            yield from super().trials(label)
            return
        rows = self._db.execute("SELECT * FROM trials WHERE algorithm = ? AND class = ''", (label,))
        trials = {row["number"]: trial_from_row(label, row) for row in rows}
        if leader := self._tunings.leader(self.tuning_keys[label], label):
            trials[leader.number] = leader
        yield from (trials[number] for number in sorted(trials))

    def runs(self, ordered: bool = True, phase: Phase = "comparison") -> Iterator[RunRecord]:
        if phase != "comparison":
            return iter(())
        shared = "SELECT json_extract(value, '$[0]'), json_extract(value, '$[1]') FROM json_each(?)"
        clauses = f"WHERE phase = ? AND (instance, run.seed) IN ({shared}) ORDER BY {RUN_ORDER}"
        return self.jobs.runs("runs", clauses, [phase, self._shared])
