"""Turns the instances and functions in a campaign's mapping into files, which its folder keeps."""

import json
import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mmal.notebook_code import function_name, importable_file, module_text
from mmal_core.common.digests import digest
from mmal_core.common.files import atomic_write, default_folder, write_text
from mmal_core.instances.goals import resolve_plugin_paths
from mmal_core.instances.instance import Instance
from mmal_core.user_code.files.dependencies import dependencies


def _write_function(function: Callable[..., Any], folder: Path) -> str:
    """Write its module with copies of the helpers and data that it would find in the working folder."""
    name, text = function_name(function), module_text(function)
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=".", prefix=".cell-", suffix=".py") as draft:
        draft.write(text)
        draft.flush()
        entry = Path(draft.name).resolve()
        others = sorted(dependencies(entry) - {entry})
    home = folder / f"{name}-{digest(text)[:8]}"
    for path in others:
        with atomic_write(home / path.relative_to(entry.parent)) as copy:
            shutil.copyfile(path, copy)
    write_text(home / f"{name}_cell.py", text)
    return f"{home}/{name}_cell.py:{name}"


def _write_instance(instance: Instance, folder: Path) -> str:
    document = instance.model_dump(exclude={"objectives"}, exclude_defaults=True) | {"name": instance.name}
    if instance.objectives:
        document["objectives"] = resolve_plugin_paths(Path(), with_files(instance.objectives, folder))
    text = json.dumps(document) + "\n"
    write_text(path := folder / f"{default_folder(instance.name).name}-{digest(text)[:8]}.json", text)
    return str(path)


def with_files(value: Any, folder: Path) -> Any:
    """Replace each instance by a path, and each function by `file.py:function`. New files go to the folder."""
    if isinstance(value, Instance):
        return _write_instance(value, folder)
    if isinstance(value, Mapping):
        return {with_files(key, folder): with_files(item, folder) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [with_files(item, folder) for item in value]
    if not callable(value):
        return value
    return f"{file}:{value.__name__}" if (file := importable_file(value)) else _write_function(value, folder)
