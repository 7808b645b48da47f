"""An exception in a user's code, as one line that names the place, with the whole traceback as its note."""

import re
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from mmal_core.common.excerpt import excerpt
from mmal_core.common.files import relative
from mmal_core.user_code.compiler.fingerprint import in_library
from mmal_core.user_code.files.plugin import Plugin

E = TypeVar("E", bound=Exception)
TRACEBACK_BYTES = 16_000
_NOT_SHIPPED = " (a campaign ships only the files that the code names, and those under `files`)"


def tidied(text: str, plugins: Sequence[Plugin]) -> str:
    """Without the folder of a copy, which differs from worker to worker."""
    for plugin in plugins:
        text = text.replace(f"{plugin.folder}/", "") if plugin.is_copy else text
    return re.sub(r"mmal_plugin_[0-9a-f]{12}\.", "", text)


def _place(error: BaseException, plugin: Plugin | None) -> str | None:
    """The last line of the user's on its way."""
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    places += [(error.filename, error.lineno)] if isinstance(error, SyntaxError) and error.filename else []
    own = {str(path) for path in (plugin.path, *plugin.dependencies)} if plugin else set()
    for filename, line in reversed(places):
        if plugin and filename in own:
            return f"{relative(Path(filename), plugin.folder)}, line {line}"
        if not plugin and not in_library(filename):
            return f"{Path(filename).name}, line {line}"
    return None


def explained(error: BaseException, name: str, plugin: Plugin | None, kind: type[E], during: str = "") -> E:
    """`name` stands for the place where there is no line."""
    plugins = [plugin] if plugin else []
    hint = _NOT_SHIPPED if plugin and plugin.is_copy and isinstance(error, FileNotFoundError) else ""
    cause = tidied(str(error), plugins)[:500]
    fault = kind(f"{_place(error, plugin) or name}: {type(error).__name__}: {cause}{hint}{during}")
    whole = traceback.TracebackException.from_exception(error)
    while whole.stack and in_library(whole.stack[0].filename):
        del whole.stack[0]
    fault.add_note(excerpt(tidied("".join(whole.format()), plugins).rstrip(), TRACEBACK_BYTES))
    return fault
