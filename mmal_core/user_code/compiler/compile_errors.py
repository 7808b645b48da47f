"""Shortens Numba's pages on why a function does not compile to one line."""

import re
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mmal_core.user_code.compiler.fingerprint import in_library
from mmal_core.user_code.compiler.integer_checks import IntegerError

_PLACE = re.compile(r'File "([^"\n]+)", line (\d+)|During: [^\n]* at ([^\n]+) \((\d+)\)')
_PREAMBLE = ("Failed in nopython", "During:", "File ", "- Resolution failure")
_REWORDINGS = {
    r"The use of yield in a closure.*": "Numba has no generator expressions. Write a list: sum([... for ...])",
    r"Use of unsupported opcode \(IMPORT_NAME\).*": "Numba has no import within a function. Move it to the top",
    r"Untyped global name ('\w+'): .* of <class '(?:.*\.)?(\w+)'>": r"Numba cannot use the global \1, of type \2",
    r" from '[^']*'| at 0x[0-9a-f]+|mmal_plugin_\w+\.|\.? Raised from .*|, defined at .*": "",
}


def _place(function: Callable[..., Any], error: Exception) -> str:
    """Return the innermost line of the user's that the error names. Numba lists that first."""
    frames = traceback.extract_tb(error.__traceback__) if isinstance(error, IntegerError) else []
    found = [(frame.filename, frame.lineno) for frame in reversed(frames)]
    found += [(file or other, line or number) for file, line, other, number in _PLACE.findall(str(error))]
    found += re.findall(r"Raised from ([^\n]+) \((\d+)\)", str(error))
    places = [(file, line) for file, line in found if not in_library(str(Path(file).resolve()))]
    if code := getattr(getattr(function, "py_func", function), "__code__", None):
        places.append((code.co_filename, code.co_firstlineno))
    return f"{Path(places[0][0]).name}, line {places[0][1]}: " if places else ""


def _reason(error: Exception) -> str:
    lines = [line.strip() for line in re.sub(r"\x1b\[\d+m", "", str(error)).splitlines()]
    first, *rest = [line for line in lines if line and not line.startswith(_PREAMBLE)] or [type(error).__name__]
    if first.startswith("No implementation of function") and rest:
        first = f"Numba has no {rest[0].removeprefix('>>> ')}"
    for pattern, plainer in _REWORDINGS.items():
        first = re.sub(pattern, plainer, first)
    return re.sub(r"[\w.]+\.records\.(\w+?)Type\(.*;\)", lambda match: match[1].lower(), first)[:300]


def summarise_compile_error(function: Callable[..., Any], error: Exception) -> str:
    return _place(function, error) + _reason(error)
