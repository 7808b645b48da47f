"""An open ledger: its jobs, its tunings, its editions, and the campaign that was started last."""

import json
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mmal_core.common.errors import InputError, format_count, format_names
from tuning.ledger.campaign_record import CampaignRecord
from tuning.ledger.connection import open_ledger
from tuning.ledger.editions import Edition
from tuning.ledger.excerpt import Redact, copy_edition
from tuning.ledger.jobs import FAILED, Jobs
from tuning.ledger.measurements import Measurements
from tuning.ledger.provisional import ProvisionalEdition
from tuning.ledger.records import Phase, RunRecord, TrialRecord, trial_from_row
from tuning.ledger.schema import FILENAME, insert
from tuning.ledger.tunings import Tunings
from tuning.targets.protocol import Problem, Target

_RUN_COLUMNS = "algorithm, setting, instance, seed, job, phase"


def campaigns_in(folder: Path) -> list[Path]:
    """Return the folder if it has a ledger, and otherwise the folders of the studies' campaigns in it."""
    if (folder / FILENAME).exists():
        return [folder]
    return [path.parent for pattern in ("*", "*/*") for path in sorted(folder.glob(f"{pattern}/{FILENAME}"))]


def _no_ledger_error(folder: Path) -> InputError:
    if not folder.is_dir():
        return InputError(f"{folder}: is no folder. Give the one that `mmal run` wrote.")
    if below := list(map(str, campaigns_in(folder))):
        return InputError(f"{folder}: holds no {FILENAME}. Give one of the campaigns in it: {format_names(below, 8)}")
    return InputError(f"{folder}: holds no {FILENAME}. Give the folder that `mmal run` wrote, once it has begun.")


