"""Queues a campaign's batch script, unless its folder is in use."""

import re
from pathlib import Path

from experiments.slurm.job_record import JobRecord, read_job
from mmal_core.common.errors import InputError, RunError
from mmal_core.common.files import make_folder
from tuning.cluster.slurm import slurm
from tuning.storage.lease import leased
from tuning.storage.progress_file import CampaignProgress, read_progress


def _check_no_job(folder: Path) -> None:
    if (job := read_job(folder)) and job.exit_code is None and (state := job.ask_slurm(timeout=60)[0]) != "ended":
        raise InputError(f"{folder}: its job {job.id} is still {state}. End that with: scancel {job.id}")


def submit_script(script: str, folder: Path, forecast: CampaignProgress) -> JobRecord:
    slurm("sbatch", "--version")  # before a folder is made
    _check_no_job(folder)
    make_folder(folder)
    with leased(folder):  # a job that starts at once waits for this
        _check_no_job(folder)  # another command may have submitted one meanwhile
        progress = read_progress(folder)
        try:
            answer = slurm("sbatch", "--parsable", text=script, timeout=None)
        except RunError as error:
            raise InputError(f"Slurm refuses the job.\n{error}") from None
        if not (found := re.search(r"(?m)^(\d+)(?:;(\S+))?$", answer)):
            raise RunError(f"sbatch has named no job: {answer}")
        token = progress.token if progress else ""
        job = JobRecord(id=found[1], cluster=found[2] or "", forecast=forecast, previous_token=token)
        job.save(folder)
    return job
