"""The ledger: a campaign's only record, in SQLite. One driver writes it; anyone may read it meanwhile."""

import json
import platform
import sqlite3
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, astuple, dataclass, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mmal_core.budget import Budget
from mmal_core.custom.plugin import Plugin
from mmal_core.errors import InputError
from mmal_core.instance import Instance, as_goals
from mmal_core.pareto import Frame
from tuning.jobs import Case, Job, Method, Outcome, Setting
from tuning.worker import code_version

FORMAT = 1
FILENAME = "ledger.db"
_LIBRARIES = ("numpy", "numba", "scipy", "moocore", "optuna", "ray", "mlflow")
_OUTCOME = ", ".join(item.name for item in fields(Outcome))
_SCHEMA = f"""
BEGIN;
CREATE TABLE notes (name TEXT PRIMARY KEY, content TEXT NOT NULL);
CREATE TABLE starts (id INTEGER PRIMARY KEY, time REAL NOT NULL, versions TEXT NOT NULL);
CREATE TABLE cases (key TEXT PRIMARY KEY, name TEXT, instance TEXT, goals TEXT, frame TEXT, optimum REAL);
CREATE TABLE methods (key TEXT PRIMARY KEY, content TEXT NOT NULL);
CREATE TABLE jobs (
    key TEXT UNIQUE NOT NULL, case_key TEXT, method TEXT, params TEXT, budget TEXT, seed INTEGER,
    start INTEGER, finished REAL, {_OUTCOME}
);
-- What the campaign, as last started, makes of the jobs. Each start empties these and replays.
CREATE TABLE runs (algorithm TEXT, setting TEXT, instance TEXT, seed INTEGER, job TEXT);
CREATE TABLE trials (algorithm TEXT, number INTEGER, race INTEGER, status TEXT, score REAL, params TEXT, runs TEXT);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


@dataclass(frozen=True)
class RunRecord:
    """A run of the comparison."""

    row: int
    algorithm: str
    setting: str
    instance: str
    seed: int
    job: str
    case: Case
    params: Setting
    finished: float
    outcome: Outcome


@dataclass(frozen=True)
class TrialRecord:
    """A setting that tuning tried. `runs` has the block, the instance and the value of each, None for a failure."""

    algorithm: str
    number: int
    race: int
    status: str
    score: float
    params: Setting
    runs: list[tuple[int, str, float | None]]


def versions() -> dict[str, str]:
    return {"mmal": code_version(), "python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system lets go of the lock when its holder dies, however that happens."""
    try:
        lock = FileLock(folder / ".lock")
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another mmal command is using this folder. Wait for it, or choose another."
        ) from None
    try:
        yield
    finally:
        lock.release()


