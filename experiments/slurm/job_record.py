"""The note in a campaign's folder of the Slurm job that works on it."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from mmal_core.common.errors import RunError
from mmal_core.common.files import write_text
from tuning.cluster.slurm import slurm
from tuning.storage.progress_file import CampaignProgress, read_model

_FILENAME = ".slurm-job"
_WAITING = ("PENDING", "REQUEUE", "RESV_DEL_HOLD", "SPECIAL_EXIT")
_ALIVE = ("RUNNING", "CONFIGURING", "COMPLETING", "SUSPENDED", "STOPPED", "RESIZING", "SIGNALING", "STAGE_OUT")


class JobRecord(BaseModel):
    id: str
    cluster: str = ""  # only where sbatch has chosen among several
    forecast: CampaignProgress | None = None  # what the campaign had when it was submitted
    previous_token: str = ""  # of the latest command before this job last entered the queue
    exit_code: int | None = None  # once the job has ended, and has not queued itself again
    note: str = ""

    def save(self, folder: Path) -> None:
        write_text(folder / _FILENAME, self.model_dump_json())

    def ask_slurm(self, timeout: float) -> tuple[Literal["queued", "running", "ended"], str]:
        """Return the job's state, and Slurm's words for it. Raise a RunError if Slurm does not answer."""
        clusters = [f"--clusters={self.cluster}"] if self.cluster else []
        command = ["squeue", "--noheader", "--states=all", f"--jobs={self.id}", "--format=%T %r", *clusters]
        try:
            state, _, reason = slurm(*command, timeout=timeout).rpartition("\n")[2].partition(" ")
        except RunError as error:
            if "Invalid job id" not in str(error):
                raise
            state, reason = "", ""
        if state.startswith(_WAITING):
            return "queued", reason
        return "running" if state in _ALIVE else "ended", state


def read_job(folder: Path) -> JobRecord | None:
    job: JobRecord | None = read_model(JobRecord, folder / _FILENAME)
    return job
