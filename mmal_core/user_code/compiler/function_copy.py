"""A copy of a user's function, and of all that it calls, that Numba can compile and that checks its indices."""

import types
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numba
from numba.core.dispatcher import Dispatcher

from mmal_core.user_code.compiler.fingerprint import cell_values, in_library
from mmal_core.user_code.compiler.pipelines import FOR_JITTED, FOR_PLAIN

_KEPT_OPTIONS = ("fastmath", "error_model")  # of a function that the user has compiled
_LONGEST_TUPLE = 1000  # Numba's limit


def names_in(code: types.CodeType) -> Iterator[str]:
    """The globals and attributes that it may read."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from names_in(constant)


def alike(items: Sequence[Any]) -> Sequence[Any]:
    """A list such as [1, 2.5] as floats, since Numba indexes only what has one type. A tuple may be a record."""
    mixed = isinstance(items, list) and set(map(type, items)) == {int, float}
    return (
        list(map(float, items)) if mixed and all(abs(item) < 2**53 or type(item) is float for item in items) else items
    )


class Rebuilt:
    """The user's own objects stay as they are. With `in_python`, only what the user has compiled is compiled."""

    def __init__(self, function: Callable[..., Any], in_python: bool = False) -> None:
        self.content: list[Any] = []
        """All that decides what the copy computes."""
        self.codes: list[types.CodeType] = []
        self.has_compiled = False
        """Whether the user has compiled any of it."""
        self._home = getattr(getattr(function, "py_func", function), "__module__", None) or ""
        self._copies: dict[tuple[int, bool], Any] = {}
        self._scopes: dict[tuple[int, bool], dict[str, Any]] = {}
        self.function = self.value(function, not in_python)

    def _is_users(self, module: str | None, filename: str | None) -> bool:
        """The function's own package counts even if it is installed."""
        return (module or "").split(".")[0] == self._home.split(".")[0] or not in_library(filename or "<frozen")

    def value(self, value: Any, compiling: bool = True, names: tuple[str, ...] = ()) -> Any:
        """What compiled code gets in its place. `names` are the attributes that may be read of it."""
        if isinstance(value, Dispatcher) and self._is_users(value.__module__, value.py_func.__code__.co_filename):
            self.has_compiled = True
            return self._function(value.py_func, True, value)
        if isinstance(value, types.FunctionType) and self._is_users(value.__module__, value.__code__.co_filename):
            return self._function(value, compiling, None)
        if isinstance(value, types.ModuleType):
            places = [getattr(value, "__file__", None), *getattr(value, "__path__", ())]
            if self._is_users(value.__name__, next(filter(None, places), None)):
                return self._module(value, compiling, names)
        if compiling and type(value) in (list, tuple) and 0 < len(value) <= _LONGEST_TUPLE:
            self.content.append(len(value))
            return tuple(self.value(item) for item in alike(value))  # Numba takes no list from outside
        self.content.append(value)
        return value

    def _module(self, module: types.ModuleType, compiling: bool, names: tuple[str, ...]) -> types.ModuleType:
        copy = types.ModuleType(module.__name__)
        vars(copy).update(vars(module))
        for name in names:
            if name in vars(module):
                self.content.append(name)
                rest = tuple(other for other in names if other != name)  # modules may import each other
                setattr(copy, name, self.value(vars(module)[name], compiling, rest))
        return copy

    def _function(self, function: types.FunctionType, compiling: bool, compiled: Any) -> Any:
        key = id(function), compiling
        if key in self._copies:
            self.content.append(list(self._copies).index(key))
            return self._copies[key]
        code = function.__code__
        names = tuple(dict.fromkeys(names_in(code)))
        self.codes.append(code)
        scope = dict(function.__globals__)
        if not compiling:  # its functions may assign to their globals, and so must share them
            scope = self._scopes.setdefault((id(function.__globals__), compiling), scope)
        cells = tuple(types.CellType() for _ in code.co_freevars)
        copy = types.FunctionType(code, scope, function.__name__, None, cells)
        options = {
            name: compiled.targetoptions[name] for name in _KEPT_OPTIONS if compiled and name in compiled.targetoptions
        }
        self.content += [_described(code), options, compiled and compiled.locals]
        copy.__defaults__ = function.__defaults__ and tuple(
            self.value(item, compiling) for item in function.__defaults__
        )
        copy.__kwdefaults__ = function.__kwdefaults__
        self._copies[key] = _dispatcher(copy, options, compiled) if compiling else copy
        for name in names:
            if name in function.__globals__:
                self.content.append(name)
                scope[name] = self.value(function.__globals__[name], compiling, names)
        for cell, value in zip(cells, cell_values(function), strict=True):
            cell.cell_contents = self.value(value, compiling, names)
        return self._copies[key]


def _described(code: types.CodeType) -> Any:
    constants = [_described(item) if isinstance(item, types.CodeType) else repr(item) for item in code.co_consts]
    places = code.co_filename, code.co_firstlineno, code.co_linetable
    return code.co_code, constants, code.co_names, code.co_varnames, places


def _dispatcher(function: Callable[..., Any], options: dict[str, Any], compiled: Any) -> Any:
    dispatcher = numba.njit(
        nogil=True,
        boundscheck=True,
        pipeline_class=FOR_JITTED if compiled else FOR_PLAIN,
        no_cfunc_wrapper=True,
        locals=compiled.locals if compiled else {},
        **options,
    )(function)
    if compiled and not compiled._can_compile:
        _keep_signatures(dispatcher, compiled.nopython_signatures)
    return dispatcher


def _keep_signatures(dispatcher: Any, stated: list[Any]) -> None:
    """They convert numbers, which can change a value. An array passes as it is, since mmal's are read-only."""
    compile_for, typing = dispatcher.compile, dispatcher.typingctx

    def compile_as_stated(signature: Any) -> Any:
        given = numba.core.sigutils.normalize_signature(signature)[0]
        writable = [kind.copy(readonly=False) if isinstance(kind, numba.types.Array) else kind for kind in given]
        chosen = typing.resolve_overload(dispatcher.py_func, stated, writable, {})
        if chosen is None:
            return compile_for(signature)
        kinds = [
            old if isinstance(old, numba.types.Array) else new for old, new in zip(given, chosen.args, strict=True)
        ]
        return compile_for(chosen.return_type(*kinds))

    dispatcher.compile = compile_as_stated