class Ledger:
    def __init__(self, folder: Path, write: bool = False) -> None:
        self.folder, self._write = folder, write
        self._cases: dict[str, Case] = {}
        self._start = 0
        path = folder / FILENAME
        if not write and not path.is_file():
            raise InputError(f"{folder}: holds no {FILENAME}. Give the folder that `mmal run` wrote.")
        self._db = sqlite3.connect(f"{path.absolute().as_uri()}?mode={'rwc' if write else 'ro'}", uri=True, timeout=60)
        try:
            found = self._db.execute("PRAGMA user_version").fetchone()[0]
            empty = not self._db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path}: is not a ledger ({error})") from None
        if found > FORMAT:
            raise InputError(f"{path}: has format {found}, but this mmal reads up to {FORMAT}. Upgrade mmal.")
        if not found and not (write and empty):
            raise InputError(f"{path}: is not a ledger, or holds nothing yet")
        if write:
            self._db.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;" + ("" if found else _SCHEMA)
            )

    def close(self) -> None:
        """A closed ledger is one file again, which can be copied, or read from a read-only folder."""
        if self._write:
            with suppress(sqlite3.Error):
                self._db.executescript("PRAGMA busy_timeout = 500; PRAGMA journal_mode = DELETE;")
        self._db.close()

    def note(self, name: str) -> Any:
        row = self._db.execute("SELECT content FROM notes WHERE name = ?", (name,)).fetchone()
        return row and json.loads(row[0])

    def set_note(self, name: str, content: Any) -> None:
        with self._db:
            self._db.execute("REPLACE INTO notes VALUES (?, ?)", (name, json.dumps(content)))

    def begin(self, outline: dict[str, Any], cases: Iterable[Case], methods: Iterable[Method]) -> None:
        """Starts the campaign anew on the jobs that are there."""
        with self._db as db:
            db.execute("DELETE FROM runs")
            db.execute("DELETE FROM trials")
            db.execute("DELETE FROM notes WHERE name != 'id'")
            db.execute("INSERT OR IGNORE INTO notes VALUES ('id', ?)", (json.dumps(uuid.uuid4().hex),))
            db.execute("INSERT INTO notes VALUES ('outline', ?)", (json.dumps(outline),))
            started = db.execute("INSERT INTO starts VALUES (NULL, ?, ?)", (time.time(), json.dumps(versions())))
            self._start = started.lastrowid or 0
            for case in cases:
                instance = case.instance.model_dump_json(exclude_defaults=True)
                frame = json.dumps(case.frame and asdict(case.frame))
                row = (case.key, case.name, instance, json.dumps(case.goals), frame, case.optimum)
                db.execute("REPLACE INTO cases VALUES (?, ?, ?, ?, ?, ?)", row)
            db.executemany("REPLACE INTO methods VALUES (?, ?)", [(m.key, json.dumps(asdict(m))) for m in methods])

    def case(self, key: str) -> Case:
        """Raises a KeyError for one that the ledger has not met."""
        if key not in self._cases:
            query = "SELECT name, instance, goals, frame, optimum FROM cases WHERE key = ?"
            if (row := self._db.execute(query, (key,)).fetchone()) is None:
                raise KeyError(key)
            corners = json.loads(row[3])
            frame = corners and Frame(tuple(corners["ideal"]), tuple(corners["nadir"]))
            instance = Instance.model_validate_json(row[1])
            self._cases[key] = Case(row[0], instance, as_goals(json.loads(row[2])), frame, row[4])
        return self._cases[key]

    def values(self, keys: Sequence[str]) -> dict[str, float | None]:
        """The value of each of these jobs that has been run; None for one that failed."""
        query = "SELECT key, jobs.value FROM jobs WHERE key IN (SELECT value FROM json_each(?))"
        return dict(self._db.execute(query, (json.dumps(keys),)))

    def record(self, results: Iterable[tuple[Job, Outcome]]) -> None:
        rows = [
            (
                *(job.key, job.case.key, job.method.key, json.dumps(job.params), job.budget.model_dump_json()),
                *(job.seed, self._start, time.time(), *astuple(outcome)),
            )
            for job, outcome in results
        ]
        with self._db:
            self._db.executemany(f"INSERT INTO jobs VALUES ({', '.join('?' * (8 + len(fields(Outcome))))})", rows)

    def add_runs(self, rows: Iterable[tuple[str, str, str, int, str]]) -> None:
        with self._db:
            self._db.executemany("INSERT INTO runs VALUES (?, ?, ?, ?, ?)", rows)

    def add_trial(self, trial: TrialRecord) -> None:
        row = (trial.algorithm, trial.number, trial.race, trial.status, trial.score)
        with self._db:
            query = "INSERT INTO trials VALUES (?, ?, ?, ?, ?, ?, ?)"
            self._db.execute(query, (*row, json.dumps(trial.params), json.dumps(trial.runs)))

    def runs(self, after: int | None = None, most: int = -1) -> Iterator[RunRecord]:
        """Sorted by their four keys; or those after a row, as they were added."""
        order = "algorithm, setting, instance, runs.seed" if after is None else "runs.rowid"
        query = f"""
            SELECT runs.rowid, algorithm, setting, instance, runs.seed, job, case_key, params, finished, {_OUTCOME}
            FROM runs JOIN jobs ON job = key WHERE runs.rowid > ? ORDER BY {order} LIMIT ?"""
        for row in self._db.execute(query, (after or 0, most)):
            yield RunRecord(*row[:6], self.case(row[6]), json.loads(row[7]), row[8], Outcome(*row[9:]))  # type: ignore[call-arg]

    def trials(self, after: int = 0, most: int = -1) -> Iterator[TrialRecord]:
        for row in self._db.execute("SELECT * FROM trials WHERE rowid > ? ORDER BY rowid LIMIT ?", (after, most)):
            yield TrialRecord(row[0], row[1], row[2], row[3], row[4], json.loads(row[5]), json.loads(row[6]))

    def job_keys(self) -> list[str]:
        return [key for (key,) in self._db.execute("SELECT key FROM jobs ORDER BY key")]

    def job(self, key: str) -> tuple[Job, Outcome, dict[str, str]]:
        """A job, its result, and the versions that gave it."""
        query = f"""
            SELECT case_key, content, params, budget, seed, versions, {_OUTCOME}
            FROM jobs JOIN methods ON method = methods.key JOIN starts ON start = starts.id WHERE jobs.key = ?"""
        row = self._db.execute(query, (key,)).fetchone()
        method = json.loads(row[1])
        method["plugin"] = method["plugin"] and Plugin(**method["plugin"])
        job = Job(self.case(row[0]), Method(**method), json.loads(row[2]), Budget.model_validate_json(row[3]), row[4])
        return job, Outcome(*row[6:]), json.loads(row[5])

    def last_start(self) -> tuple[float, dict[str, str]]:
        """Its time and its versions."""
        started, recorded = self._db.execute("SELECT time, versions FROM starts ORDER BY id DESC").fetchone()
        return started, json.loads(recorded)

    def errors(self) -> list[tuple[str, str, int]]:
        """Each cause of failure among the jobs: the method's key, the cause, and how often."""
        query = "SELECT method, error, count(*) FROM jobs WHERE error IS NOT NULL GROUP BY 1, 2 ORDER BY 3 DESC, 2"
        return list(self._db.execute(query))
