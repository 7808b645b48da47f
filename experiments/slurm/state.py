"""A campaign's state, from its folder and from Slurm. It imports little, so that it answers at once."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from experiments.slurm.job_record import JobRecord, read_job
from experiments.slurm.script import log_file
from mmal_core.common.errors import InputError, RunError
from tuning.storage.progress_file import Progress, read_progress

State = Literal["queued", "running", "stopped", "finished"]
NEVER_STARTS = "The job asks for more than it may have, and will not start as it is."
_BEYOND_LIMITS = re.compile("Partition(Config|NodeLimit|TimeLimit)|BadConstraints|PerJob")
_SLURM_SECONDS = 1.0


@dataclass(frozen=True)
class CampaignState:
    state: State
    progress: Progress
    job: JobRecord | None = None  # the Slurm job that works on it, or was the last to
    message: str = ""

    @property
    def active(self) -> bool:
        return self.state in ("queued", "running")


def _job_state(job: JobRecord, is_latest: bool) -> tuple[str, str]:
    """Return a job's state and a message. `is_latest` says that no command has begun since it entered the queue."""
    if job.exit_code is not None:
        return "ended", job.note
    try:
        state, words = job.ask_slurm(_SLURM_SECONDS)
    except InputError:
        return ("queued", "This host cannot ask Slurm whether it still is.") if is_latest else ("ended", "")
    except RunError:
        return "queued", "Slurm does not answer whether it still is."
    if state == "ended":
        return state, f"Slurm has ended job {job.id}{f' as {words}' if words else ''}."
    if state == "running" or words == "None":
        return state, ""
    return state, f"Slurm's reason: {words}.{f' {NEVER_STARTS}' if _BEYOND_LIMITS.search(words) else ''}"


def _stored_progress(folder: Path) -> Progress:
    from tuning.progress import progress_from_ledgers

    return progress_from_ledgers(folder)


def _part_of_studies(folder: Path) -> CampaignState | None:
    """Return the state of the command in an enclosing folder, with only this folder's study or campaign."""
    for outer in (folder := folder.resolve()).parents[:2]:
        if read_progress(outer) or read_job(outer):
            found, name = campaign_state(outer), folder.relative_to(outer).as_posix()
            if part := [item for item in found.progress.campaigns if f"{item.name}/".startswith(f"{name}/")]:
                return replace(found, progress=found.progress.model_copy(update={"name": name, "campaigns": part}))
    return None


def campaign_state(folder: Path) -> CampaignState:
    progress, job = read_progress(folder), read_job(folder)
    if not (progress or job) and (part := _part_of_studies(folder)):
        return part
    if progress and progress.is_running(folder):
        return CampaignState("running", progress, job if job and job.exit_code is None else None)
    progress = read_progress(folder)  # it may have ended just now
    is_latest = job is not None and job.previous_token == (progress.token if progress else "")
    job_state, message = _job_state(job, is_latest) if job else ("ended", "")
    if job and job.forecast and (not progress or (progress.finished and is_latest and job_state != "ended")):
        progress = Progress(name=job.forecast.name, campaigns=[job.forecast], ended=True)
    elif job_state == "ended":  # perhaps only while Slurm was asked
        progress = read_progress(folder)
    progress = progress or _stored_progress(folder)
    if job_state != "ended":
        return CampaignState("queued" if job_state == "queued" else "running", progress, job, message)
    if progress.is_running(folder):
        return CampaignState("running", progress)
    if progress.finished:
        return CampaignState("finished", progress, job, progress.error or (message if is_latest else ""))
    cause = progress.error or ("" if progress.ended else "Its command was killed.")
    log = f"See {log_file(folder, job.id)}." if job and log_file(folder, job.id).exists() else ""
    if job and not log and "CANCELLED" not in message:
        log = "The job wrote no log here. Do the nodes see this folder?"
    return CampaignState("stopped", progress, job, " ".join(filter(None, [cause, message, log])))
