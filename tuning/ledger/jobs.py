"""Every job that a folder has seen, with its problem, its target and its outcome."""

import json
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any

from mmal_core.common.budget import Budget
from tuning.ledger.inputs import Inputs
from tuning.ledger.records import OUTCOME_COLUMNS, LogRecord, RunRecord, outcome_from_row
from tuning.ledger.schema import insert
from tuning.targets.job import Job
from tuning.targets.protocol import DETAILS, REJECTION, Outcome, Problem, Target, is_final
from tuning.targets.stored import stored_problem, stored_target

_OUTCOME = ", ".join(OUTCOME_COLUMNS)
_PLAIN_RUN_COLUMNS = [item.name for item in fields(RunRecord) if item.name not in ("problem", "params", "outcome")]
FAILED = "-failed"
"""A failed job's key gets this suffix when the result of a later try takes the key."""


@dataclass(frozen=True)
class TargetRecord:
    identity: dict[str, Any]
    files: dict[str, bytes]


@dataclass(frozen=True)
class JobRecord:
    job: Job
    outcome: Outcome
    identity: dict[str, Any]  # its target's, when the job ran
    versions: dict[str, str]


@dataclass(frozen=True)
class Effort:
    evaluations: int
    seconds: float


class Jobs:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._problems: dict[str, Problem] = {}
        self.files = cache(self._read_files)
        self._retried: set[str] = set()
        self.inputs = Inputs(db)
        self.start = 0  # the start to which new jobs belong

    def register(self, start: int, problems: Iterable[Problem], targets: Mapping[str, Target]) -> None:
        """Store the problems and targets of this start's jobs, in the caller's transaction."""
        self.start = start
        self._problems.clear()
        problems = list(problems)
        file_sets = {key: files for problem in problems for key, files in problem.files.items()}
        insert(self._db, "cases", [{"key": problem.key} | problem.columns() for problem in problems], "REPLACE")
        for key, target in targets.items():
            file_sets[key] = target.files
            insert(self._db, "methods", [{"key": key, "content": json.dumps(target.identity)}], "INSERT OR IGNORE")
        for key, files in file_sets.items():
            self.store_files(key, files)

    def store_files(self, key: str, files: Mapping[str, bytes]) -> None:
        """Store a user's files, in the caller's transaction."""
        rows = [{"method": key, "name": name, "content": content} for name, content in files.items()]
        insert(self._db, "files", rows, "INSERT OR IGNORE")

    def problem(self, key: str, **changes: Any) -> Problem:
        """Return a stored problem, with any changes to its columns. Raise a KeyError if the ledger lacks it."""
        if key in self._problems and not changes:
            return self._problems[key]
        if (row := self._db.execute("SELECT * FROM cases WHERE key = ?", (key,)).fetchone()) is None:
            raise KeyError(key)
        problem = stored_problem(dict(row) | changes, self.files)
        return problem if changes else self._problems.setdefault(key, problem)

    def target(self, key: str) -> TargetRecord:
        identity = self._db.execute("SELECT content FROM methods WHERE key = ?", (key,)).fetchone()["content"]
        return TargetRecord(json.loads(identity), self.files(key))

    def _read_files(self, key: str) -> dict[str, bytes]:
        return dict(self._db.execute("SELECT name, content FROM files WHERE method = ?", (key,)).fetchall())

    def _select(self, columns: str, keys: Sequence[str], condition: str = "1") -> sqlite3.Cursor:
        query = f"SELECT {columns} FROM jobs WHERE {condition} AND key IN (SELECT value FROM json_each(?))"
        return self._db.execute(query, (json.dumps(keys),))

    def values(self, keys: Sequence[str]) -> dict[str, float | None]:
        """Return the value of each of these jobs that has been run. A failed job has None."""
        return dict(self._select("key, value", keys).fetchall())

    def to_retry(self, keys: Sequence[str]) -> set[str]:
        """Return those of these jobs that failed in an earlier command, and deserve another try in this one."""
        earlier = (row for row in self._select("*", keys, "error IS NOT NULL") if row["start"] != self.start)
        return {row["key"] for row in earlier if not is_final(outcome_from_row(row))} - self._retried

    def control_for(self, job: Job) -> Job | None:
        """Return the quickest job of the same target that ended well, if a command has stopped for its kills."""
        if not self._db.execute("SELECT 1 FROM notes WHERE name = ?", (f"kills {job.target_key}",)).fetchone():
            return None
        query = "SELECT key FROM jobs WHERE method = ? AND error IS NULL ORDER BY start DESC, seconds LIMIT 1"
        row = self._db.execute(query, (job.target_key,)).fetchone()
        return replace(self.job(row["key"]).job, target=job.target) if row else None

    def record_kills(self, job: Job) -> None:
        with self._db:
            insert(self._db, "notes", [{"name": f"kills {job.target_key}", "content": "true"}], "REPLACE")

    def efforts(self, keys: Sequence[str]) -> list[Effort]:
        """Return the effort of each of these jobs that has succeeded."""
        return [Effort(**row) for row in self._select("evaluations, seconds", keys, "error IS NULL")]

    def outcomes(self, keys: Sequence[str], curves: bool = False) -> list[Outcome]:
        """Return these jobs' outcomes in their order, without solutions and logs. All must have been run."""
        columns = ["seconds", "error", "evaluations", "value", *(["curve", "curve_seconds"] if curves else [])]
        rows = self._select(", ".join(["key", *columns]), keys)
        found = {key: Outcome(**dict(zip(columns, values, strict=True))) for key, *values in rows}
        return [found[key] for key in keys]

    def errors(self, keys: Sequence[str]) -> dict[str, str]:
        """Return the error of each of these jobs that has failed."""
        return dict(self._select("key, error", keys, "error IS NOT NULL").fetchall())

    def forget_failures(self, target: str) -> None:
        """Delete a target's failed jobs, so that they run again. Those that an edition may use are kept."""
        since = "SELECT coalesce(max(start), 0) FROM editions"
        with self._db as db:
            db.execute(f"DELETE FROM jobs WHERE method = ? AND error IS NOT NULL AND start > ({since})", (target,))

    def record(self, results: Sequence[tuple[Job, Outcome]]) -> int:
        """Store the results, and return how many are new. A job that has failed again keeps its old row."""
        repeated = self.values([job.key for job, _ in results]).keys() if results else set[str]()
        self._retried |= repeated
        new = [(job, outcome) for job, outcome in results if job.key not in repeated or is_final(outcome)]
        rows = [
            {
                "key": job.key,
                "case_key": job.problem.key,
                "method": job.target_key,
                "params": json.dumps(job.setting),
                "budget": job.budget.model_dump_json(),
                "seed": job.seed,
                "start": self.start,
                "finished": time.time(),
                **{name: getattr(outcome, name) for name in OUTCOME_COLUMNS},
            }
            for job, outcome in new
        ]
        with self._db as db:
            for key in (job.key for job, _ in new if job.key in repeated):  # earlier editions keep the failure
                db.execute("UPDATE jobs SET key = key || ?, replaced = ? WHERE key = ?", (FAILED, self.start, key))
                db.execute("UPDATE edition_runs SET job = job || ? WHERE job = ?", (FAILED, key))
            insert(db, "jobs", rows)
            for job, outcome in results:
                if outcome.used:
                    self.inputs.record(job, outcome.used)
        return len(new)

    def is_empty(self) -> bool:
        return self._db.execute("SELECT key FROM jobs LIMIT 1").fetchone() is None

    def all_keys(self) -> list[str]:
        query = "SELECT key FROM jobs WHERE replaced IS NULL ORDER BY case_key, key"
        return [row["key"] for row in self._db.execute(query)]

    def job(self, key: str) -> JobRecord:
        query = "SELECT jobs.*, versions FROM jobs JOIN starts ON start = starts.id WHERE key = ?"
        row = self._db.execute(query, (key,)).fetchone()
        stored = self.target(row["method"])
        job = Job(
            problem=self.problem(row["case_key"]),
            target=stored_target(stored.identity, stored.files),
            target_key=row["method"],
            setting=json.loads(row["params"]),
            budget=Budget.model_validate_json(row["budget"]),
            seed=row["seed"],
        )
        return JobRecord(job, outcome_from_row(row), stored.identity, json.loads(row["versions"]))

    def latest_versions(self) -> dict[str, str]:
        """Return the versions under which the latest job ran."""
        query = "SELECT versions FROM jobs JOIN starts ON start = starts.id ORDER BY jobs.rowid DESC LIMIT 1"
        row = self._db.execute(query).fetchone()
        return json.loads(row["versions"]) if row else {}

    def runs(self, table: str, clauses: str, values: Sequence[int | str]) -> Iterator[RunRecord]:
        """Yield the rows of a table of runs, each with its job."""
        query = f"""
            SELECT run.rowid AS row, phase, algorithm, setting, instance, run.seed, job, case_key, params, finished,
                json_extract(budget, '$.evaluations') AS budget, {_OUTCOME},
                coalesce((SELECT json_extract(id, '$') FROM mirror_ids WHERE mirror_ids.key = job), job) AS mirror_id,
                EXISTS (SELECT 1 FROM jobs AS old WHERE old.key = job || '{FAILED}') AS retried
            FROM {table} AS run JOIN jobs ON job = key {clauses}"""
        for row in self._db.execute(query, values):
            plain = {name: row[name] for name in _PLAIN_RUN_COLUMNS}
            problem, params = self.problem(row["case_key"]), json.loads(row["params"])
            yield RunRecord(**plain, problem=problem, params=params, outcome=outcome_from_row(row))

    def logs(self, target: str, problems: Iterable[str], last_start: int) -> Iterator[LogRecord]:
        """Yield the logs of a target's jobs on these problems, up to this start. Failed jobs come first."""
        query = """
            SELECT key FROM jobs
            WHERE log != '' AND method = :target AND start <= :start AND (replaced IS NULL OR replaced > :start)
                AND case_key IN (SELECT value FROM json_each(:problems))
            ORDER BY error IS NULL, case_key, params, seed, budget"""
        values = {"target": target, "start": last_start, "problems": json.dumps(list(problems))}
        for found in self._db.execute(query, values).fetchall():
            row = self._db.execute("SELECT * FROM jobs WHERE key = ?", (found["key"],)).fetchone()
            budget = Budget.model_validate_json(row["budget"])
            yield LogRecord(row["case_key"], json.loads(row["params"]), budget, row["seed"], row["error"], row["log"])

    def failures(self, target: str, problems: Iterable[str]) -> dict[str, int]:
        """Count a target's failed jobs on these problems by cause, the commonest first. A rejection is no failure."""
        query = """
            SELECT substr(error, 1, instr(error || :details, :details) - 1) AS cause, count(*) FROM jobs
            WHERE error IS NOT NULL AND method = :target AND replaced IS NULL AND cause != :rejection
                AND case_key IN (SELECT value FROM json_each(:problems))
            GROUP BY cause ORDER BY 2 DESC, cause"""
        values = {"details": DETAILS, "rejection": REJECTION, "target": target, "problems": json.dumps(list(problems))}
        return dict(self._db.execute(query, values).fetchall())

    def commonest_errors(self, last_start: int) -> dict[str, str]:
        """Return, by target key, an error with the commonest cause among the jobs up to this start."""
        query = """
            SELECT method, min(error) AS error FROM jobs WHERE error IS NOT NULL AND start <= :start
            GROUP BY method, substr(error, 1, instr(error || :details, :details)) ORDER BY count(*), 2 DESC"""
        rows = self._db.execute(query, {"start": last_start, "details": DETAILS})
        return {row["method"]: row["error"] for row in rows}
