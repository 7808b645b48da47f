"""What people have added to a run: a note, tags, a name, a colour or artifacts.

Each run has a record of what mmal wrote on it. Whatever differs from that record is a person's.
"""

import json
import re
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

from tuning.tracking.charts import COLOUR_TAG
from tuning.tracking.views import EARLIER

NOTE, NAME = "mlflow.note.content", "mlflow.runName"
WRITTEN_TAG = "mlflow.mmal.written"  # the UI makes no columns of tags under "mlflow."
Tags = Mapping[str, str]
_EDITABLE = (NAME, COLOUR_TAG, "mlflow.loggedArtifacts", "mlflow.loggedImages")  # of MLflow's own tags
_SUBJECT_TAGS = {"contestant": ("algorithm", "setting"), "summary": ("algorithm",), "tuning": ("algorithm", "class")}
_RUN_SUBJECT_TAGS = ("algorithm", "setting", "instance", "seed")

# What mmal wrote on the runs that have no record, which are those of release 0.2 and before.
_UNRECORDED_TAGS = {
    "contestant": ("setting", "fixed", "same_as", "hypervolume"),
    "summary": ("setting",),
    "tuning": ("status", "class"),
}
_UNRECORDED_RUN_TAGS = (*_RUN_SUBJECT_TAGS, "class", "hypervolume", "error")
_UNRECORDED_LINK = r"\[[a-z ]+\]\(#/experiments/\w+/runs\?workflowType=machine_learning&viewStateShareKey=mmal-\w{12}\)"
_UNRECORDED_NOTE = re.compile(
    r"These results are published, and were not run here\.|(Tuning kept this setting, so there is no tuned "
    rf"contestant\. )?See {_UNRECORDED_LINK}(, {_UNRECORDED_LINK})*\."
)


def _checksum(text: str) -> int:
    return zlib.crc32(text.encode(errors="replace"))


def phase_of(tags: Tags) -> str:
    return tags.get("phase", "").removeprefix(EARLIER)


def _subject_tags(tags: Tags) -> tuple[str, ...]:
    return _SUBJECT_TAGS.get(phase_of(tags), _RUN_SUBJECT_TAGS)


def subject(tags: Tags, params: Tags) -> tuple[object, ...]:
    """Return what a run stands for in every edition. A trial stands for its setting, whatever its number."""
    setting = sorted(params.items()) if phase_of(tags) == "tuning" else []
    return phase_of(tags), *map(tags.get, _subject_tags(tags)), *setting


def _has_generated_name(tags: Tags) -> bool:
    """Tell whether a run without a record has the name that mmal gave it."""
    fixed, own_class, setting, instance, seed, algorithm = (
        re.escape(tags.get(name, "")) for name in ("fixed", "class", "setting", "instance", "seed", "algorithm")
    )
    rest = {
        "contestant": rf"( \(({setting}|{fixed})\))?",
        "summary": " summary",
        "tuning": rf"( {own_class})? trial \d+",
    }.get(phase_of(tags), rf" {setting} {instance} {seed}( \((equal_time|ablation)\))?")
    return bool(re.fullmatch(algorithm + rest, tags.get(NAME, "")))


@dataclass(frozen=True)
class Written:
    """The record of what mmal wrote on a run."""

    note: str
    tags: dict[str, int]  # a checksum of each value
    artifacts: list[str]  # a regular expression for each name

    @classmethod
    def of(cls, tags: Tags, artifacts: Iterable[str]) -> Self:
        checksums = {name: _checksum(value) for name, value in tags.items() if name != NOTE}
        return cls(tags.get(NOTE, ""), checksums, list(map(re.escape, artifacts)))

    @classmethod
    def read(cls, tags: Tags) -> Self:
        """Return the record among a stored run's tags, or infer it if there is none."""
        if WRITTEN_TAG in tags:
            return cls(*json.loads(tags[WRITTEN_TAG]))
        names = ["phase", "algorithm", "family", *_UNRECORDED_TAGS.get(phase_of(tags), _UNRECORDED_RUN_TAGS)]
        names += [NAME] if _has_generated_name(tags) else []
        note = _UNRECORDED_NOTE.search(tags.get(NOTE, ""))
        artifacts = [r".*\.png"] if phase_of(tags) == "summary" else [r"solutions\.json", r"log\.txt"]
        return cls(note[0] if note else "", {name: _checksum(tags[name]) for name in names if name in tags}, artifacts)

    def as_tag(self) -> str:
        return json.dumps([self.note, self.tags, self.artifacts], ensure_ascii=False, separators=(",", ":"))


def added_tags(tags: Tags) -> dict[str, str]:
    """Return the tags that people have set or changed, and of the note only their text."""
    written, identifying = Written.read(tags), ("phase", *_subject_tags(tags))
    added = {
        name: value
        for name, value in tags.items()
        if (name in _EDITABLE or not name.startswith("mlflow."))
        and name not in identifying
        and written.tags.get(name) != _checksum(value)
    }
    note = tags.get(NOTE, "").replace(written.note, "", 1).strip()
    return added | ({NOTE: note} if note else {})


def added_artifacts(tags: Tags, names: Iterable[str]) -> list[str]:
    """Return those of a run's artifacts that people have added."""
    own = Written.read(tags).artifacts
    return [name for name in names if not any(re.fullmatch(pattern, name) for pattern in own)]


def join_notes(*notes: str) -> str:
    """Return the notes as paragraphs, without those that another one contains."""
    blocks = list(dict.fromkeys(f"\n\n{note}\n\n" for note in notes if note))
    kept = (block for block in blocks if not any(block != other and block in other for other in blocks))
    return "\n\n".join(block[2:-2] for block in kept)


def with_added(own: Tags, added: Tags, limit: int) -> dict[str, str]:
    """Return mmal's tags with people's. Their note follows mmal's, which gives way if both exceed the limit."""
    note = join_notes(own.get(NOTE, ""), added.get(NOTE, ""))
    return {**own, **added} | ({NOTE: note} if 0 < len(note) <= limit else {})
