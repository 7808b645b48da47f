"""The tuner's decisions. Campaigns of one folder share a tuning if they ask for the same."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import replace

from mmal_core.common.space import Setting
from tuning.ledger.campaign_record import CampaignRecord
from tuning.ledger.records import TrialRecord, trial_from_row
from tuning.ledger.schema import insert

AskedRun = tuple[Setting, int, bool, float | None, float | None]
"""A tuner has asked for this setting and block, as a short run or not, with this bound and time limit."""
_ASKED_COLUMNS = ("block", "short", "bound", "time_limit")


def leader_history_note(key: str) -> str:
    return f"leads {key}"


class Tunings:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def winner(self, key: str) -> Setting | None:
        """Return the winning setting, or None if the tuning has not finished."""
        row = self._db.execute("SELECT params FROM tuning_winners WHERE tuning = ?", (key,)).fetchone()
        return json.loads(row["params"]) if row else None

    def leader(self, key: str, label: str) -> TrialRecord | None:
        """Return the trial that leads an unfinished tuning, once it has a result."""
        row = self._db.execute("SELECT * FROM tuning_leaders WHERE tuning = ?", (key,)).fetchone()
        return trial_from_row(label, row) if row else None

    def set_leader(self, key: str, trial: TrialRecord) -> None:
        with self._db:
            insert(self._db, "tuning_leaders", [{"tuning": key} | replace(trial, status="leader").columns()], "REPLACE")

    def leader_history(self, key: str) -> list[tuple[int, int]]:
        """Return the work and the trial's number at each change of the leader. An earlier mmal kept none."""
        row = self._db.execute("SELECT content FROM notes WHERE name = ?", (leader_history_note(key),)).fetchone()
        return [(work, number) for work, number in json.loads(row["content"])] if row else []

    def set_leader_history(self, key: str, history: list[tuple[int, int]]) -> None:
        with self._db:
            insert(self._db, "notes", [{"name": leader_history_note(key), "content": json.dumps(history)}], "REPLACE")

    def best_settings(self, campaign: CampaignRecord) -> dict[str, Setting]:
        """Return the winner, or else the leader, of each of the campaign's tunings that has one."""
        query = """
            SELECT params FROM tuning_winners WHERE tuning = :key
            UNION ALL SELECT params FROM tuning_leaders WHERE tuning = :key"""
        rows = {label: self._db.execute(query, {"key": key}).fetchone() for label, key in campaign.tuning_keys.items()}
        return {label: json.loads(row["params"]) for label, row in rows.items() if row}

    def class_winners(self, campaign: CampaignRecord, key: str) -> dict[str, Setting]:
        """Return the winners of the classes' tunings that follow the one with this key, as far as they have ended."""
        winners = {name: self.winner(own) for name, own in campaign.class_tuning_keys(key).items()}
        return {name: winner for name, winner in winners.items() if winner is not None}

    def has_begun(self, key: str) -> bool:
        """Return whether the tuning has asked for runs, and has not finished."""
        return self._db.execute("SELECT 1 FROM tuning_runs WHERE tuning = ? LIMIT 1", (key,)).fetchone() is not None

    def trials(self, key: str, label: str, campaign: CampaignRecord, by_number: bool = False) -> Iterator[TrialRecord]:
        """Yield the trials as they finished, or by number, with this campaign's label and instance names."""
        train, order = campaign.training_order, "number" if by_number else "rowid"
        for row in self._db.execute(f"SELECT * FROM tuning_trials WHERE tuning = ? ORDER BY {order}", (key,)):
            trial = trial_from_row(label, row)
            yield replace(
                trial, all_runs=[run._replace(instance=train[run.block % len(train)]) for run in trial.all_runs]
            )

    def asked(self, key: str) -> list[AskedRun]:
        """Return the runs that an unfinished tuning has asked for, in order."""
        rows = self._db.execute("SELECT * FROM tuning_runs WHERE tuning = ? ORDER BY rowid", (key,))
        return [(json.loads(r["params"]), r["block"], bool(r["short"]), r["bound"], r["time_limit"]) for r in rows]

    def add(self, key: str, asked: Iterable[AskedRun], trials: Iterable[TrialRecord]) -> None:
        with self._db:
            self._insert(key, asked, trials)

    def overwrite(self, key: str, asked: Iterable[AskedRun], trials: Iterable[TrialRecord]) -> None:
        """Replace a tuning's stored runs and trials with these."""
        with self._db:
            self._db.execute("DELETE FROM tuning_runs WHERE tuning = ?", (key,))
            self._db.execute("DELETE FROM tuning_trials WHERE tuning = ?", (key,))
            self._insert(key, asked, trials)

    def close_stage(self, key: str, closed_key: str, trials: Iterable[TrialRecord]) -> None:
        """Make an unfinished tuning's trials those of an earlier stage, and let it begin anew."""
        with self._db:
            self._db.execute("DELETE FROM tuning_runs WHERE tuning = ?", (key,))
            self._db.execute("DELETE FROM tuning_trials WHERE tuning IN (?, ?)", (key, closed_key))
            self._insert(closed_key, [], trials)

    def finish(self, key: str, trials: Iterable[TrialRecord], winner: Setting) -> None:
        """Store the last trials and the winner. The list of runs is deleted, since the trials now have them all."""
        with self._db:
            self._insert(key, [], trials)
            self._db.execute("DELETE FROM tuning_runs WHERE tuning = ?", (key,))
            self._db.execute("DELETE FROM tuning_leaders WHERE tuning = ?", (key,))
            insert(self._db, "tuning_winners", [{"tuning": key, "params": json.dumps(winner)}])

    def _insert(self, key: str, asked: Iterable[AskedRun], trials: Iterable[TrialRecord]) -> None:
        rows = [
            {"tuning": key, "params": json.dumps(setting)} | dict(zip(_ASKED_COLUMNS, rest, strict=True))
            for setting, *rest in asked
        ]
        insert(self._db, "tuning_runs", rows)
        insert(self._db, "tuning_trials", [{"tuning": key} | trial.columns() for trial in trials])
