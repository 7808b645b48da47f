"""`file.py:function`, by which users name their own code."""

import os
from pathlib import Path

from mmal_core.common.errors import InputError


def is_plugin_reference(reference: object) -> bool:
    return isinstance(reference, str) and (".py:" in reference or reference.endswith(".py"))


def split_reference(reference: str) -> tuple[str, str]:
    """The file and the function."""
    file, colon, function = reference.rpartition(":")
    if not colon or not function.isidentifier():
        raise InputError(f"{reference}: name the function too, as in {Path(file or reference).name}:FUNCTION")
    return file, function


def seen_from(folder: Path, reference: str, base: Path = Path()) -> str:
    """A reference that leads from `base`, as it leads from the folder. A plain name stays."""
    if not is_plugin_reference(reference):
        return reference
    file, function = split_reference(reference)
    path = base / file
    return f"{os.path.relpath(path.parent.resolve() / path.name, folder.resolve())}:{function}"
