"""A study's folder: study.yaml, campaign files, published figures and analysis.py."""

from pathlib import Path
from typing import Any

from pydantic import Field

from mmal_core.common.validation import Name, StrictModel, validate_input
from mmal_core.readers.documents import read_document

STUDIES = {name: Path(__file__).parent / name for name in ("stoppage", "bypass", "stochastic", "delay", "level")}


class StudySpec(StrictModel):
    title: Name
    paper: str
    campaigns: tuple[Name, ...]
    """These name files in the folder, without .yaml."""
    quick: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """This maps each campaign to the changes that --quick makes in it."""


def read_study(folder: Path) -> StudySpec:
    return validate_input(StudySpec, read_document(folder / "study.yaml"), str(folder / "study.yaml"))
