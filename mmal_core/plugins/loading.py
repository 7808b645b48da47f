"""Gives a run the user's function as if its file had just been loaded, so that no run sees what another left."""

import pickle
import random
import sys
import types
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, nullcontext, redirect_stdout
from functools import partial
from typing import Any

import numba
import numpy as np
from numba import _helperlib

from mmal_core.common.errors import InputError, unknown
from mmal_core.compiled.fingerprint import fingerprint, is_numbas
from mmal_core.compiled.user_function import is_marked
from mmal_core.plugins.faults import explained
from mmal_core.plugins.importing import import_afresh, modules_of, package_of
from mmal_core.plugins.plugin import Plugin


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
        files = {str(path) for path in plugin.companions}
        for name in sys.modules.keys() - known - modules_of(plugin.path).keys():
            if getattr(sys.modules[name], "__file__", None) in files:
                del sys.modules[name]


def _generators() -> list[tuple[Any, Any]]:
    """How to get and set the state of each global one: Python's, NumPy's, and Numba's two."""
    numbas: Any = _helperlib
    places = numbas.rnd_get_py_state_ptr(), numbas.rnd_get_np_state_ptr()
    compiled = [(partial(numbas.rnd_get_state, at), partial(numbas.rnd_set_state, at)) for at in places]
    return [(random.getstate, random.setstate), (np.random.get_state, np.random.set_state), *compiled]


class _Load:
    """One that holds compiled code is used again while its globals stay as they were, since a new one compiles anew."""

    def __init__(self, plugin: Plugin, compiles: bool) -> None:
        self.plugin = plugin
        before = [pickle.dumps(get()) for get, _ in _generators()]
        self.module = import_afresh(plugin.path)
        states = [get() for get, _ in _generators()]
        self._seeded = {at: state for at, state in enumerate(states) if pickle.dumps(state) != before[at]}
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
        for at, state in self._seeded.items():
            _generators()[at][1](state)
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
