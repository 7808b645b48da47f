"""Turns an exception in a user's code into one line that names the place, with the whole traceback as a note."""

import re
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from mmal_core.common.excerpt import excerpt
from mmal_core.common.files import relative_path
from mmal_core.user_code.compiler.fingerprint import in_library
from mmal_core.user_code.files.plugin import Plugin

E = TypeVar("E", bound=Exception)
_TRACEBACK_BYTES = 16_000
_NOT_SHIPPED = " (a campaign ships only the files that the code names, and those under `files`)"


def shorten_paths(text: str, plugins: Sequence[Plugin]) -> str:
    """Remove a plug-in's package name, and the folder of a copy, which differ from worker to worker."""
    for plugin in plugins:
        if plugin.is_copy:
            text = text.replace(f"{plugin.folder}/", "")
    return re.sub(r"mmal_plugin_[0-9a-f]{12}\.", "", text)


def _place(error: BaseException, plugin: Plugin | None) -> str | None:
    """Return the innermost line of the user's in the traceback."""
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError) and error.filename:
        places.append((error.filename, error.lineno))
    user_files = {str(path) for path in (plugin.path, *plugin.dependencies)} if plugin else set()
    for filename, line in reversed(places):
        if plugin and filename in user_files:
            return f"{relative_path(Path(filename), plugin.folder)}, line {line}"
        if not plugin and not in_library(filename):
            return f"{Path(filename).name}, line {line}"
    return None


def explain(error: BaseException, name: str, plugin: Plugin | None, kind: type[E]) -> E:
    """Return the error as one of this kind. `name` stands for the place if the traceback has no line of the user's."""
    plugins = [plugin] if plugin else []
    hint = _NOT_SHIPPED if plugin and plugin.is_copy and isinstance(error, FileNotFoundError) else ""
    cause = shorten_paths(str(error), plugins)[:500]
    explained = kind(f"{_place(error, plugin) or name}: {type(error).__name__}: {cause}{hint}")
    whole = traceback.TracebackException.from_exception(error)
    while whole.stack and in_library(whole.stack[0].filename):
        del whole.stack[0]
    explained.add_note(excerpt(shorten_paths("".join(whole.format()), plugins).rstrip(), _TRACEBACK_BYTES))
    return explained
