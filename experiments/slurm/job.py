"""The program of a submitted job. It runs mmal's command, stops it before the time limit, and requeues the job."""

import math
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from threading import Event

from experiments.slurm.job_record import JobRecord, read_job
from mmal_core.common.errors import InputError, RunError
from mmal_core.common.files import make_folder
from mmal_core.common.processes import python_command
from tuning.cluster.slurm import parse_duration, slurm
from tuning.storage.lease import leased
from tuning.storage.progress_file import Progress, read_progress

_MARGIN_SHARE, _MIN_MARGIN, _MAX_MARGIN = 0.05, 12, 120  # of the time limit, and in seconds
_REQUEUE_SECONDS = 2  # a command that has not stopped so long before the limit is killed
_ASK_SHARE, _MIN_ASK_SECONDS, _MAX_ASK_SECONDS = 0.05, 3, 60  # of the time so far, since the limit may be changed
_MAX_WAIT_FOR_FOLDER = 300


def _say(message: str) -> None:
    print(f"{time.strftime('%F %T')} {message}", file=sys.stderr, flush=True)


class _TimeLimit:
    def __init__(self, job: str) -> None:
        self._job, self._start, self._end, self._next_question = job, time.monotonic(), math.inf, 0.0

    @property
    def margin(self) -> float:
        return min(max(_MIN_MARGIN, _MARGIN_SHARE * (self._end - self._start)), _MAX_MARGIN)

    def seconds_left(self) -> float:
        if (now := time.monotonic()) >= self._next_question:
            self._next_question = now + min(max(_MIN_ASK_SECONDS, _ASK_SHARE * (now - self._start)), _MAX_ASK_SECONDS)
            with suppress(RunError):
                left = parse_duration(slurm("squeue", "--noheader", f"--jobs={self._job}", "--format=%L", timeout=5))
                self._end = self._end if left is None else now + left
        return self._end - time.monotonic()


def _wait_for_folder(folder: Path, limit: _TimeLimit, cancelled: Event) -> None:
    """Wait a while for another command, such as `mmal submit` or `mmal sync`, and end the lease of a killed one."""
    make_folder(folder)
    patience = time.monotonic() + min(_MAX_WAIT_FOR_FOLDER, limit.seconds_left() / 2)
    while time.monotonic() < patience:
        with suppress(InputError), leased(folder):
            return
        if cancelled.wait(0.5):
            return


def _run_within(limit: _TimeLimit, arguments: list[str], cancelled: Event) -> tuple[int, bool]:
    """Return the command's exit code, and whether it was stopped for the time limit."""
    command, stopping = subprocess.Popen(python_command("experiments", *arguments)), False
    while command.poll() is None:
        if (left := limit.seconds_left()) <= _REQUEUE_SECONDS:
            command.kill()
        elif left <= limit.margin and not stopping and not cancelled.is_set():  # Slurm signals all processes itself
            _say("The time limit is near.")
            command.terminate()
        stopping |= left <= limit.margin
        time.sleep(0.2)
    return command.returncode, stopping


def _why_not_again(progress: Progress | None, code: int, out_of_time: bool) -> str | None:
    """Return why another turn would get no further, or None if it may."""
    if not (out_of_time or code < 0 or (progress and progress.cluster_lost)) or code == 2:
        return f"The command ended with exit code {code}."
    if progress and progress.error and not progress.cluster_lost:
        return "The command ended with an error."
    if not (progress and progress.computed):
        advice = " Give it more --time." if out_of_time else ""
        return f"No run ended in its last turn, so the job was not queued again.{advice}"
    return None


def _requeue(job: JobRecord, folder: Path) -> None:
    if job.ask_slurm(timeout=60)[1] == "RUNNING":  # or a cancelled job would come back
        _say("Queueing this job again.")
        job.save(folder)
        slurm("scontrol", "requeue", job.id)


def main(folder: Path, arguments: list[str]) -> int:
    cancelled, job_id = Event(), os.environ["SLURM_JOB_ID"]
    signal.signal(signal.SIGTERM, lambda *_: cancelled.set())
    turn = int(os.environ.get("SLURM_RESTART_COUNT", 0)) + 1
    _say(f"Job {job_id} begins turn {turn}, on {os.environ['SLURM_JOB_NODELIST']}.")
    limit = _TimeLimit(job_id)
    _wait_for_folder(folder, limit, cancelled)
    if cancelled.is_set():
        return 1
    submitted, before = read_job(folder), read_progress(folder)
    job = JobRecord(id=job_id, previous_token=before.token if before else "")
    if submitted and submitted.id == job_id:
        job.cluster, job.forecast = submitted.cluster, submitted.forecast
    job.save(folder)
    code, out_of_time = _run_within(limit, arguments, cancelled)
    if code and cancelled.is_set():  # after pre-emption, Slurm itself requeues the job
        return code
    progress = read_progress(folder)
    progress = progress if progress and progress.token != job.previous_token else None
    note = _why_not_again(progress, code, out_of_time) if code else ""
    if note is None:
        assert progress is not None
        try:
            _requeue(job.model_copy(update={"previous_token": progress.token}), folder)
            return code
        except (InputError, RunError) as error:
            note = f"Slurm did not queue the job again ({error}). Submit it again to go on."
    job.exit_code, job.note = code, note
    job.save(folder)
    _say(job.note or "The campaign has finished.")
    return code


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
