"""Runs that met a machine's trouble are tried again, with growing pauses, before anyone hears of them."""

import logging
import time
from dataclasses import dataclass
from typing import Protocol

from tuning.cluster.pool import Pool
from tuning.targets import transient_errors
from tuning.targets.job import Job
from tuning.targets.protocol import OUT_OF_MEMORY, Outcome, TransientError
from tuning.targets.transient_errors import PersistentNodeError

_log = logging.getLogger("mmal")
_PROOFS = {"memory": 2, "killed": 3}  # tries in a row that show the trouble to be the run's own


class History(Protocol):
    """This is what the ledger knows of earlier commands."""

    def control_for(self, job: Job) -> Job | None: ...
    def note_kills(self, job: Job) -> None: ...


@dataclass
class _Retry:
    job: Job
    trouble: TransientError
    failures: int = 0
    proofs: int = 0
    alone: bool = False
    due: float | None = None
    """It is None while a try is under way."""


def _name(job: Job) -> str:
    return f"{job.target.identity['name']} on {job.problem.name}"


class Retries:
    """A run fails for good only if it needs more memory than a free node has, or if it alone is killed each time.

    The second is tested only after a command has stopped for such kills: a control, which is a job of the same target
    that once ended well, then runs beside each try.
    """

    def __init__(self, history: History, pool: Pool) -> None:
        self._history, self._pool = history, pool
        self._retries: dict[str, _Retry] = {}
        self._told: set[str] = set()

    def send_due(self) -> None:
        for retry in self._retries.values():
            if retry.due is not None and retry.due <= time.monotonic():
                if not self._pool.has_room(urgent=True):
                    return
                control = self._history.control_for(retry.job) if retry.trouble.kind == "killed" else None
                self._pool.retry(retry.job, retry.alone, control)
                retry.due = None

    def is_result(self, job: Job, outcome: Outcome) -> bool:
        """If it is none, the job is kept for another try. Raise a PersistentNodeError after the last."""
        if (trouble := outcome.trouble) is None:
            self._retries.pop(job.key, None)
            return True
        retry = self._retries.setdefault(job.key, _Retry(job, trouble))
        retry.trouble, retry.failures = trouble, retry.failures + 1
        retry.proofs = retry.proofs + 1 if trouble.own else 0
        crowded = trouble.kind == "memory" and retry.failures > 1 and not trouble.own
        retry.alone |= crowded or outcome.error == OUT_OF_MEMORY
        if retry.proofs and retry.proofs >= _PROOFS[trouble.kind]:
            del self._retries[job.key]
            return True
        if retry.failures > len(transient_errors.PAUSES) and not retry.proofs:
            raise self._stop(retry, outcome)
        retry.due = time.monotonic() + transient_errors.PAUSES[min(retry.failures, len(transient_errors.PAUSES)) - 1]
        if trouble.kind not in self._told:
            self._told.add(trouble.kind)
            _log.warning("A run of %s did not end, since %s. Such runs are tried again.", _name(job), trouble.cause)
        return False

    def _stop(self, retry: _Retry, outcome: Outcome) -> PersistentNodeError:
        job, advice = retry.job, ""
        if retry.trouble.kind == "killed":
            self._history.note_kills(job)
            advice = " A run that is then still killed each time, while its algorithm's others end, counts as failed."
        return PersistentNodeError(
            f"a run of {_name(job)} did not end in {retry.failures} tries, "
            f"since {retry.trouble.cause}. On {outcome.node}: {outcome.error or outcome.log[-300:]}\n"
            f"That is not stored as a result. The finished runs are kept: run the same command again to go on.{advice}"
        )
