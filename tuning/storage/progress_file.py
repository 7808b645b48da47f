"""A command's progress, in a small file that any host can read at once. It is no record: the ledger is."""

from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from mmal_core.common.files import write_text
from tuning.storage.lease import holder
from tuning.storage.snapshots import read_current

_FILENAME = ".progress"


class Node(BaseModel):
    name: str
    cores: int
    busy: int


class Failure(BaseModel):
    algorithm: str
    cause: str
    runs: int


class Leader(BaseModel):
    setting: dict[str, Any]
    text: str = ""  # empty for an algorithm that is not tuned


class CampaignProgress(BaseModel):
    name: str
    key: str = ""  # of the campaign, once it has begun
    done: int = 0
    total: int
    leaders: dict[str, Leader] = {}
    failures: list[Failure] = []


class Progress(BaseModel):
    """The progress of one campaign, or of all those of some studies."""

    name: str
    campaigns: list[CampaignProgress]
    token: str = ""  # of the command's lease
    computed: int = 0  # the runs that this command has added
    seconds_left: float | None = None
    nodes: list[Node] = []
    ended: bool = False
    finished: bool = False
    error: str = ""
    cluster_lost: bool = False  # the error is no fault of the campaign, so another start may get further

    @property
    def done(self) -> int:
        return sum(campaign.done for campaign in self.campaigns)

    @property
    def total(self) -> int:
        return sum(campaign.total for campaign in self.campaigns)

    def is_running(self, folder: Path) -> bool:
        return not self.ended and holder(folder) == self.token

    def save(self, folder: Path) -> None:
        write_text(folder / _FILENAME, self.model_dump_json())


def read_model(model: type[BaseModel], path: Path) -> Any:
    """Return the file's content, or None. A second try helps where a file system mixes up a replaced file's size."""
    for _ in range(3):
        try:
            return model.model_validate_json(content) if (content := read_current(path)) else None
        except ValidationError:
            continue
    return None


def read_progress(folder: Path) -> Progress | None:
    progress: Progress | None = read_model(Progress, folder / _FILENAME)
    return progress