class Ledger:
    def __init__(self, folder: Path, write: bool = False) -> None:
        """Open the folder's ledger. A writer must hold the folder's lease. A reader sees it as it is now."""
        path = folder / FILENAME
        if not write and not path.is_file():
            raise _no_ledger_error(folder)
        self.folder, self._db = folder, open_ledger(path, write)
        self.jobs, self.tunings, self.measurements = Jobs(self._db), Tunings(self._db), Measurements(self._db)

    def close(self) -> None:
        self._db.close()

    def stop_writing(self) -> None:
        """Leave the folder with one file, and go on as a reader."""
        self._db.stop_writing()

    def _last_start(self) -> dict[str, Any]:
        row = self._db.execute("SELECT id AS start, versions FROM starts ORDER BY id DESC LIMIT 1").fetchone()
        return dict(row or {})

    def refresh(self) -> bool:
        """Read what the writer has added. Return False if it must be opened anew, after a command's start or end."""
        start = self._last_start()
        return self._db.catch_up() and self._last_start() == start

    def note(self, name: str) -> Any:
        """Return a named JSON value, or None.

        The ledger has `id`, `outages`, `early_ends` and `auto_was_tpe`, and an archive's has `redacted`.
        Its campaign has `outline`, `tuned` and `summaries`.
        """
        row = self._db.execute("SELECT content FROM notes WHERE name = ?", (name,)).fetchone()
        return row and json.loads(row["content"])

    def campaign(self) -> CampaignRecord | None:
        """Return the campaign that was started last."""
        fields = self.note("outline")
        return CampaignRecord.model_validate(fields) if fields else None

    def campaigns(self) -> list[CampaignRecord]:
        """Return the campaign that was started last, and those of the editions, the latest first."""
        rows = self._db.execute("SELECT outline FROM editions ORDER BY number DESC")
        editions = (CampaignRecord.model_validate(json.loads(row["outline"])) for row in rows)
        return [*filter(None, [self.campaign()]), *editions]

    def mirror_id(self, key: str) -> Any:
        """Return what MLflow knows the target or the campaign with this key by."""
        row = self._db.execute("SELECT id FROM mirror_ids WHERE key = ?", (key,)).fetchone()
        return json.loads(row["id"]) if row else key

    @property
    def finished(self) -> bool:
        """Tell whether the campaign that was started last is the latest edition."""
        return self.note("tuned") is not None

    @property
    def is_provisional(self) -> bool:
        """Tell whether the campaign that was started last is unfinished, and does not just repeat an edition."""
        if self.finished:
            return False
        campaigns = self.campaigns()
        return len(campaigns) < 2 or campaigns[0].key != campaigns[1].key

    @property
    def early_ends(self) -> dict[str, str]:
        """Return when and why each tuning stopped early, in words, by the tuning's key."""
        return self.note("early_ends") or {}

    def set_note(self, name: str, content: Any) -> None:
        with self._db:
            self._put_note(name, content)

    def _put_note(self, name: str, content: Any) -> None:
        insert(self._db, "notes", [{"name": name, "content": json.dumps(content)}], "REPLACE")

    def begin(
        self,
        campaign: CampaignRecord,
        problems: Iterable[Problem],
        targets: Mapping[str, Target],
        versions: dict[str, str],
        sampler_files: Mapping[str, bytes] | None = None,
    ) -> None:
        """Start a campaign. The stored jobs and tunings are kept."""
        with self._db as db:
            db.execute("DELETE FROM runs")
            db.execute("DELETE FROM trials")
            db.execute("DELETE FROM notes WHERE name = 'tuned'")
            self._put_note("id", self.note("id") or uuid.uuid4().hex)
            self._put_note("outline", campaign.model_dump())
            row = db.execute("INSERT INTO starts (time, versions) VALUES (?, ?)", (time.time(), json.dumps(versions)))
            self.jobs.register(row.lastrowid or 0, problems, targets)
            if campaign.tuning and sampler_files:
                self.jobs.store_files(campaign.tuning.sampler_key, sampler_files)

    def add_runs(self, phase: Phase, algorithm: str, setting: str, instance: str, jobs: Mapping[int, str]) -> None:
        """Add a contestant's runs on an instance. `jobs` has the job's key for each seed."""
        shared = {"phase": phase, "algorithm": algorithm, "setting": setting, "instance": instance}
        with self._db:
            insert(self._db, "runs", [shared | {"seed": seed, "job": key} for seed, key in jobs.items()])

    def add_trials(self, algorithm: str, trials: Iterable[TrialRecord]) -> None:
        rows = [{"algorithm": algorithm, "class": trial.instance_class} | trial.columns() for trial in trials]
        with self._db:
            insert(self._db, "trials", rows)

    def runs(self, after: int = 0, limit: int = -1) -> Iterator[RunRecord]:
        """Yield at most `limit` runs after this row, in the order in which they were added."""
        return self.jobs.runs("runs", "WHERE run.rowid > ? ORDER BY run.rowid LIMIT ?", [after, limit])

    def trials(self, after: int = 0, limit: int = -1) -> Iterator[TrialRecord]:
        rows = self._db.execute("SELECT * FROM trials WHERE rowid > ? ORDER BY rowid LIMIT ?", (after, limit))
        return (trial_from_row(row["algorithm"], row) for row in rows)

    def count_runs(self) -> int:
        """Count the campaign's runs on test instances, and those of its finished trials."""
        query = "SELECT (SELECT count(*) FROM runs) + total(json_array_length(runs)) FROM trials"
        return int(self._db.execute(query).fetchone()[0])

    def finish(self, tunings: Mapping[str, str], changes: Sequence[str]) -> Edition:
        """Make the campaign an edition, unless it has no changes and the runs of the latest one.

        `tunings` has the key for each tuned algorithm.
        """
        campaign, number = self.campaign(), self.editions()
        assert campaign is not None
        query = "SELECT count(*) FROM edition_runs WHERE edition = ? AND job LIKE '%' || ?"
        if recovered := self._db.execute(query, (number, FAILED)).fetchone()[0]:
            changes = [*changes, f"{format_count(recovered, 'failed run')} ended in another try"]
        with self._db as db:
            self._put_note("tuned", {label: self.tunings.winner(key) for label, key in tunings.items()})
            new = f"SELECT {_RUN_COLUMNS} FROM runs EXCEPT SELECT {_RUN_COLUMNS} FROM edition_runs WHERE edition = ?"
            if changes or not number or db.execute(f"{new} LIMIT 1", (number,)).fetchall():
                number += 1
                db.execute("DELETE FROM notes WHERE name = 'summaries'")
                optima = {name: self.jobs.problem(key).optimum for name, key in campaign.test.items()}
                documents = {"outline": campaign.model_dump(), "optima": optima, "tunings": tunings, "changes": changes}
                row = {"number": number, "start": self.jobs.start} | {k: json.dumps(v) for k, v in documents.items()}
                insert(db, "editions", [row])
                copy = f"INSERT INTO edition_runs (edition, {_RUN_COLUMNS}) SELECT ?, {_RUN_COLUMNS} FROM runs"
                db.execute(f"{copy} ORDER BY rowid", (number,))
        return self.edition(number)

    def editions(self) -> int:
        """Return the number of editions."""
        return int(self._db.execute("SELECT count(*) FROM editions").fetchone()[0])

    def edition(self, number: int | None = None) -> Edition:
        """Return the edition with this number, or by default the latest."""
        if not (latest := self.editions()):
            raise InputError(f"{self.folder}: its campaign has not finished. Run the same `mmal run` again to go on.")
        if number is not None and not 1 <= number <= latest:
            existing = "only edition 1" if latest == 1 else f"editions 1 to {latest}"
            raise InputError(f"{self.folder}: has no edition {number}. It has {existing}.")
        query = "SELECT editions.*, versions FROM editions JOIN starts ON start = starts.id WHERE number = ?"
        row = self._db.execute(query, (number or latest,)).fetchone()
        return Edition(dict(row), self.jobs, self.tunings, self.measurements, self.early_ends)

    def copy_edition(self, edition: Edition, target: "Ledger", redact: Redact) -> None:
        copy_edition(edition, self._db, target._db, redact)

    def provisional_edition(self) -> ProvisionalEdition:
        """Return what the campaign that was started last has so far."""
        if (campaign := self.campaign()) is None:
            raise InputError(f"{self.folder}: its campaign has not begun yet.")
        row = self._last_start() | {
            "number": self.editions() + 1,
            "outline": json.dumps(campaign.model_dump()),
            "optima": json.dumps({name: self.jobs.problem(key).optimum for name, key in campaign.test.items()}),
            "tunings": json.dumps(campaign.tuning_keys),
            "changes": "[]",
        }
        return ProvisionalEdition(self._db, row, self.jobs, self.tunings, self.measurements, self.early_ends)
