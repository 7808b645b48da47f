"""Imports a user's file and its helpers into a package of their own.

So two users' `helpers.py` do not clash, and a user's `tuning.py` hides nothing from mmal.
"""

import builtins
import importlib.abc
import importlib.machinery
import importlib.util
import linecache
import re
import sys
import types
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from mmal_core.common.digests import digest
from mmal_core.user_code.files.dependencies import is_helper

_PREFIX = "mmal_plugin_"


class _Loader(importlib.machinery.SourceFileLoader):
    def get_code(self, fullname: str) -> types.CodeType:
        """Compile the source, since __pycache__ misses an edit within the same second."""
        linecache.cache.pop(self.path, None)
        return self.source_to_code(self.get_data(self.path), self.path)

    def exec_module(self, module: types.ModuleType) -> None:
        vars(module)["__builtins__"] = sys.modules[self.name.partition(".")[0]].__builtins__
        super().exec_module(module)


class _Finder(importlib.abc.MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        if not name.startswith(_PREFIX) or path is None:
            return None
        for folder in path:
            sys.path_importer_cache.pop(folder, None)
        spec = importlib.machinery.PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, importlib.machinery.SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


_FINDER = _Finder()


def package_name(entry: Path) -> str:
    """Return a name that is the same in each process, since Numba's cache files contain it."""
    return _PREFIX + digest(str(entry))[:12]


def loaded_modules(entry: Path) -> dict[str, types.ModuleType]:
    package = package_name(entry)
    return {name: module for name, module in list(sys.modules.items()) if name.startswith(package)}


def _plugin_builtins(entry: Path) -> dict[str, Any]:
    package, beside = package_name(entry), cache(lambda name: is_helper(name, entry))

    def import_beside(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        top = name.partition(".")[0]
        # C code, such as pickle's, passes a list, and then looks for the plain name in sys.modules.
        if level or isinstance(fromlist, list) or not beside(top):
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{package}.{top}"]

    return vars(builtins) | {"__import__": import_beside}


def import_afresh(entry: Path) -> types.ModuleType:
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
    for name in loaded_modules(entry):
        del sys.modules[name]
    package = sys.modules[package_name(entry)] = types.ModuleType(package_name(entry))
    vars(package).update(__path__=[str(entry.parent)], __builtins__=_plugin_builtins(entry))
    name = ".".join([package.__name__, re.sub(r"\W", "_", entry.stem)])
    loader = _Loader(name, str(entry))
    spec = importlib.util.spec_from_file_location(name, entry, loader=loader, submodule_search_locations=None)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module
