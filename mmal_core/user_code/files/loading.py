"""Gives a run the user's function as if its file had just been loaded, so that no run sees what another left."""

import sys
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, nullcontext, redirect_stdout
from typing import Any

import numba

from mmal_core.common.errors import InputError, unknown_name_error
from mmal_core.user_code.compiler.fingerprint import fingerprint, is_numba_object
from mmal_core.user_code.compiler.user_function import is_marked
from mmal_core.user_code.files.errors import explain
from mmal_core.user_code.files.global_rng import record_used_generators, restore_states
from mmal_core.user_code.files.importing import import_afresh, loaded_modules, package_name
from mmal_core.user_code.files.plugin import Plugin


def working_folder(plugin: Plugin | None) -> Any:
    """Enter the plug-in's folder if it has data files there, which it may open by their bare names."""
    return chdir(plugin.folder) if plugin and plugin.reads_data else nullcontext()


@contextmanager
def plugin_environment(plugin: Plugin) -> Iterator[None]:
    """Set up the process to load or run a plug-in. `sys.path` is for `importlib`, which bypasses `__import__`."""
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
        for name in sys.modules.keys() - known - loaded_modules(plugin.path).keys():
            if getattr(sys.modules[name], "__file__", None) in files:
                del sys.modules[name]


class _LoadedFile:
    """A file that holds compiled code is used again while its globals are unchanged, to spare compiling it again."""

    def __init__(self, plugin: Plugin, compiles: bool) -> None:
        self.plugin = plugin
        with record_used_generators() as self.generator_states:
            self.module = import_afresh(plugin.path)
        self._modules = loaded_modules(plugin.path)
        values = [value for scope in self._globals() for value in scope.values()]
        compiles = compiles or any(is_numba_object(value) or is_marked(value) for value in values)
        self._state = fingerprint(self._globals()) if compiles else None

    def _globals(self) -> list[dict[str, Any]]:
        return [
            {name: value for name, value in vars(module).items() if not name.startswith("__")}
            for module in self._modules.values()
        ]

    def reset(self, plugin: Plugin) -> bool:
        """Bring back the state just after loading, and tell whether that was possible."""
        if plugin.stamp != self.plugin.stamp or not self._state or self._state != fingerprint(self._globals()):
            return False
        for name in loaded_modules(plugin.path).keys() - self._modules.keys():
            del sys.modules[name]
        return True


_loaded: dict[str, _LoadedFile] = {}


def load(plugin: Plugin, compiles: bool = False) -> Callable[..., Any]:
    """Return the plug-in's function. `compiles` says that mmal will compile it, though it is not marked."""
    package = package_name(plugin.path)
    try:
        with plugin_environment(plugin), redirect_stdout(sys.stderr):
            if package not in _loaded or not _loaded[package].reset(plugin):
                _loaded.pop(package, None)
                _loaded[package] = _LoadedFile(plugin, compiles)
    except (Exception, SystemExit) as error:
        raise explain(error, plugin.path.name, plugin, InputError) from None
    restore_states(_loaded[package].generator_states)
    names = vars(_loaded[package].module)
    functions: dict[str, Callable[..., Any]] = {name: item for name, item in names.items() if callable(item)}
    if plugin.function not in functions:
        raise InputError(f"{plugin.path.name}: {unknown_name_error('function', plugin.function, functions)}")
    return functions[plugin.function]
