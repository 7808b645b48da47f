"""References of the form `file.py:function`, by which users name their code."""

import os
from pathlib import Path

from mmal_core.common.errors import InputError


def is_plugin_reference(reference: object) -> bool:
    return isinstance(reference, str) and (".py:" in reference or reference.endswith(".py"))


def split_reference(reference: str) -> tuple[str, str]:
    """Return the file and the function that a reference names."""
    file, colon, function = reference.rpartition(":")
    if not colon or not function.isidentifier():
        raise InputError(f"{reference}: name the function too, as in {Path(file or reference).name}:FUNCTION")
    return file, function


def relative_reference(folder: Path, reference: str, base: Path = Path()) -> str:
    """Rewrite a reference that is relative to `base` as relative to `folder`. A plain name is left unchanged."""
    if not is_plugin_reference(reference):
        return reference
    file, function = split_reference(reference)
    path = base / file
    return f"{os.path.relpath(path.parent.resolve() / path.name, folder.resolve())}:{function}"
