"""A user's file as text, so that it can be hashed, stored and sent to workers."""

import linecache
import math
import sys
import tokenize
import traceback
import types
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from mmal_core.algorithms.algorithm import Algorithm
from mmal_core.common.errors import InputError, unknown
from mmal_core.custom.function import algorithm_of
from mmal_core.readers.text import read_bytes

DEFAULT_TIME_LIMIT = 60.0


def names_plugin(reference: str) -> bool:
    return ".py:" in reference or reference.endswith(".py")


def is_plain(value: object) -> bool:
    """Whether a parameter's value can be stored. A default of another kind stays with the function."""
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))


@dataclass(frozen=True)
class Plugin:
    filename: str
    function: str
    source: str

    @classmethod
    def read(cls, reference: str, base: Path = Path()) -> "Plugin":
        """From `my_search.py:search`."""
        file, colon, function = reference.rpartition(":")
        if not colon or not function.isidentifier():
            raise InputError(f"{reference}: name the function too, as in my_search.py:search")
        read_bytes(base / file)
        try:
            with tokenize.open(base / file) as text:
                return cls(Path(file).name, function, text.read())
        except (SyntaxError, UnicodeError) as error:
            raise InputError(f"{file}: is not Python source in UTF-8: {error}") from None

    @property
    def name(self) -> str:
        return f"{self.filename}:{self.function}"

    def load(self) -> Algorithm:
        """Runs the file afresh, so that no run sees what another left in its globals."""
        module = sys.modules["mmal_plugin"] = types.ModuleType("mmal_plugin")
        module.__file__ = self.filename
        linecache.cache[self.filename] = (len(self.source), None, self.source.splitlines(True), self.filename)
        try:
            with redirect_stdout(sys.stderr):
                exec(compile(self.source, self.filename, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(self.explain(error)) from None
        functions = {name: item for name, item in vars(module).items() if callable(item)}
        if self.function not in functions:
            raise InputError(f"{self.filename}: {unknown('function', self.function, functions)}")
        return algorithm_of(functions[self.function], self.name)

    def explain(self, error: BaseException) -> str:
        """The error, and the last line of the user's file on its way."""
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == self.filename]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        return f"{self.filename}{f', line {line}' if line else ''}: {type(error).__name__}: {str(error)[:500]}"
