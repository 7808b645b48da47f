"""Retries, with growing pauses, of runs that met a transient error. Nobody sees their outcomes in the meantime."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from tuning.cluster.pool import Pool
from tuning.targets import transient_errors
from tuning.targets.job import Job
from tuning.targets.protocol import OUT_OF_MEMORY, Outcome, TransientError
from tuning.targets.transient_errors import PersistentNodeError

_log = logging.getLogger("mmal")
_CONFIRMATIONS = {"memory": 2, "killed": 3}  # tries in a row that must show the run itself to be at fault


class JobStore(Protocol):
    """The ledger's record of the jobs that have been run."""

    def values(self, keys: Sequence[str]) -> dict[str, float | None]: ...
    def to_retry(self, keys: Sequence[str]) -> set[str]: ...
    def record(self, results: Sequence[tuple[Job, Outcome]]) -> int: ...
    def control_for(self, job: Job) -> Job | None: ...
    def record_kills(self, job: Job) -> None: ...


@dataclass
class _Retry:
    job: Job
    error: TransientError
    failures: int = 0
    confirmations: int = 0
    alone: bool = False
    due: float | None = None  # None while a try is running


def _describe(job: Job) -> str:
    return f"{job.target.identity['name']} on {job.problem.name}"


class Retries:
    """A run fails for good only if it needs more memory than a free node has, or if it alone is killed each time.

    The second is tested only after a command has stopped for such kills: a control, which is a job of the same target
    that once succeeded, then runs beside each try.
    """

    def __init__(self, store: JobStore, pool: Pool) -> None:
        self._store, self._pool = store, pool
        self._retries: dict[str, _Retry] = {}
        self._warned: set[str] = set()

    def send_due(self) -> None:
        for retry in self._retries.values():
            if retry.due is not None and retry.due <= time.monotonic():
                if not self._pool.has_room(urgent=True, cores=retry.job.cores):
                    return
                control = self._store.control_for(retry.job) if retry.error.kind == "killed" else None
                self._pool.retry(retry.job, retry.alone, control)
                retry.due = None

    def is_result(self, job: Job, outcome: Outcome) -> bool:
        """Return whether the outcome is final, or else schedule a retry. Raise PersistentNodeError after the last."""
        if (error := outcome.transient_error) is None:
            self._retries.pop(job.key, None)
            return True
        retry = self._retries.setdefault(job.key, _Retry(job, error))
        retry.error, retry.failures = error, retry.failures + 1
        retry.confirmations = retry.confirmations + 1 if error.run_at_fault else 0
        crowded = error.kind == "memory" and retry.failures > 1 and not error.run_at_fault
        retry.alone |= crowded or outcome.error == OUT_OF_MEMORY
        if retry.confirmations and retry.confirmations >= _CONFIRMATIONS[error.kind]:
            del self._retries[job.key]
            return True
        pauses = transient_errors.PAUSES
        if retry.failures > len(pauses) and not retry.confirmations:
            raise self._give_up(retry, outcome)
        retry.due = time.monotonic() + pauses[min(retry.failures, len(pauses)) - 1]
        if error.kind not in self._warned:
            self._warned.add(error.kind)
            _log.warning("A run of %s did not end, since %s. Such runs are tried again.", _describe(job), error.cause)
        return False

    def _give_up(self, retry: _Retry, outcome: Outcome) -> PersistentNodeError:
        job, advice = retry.job, ""
        if retry.error.kind == "killed":
            self._store.record_kills(job)
            advice = " A run that is then still killed each time, while its algorithm's others end, counts as failed."
        return PersistentNodeError(
            f"a run of {_describe(job)} did not end in {retry.failures} tries, "
            f"since {retry.error.cause}. On {outcome.node}: {outcome.error or outcome.log[-300:]}\n"
            f"That is not stored as a result. The finished runs are kept: run the same command again to go on.{advice}"
        )
