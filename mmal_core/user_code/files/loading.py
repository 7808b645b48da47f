"""Gives a run the user's function as if its file had just been loaded, so that no run sees what another left."""

import sys
import types
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, nullcontext, redirect_stdout
from typing import Any

import numba

from mmal_core.common.errors import InputError, unknown
from mmal_core.user_code.compiler.fingerprint import fingerprint, is_numbas
from mmal_core.user_code.compiler.user_function import is_marked
from mmal_core.user_code.files.errors import explained
from mmal_core.user_code.files.global_rng import noting_seeds, restore
from mmal_core.user_code.files.importing import import_afresh, modules_of, package_of
from mmal_core.user_code.files.plugin import Plugin


def working_folder(plugin: Plugin | None) -> Any:
    """Its own, if it has data there, which it may open by their bare names."""
    return chdir(plugin.folder) if plugin and plugin.reads_data else nullcontext()


@contextmanager
def surroundings(plugin: Plugin) -> Iterator[None]:
    """For loading and for running. The search path serves `importlib`, which passes by a module's own import."""
    before = list(sys.path), sys.dont_write_bytecode, numba.config.CACHE_DIR
    known = set(sys.modules)
    sys.path.append(str(plugin.folder))
    sys.dont_write_bytecode, numba.config.CACHE_DIR = True, str(plugin.numba_cache)
    try:
        with working_folder(plugin):
            yield
    finally:
        sys.path[:], sys.dont_write_bytecode, numba.config.CACHE_DIR = before
        files = {str(path) for path in plugin.dependencies}
        for name in sys.modules.keys() - known - modules_of(plugin.path).keys():
            if getattr(sys.modules[name], "__file__", None) in files:
                del sys.modules[name]


class _Load:
    """One that holds compiled code is used again while its globals stay as they were, since a new one compiles anew."""

    def __init__(self, plugin: Plugin, compiles: bool) -> None:
        self.plugin = plugin
        with noting_seeds() as self._seeded:
            self.module = import_afresh(plugin.path)
        self._modules = modules_of(plugin.path)
        values = [value for scope in self._globals() for value in scope.values()]
        compiles = compiles or any(is_numbas(value) or is_marked(value) for value in values)
        self._state = fingerprint(self._globals()) if compiles else None

    def _globals(self) -> list[dict[str, Any]]:
        return [
            {name: value for name, value in vars(module).items() if not name.startswith("__")}
            for module in self._modules.values()
        ]

    def renew(self, plugin: Plugin) -> bool:
        """Makes it as good as new, if that is possible."""
        if plugin.stamp != self.plugin.stamp or not self._state or self._state != fingerprint(self._globals()):
            return False
        for name in modules_of(plugin.path).keys() - self._modules.keys():
            del sys.modules[name]
        restore(self._seeded)
        return True


_loads: dict[str, _Load] = {}


def _module(plugin: Plugin, compiles: bool) -> types.ModuleType:
    package = package_of(plugin.path)
    if package not in _loads or not _loads[package].renew(plugin):
        _loads.pop(package, None)
        _loads[package] = _Load(plugin, compiles)
    return _loads[package].module


def load(plugin: Plugin, compiles: bool = False) -> Callable[..., Any]:
    """`compiles` says that mmal will compile the function, though it bears no mark."""
    try:
        with surroundings(plugin), redirect_stdout(sys.stderr):
            module = _module(plugin, compiles)
    except (Exception, SystemExit) as error:
        raise explained(error, plugin.path.name, plugin, InputError) from None
    functions: dict[str, Callable[..., Any]] = {name: item for name, item in vars(module).items() if callable(item)}
    if plugin.function not in functions:
        raise InputError(f"{plugin.path.name}: {unknown('function', plugin.function, functions)}")
    return functions[plugin.function]
