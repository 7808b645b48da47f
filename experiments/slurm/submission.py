"""Queues a campaign's batch script, unless its folder is in use."""

import re
from pathlib import Path

from experiments.slurm.job_record import JobRecord, read_job
from mmal_core.common.errors import InputError, RunError
from mmal_core.common.files import make_folder
from tuning.cluster.slurm import slurm
from tuning.storage.lease import leased
from tuning.storage.progress_file import CampaignProgress, read_progress


def submit_script(script: str, folder: Path, forecast: CampaignProgress) -> JobRecord:
    slurm("sbatch", "--version")  # before a folder is made
    make_folder(folder)
    with leased(folder):  # a job that starts at once waits for this
        earlier, progress = read_job(folder), read_progress(folder)
        if earlier and earlier.exit_code is None and (state := earlier.ask_slurm(timeout=60)[0]) != "ended":
            raise InputError(f"{folder}: its job {earlier.id} is still {state}. End that with: scancel {earlier.id}")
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
