"""Reads a setting from tuned.yaml."""

from pathlib import Path
from typing import Any

from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.readers.documents import read_document

_PROGRAM = ""


def _algorithms_by_label(path: Path) -> dict[str, str]:
    """Return the algorithm that each label uses, according to the campaign.yaml beside the file."""
    campaign = path.with_name("campaign.yaml")
    document = read_document(campaign) if campaign.is_file() else None
    if isinstance(document, dict) and "scenario" in document:
        raise InputError(f"{path}: is from an irace scenario, whose runner `mmal solve` does not run")
    if not isinstance(document, dict) or not isinstance(document.get("algorithms"), dict):
        return {}
    uses = {}
    for label, item in document["algorithms"].items():
        if isinstance(item, dict) and item.get("command"):
            uses[label] = _PROGRAM
            continue
        use = str(item.get("use") or label) if isinstance(item, dict) else label
        uses[label] = str(path.parent / use) if ".py:" in use else use
    return uses


def _read_settings(path: Path) -> dict[str, dict[str, Any]]:
    document = read_document(path)
    if not isinstance(document, dict) or not all(isinstance(item, dict) for item in document.values()):
        raise InputError(f"{path}: should map each algorithm to its parameters, as a campaign's tuned.yaml does")
    return document


def tuned_setting(source: Path, label: str, use: str | None) -> dict[str, Any]:
    """Return the setting that a results folder or a tuned.yaml has for this label, or else for what it uses."""
    path = source / "tuned.yaml" if source.is_dir() else source
    if source.is_dir() and not path.is_file():
        raise InputError(f"{source}: has no tuned.yaml. Name a folder in which a campaign has finished")
    settings = _read_settings(path)
    return settings[label] if label in settings else read_tuned(path, use or label)[1]


def read_tuned(path: Path, algorithm: str | None) -> tuple[str, dict[str, Any]]:
    """Return an algorithm and its tuned parameters. `algorithm` may be a campaign's label, or what a label uses."""
    document = _read_settings(path)
    uses = _algorithms_by_label(path)
    if algorithm is None:
        if len(document) != 1:
            raise InputError(f"{path}: holds settings for {', '.join(document) or 'nothing'}. Choose with --algorithm.")
        algorithm = next(iter(document))
    if uses.get(algorithm) == _PROGRAM:
        raise InputError(f"{path}: {algorithm} is a program, which `mmal solve` does not run. Start it yourself.")
    if algorithm in document:
        return uses.get(algorithm, algorithm), document[algorithm]
    labels = [label for label in document if Path(str(uses.get(label, label))).name == Path(algorithm).name]
    if not labels and not uses and len(document) == 1 and ".py:" in algorithm:
        labels = list(document)
    if len(labels) != 1:
        raise InputError(f"{path}: has no single setting for {algorithm!r}. {did_you_mean(algorithm, document)}")
    return algorithm, document[labels[0]]
