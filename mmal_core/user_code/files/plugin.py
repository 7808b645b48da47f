"""A function in a user's file on this machine."""

import secrets
import tokenize
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from mmal_core.common.cache_root import cache_root
from mmal_core.common.digests import digest
from mmal_core.common.errors import InputError
from mmal_core.common.references import split_reference
from mmal_core.readers.text import read_bytes
from mmal_core.user_code.files.dependencies import dependencies, is_module


def read_source(path: Path) -> str:
    read_bytes(path)  # for its messages about a missing or huge file
    try:
        with tokenize.open(path) as text:
            return text.read()
    except (SyntaxError, UnicodeError) as error:
        raise InputError(f"{path}: is not Python source in UTF-8: {error}") from None


def strings_in(values: Any) -> list[str]:
    """Return the strings among the values of parameters, at any depth."""
    if isinstance(values, Mapping):
        values = list(values.values())
    if isinstance(values, list | tuple):
        return [text for value in values for text in strings_in(value)]
    return [values] if isinstance(values, str) else []


@dataclass(frozen=True)
class Plugin:
    path: Path
    function: str
    dependencies: frozenset[Path]  # the helper modules and data files beside it
    numba_cache: Path  # for `cache=True`. Numba misses a helper's edit, so each state of the files has its own
    is_copy: bool = False  # whether its folder holds only what a campaign has shipped
    stamp: str = field(default_factory=secrets.token_hex)  # a module that was loaded under this may be used again

    @classmethod
    def find(cls, reference: str, base: Path = Path(), mentioned: Iterable[str] = ()) -> Self:
        """Find `my_search.py:search`. `mentioned` are strings that the function will get, which may name files."""
        file, function = split_reference(reference)
        source, path = read_source(base / file), (base / file).parent.resolve() / Path(file).name
        found = dependencies(path, mentioned)
        states = [(str(other), other.stat().st_size, other.stat().st_mtime_ns) for other in sorted(found)]
        return cls(path, function, found, cache_root() / "plugins" / digest(str(path), source, states))

    @property
    def name(self) -> str:
        return f"{self.path.name}:{self.function}"

    @property
    def reference(self) -> str:
        return f"{self.path}:{self.function}"

    @property
    def folder(self) -> Path:
        return self.path.parent

    @property
    def reads_data(self) -> bool:
        return not all(map(is_module, self.dependencies))
