"""A copy of a user's function, and of all that it calls, that Numba can compile and that checks its indices."""

import types
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numba
from numba.core.dispatcher import Dispatcher

from mmal_core.user_code.compiler.fingerprint import cell_values, in_library
from mmal_core.user_code.compiler.pipelines import JITTED_PIPELINE, PLAIN_PIPELINE

_KEPT_OPTIONS = ("fastmath", "error_model")  # of a user's `@njit` function
_LONGEST_TUPLE = 1000  # Numba's limit


def names_in(code: types.CodeType) -> Iterator[str]:
    """Yield the globals and attributes that the code may read."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from names_in(constant)


def unify_numbers(items: Sequence[Any]) -> Sequence[Any]:
    """Turn a list such as [1, 2.5] into floats, since Numba indexes only one type. A tuple may be a record."""
    mixed = isinstance(items, list) and set(map(type, items)) == {int, float}
    if mixed and all(abs(item) < 2**53 or type(item) is float for item in items):
        return list(map(float, items))
    return items


class FunctionCopy:
    """The user's own objects stay as they are. With `in_python`, only the user's `@njit` functions are compiled."""

    def __init__(self, function: Callable[..., Any], in_python: bool = False) -> None:
        self.content: list[Any] = []  # all that decides what the copy computes
        self.codes: list[types.CodeType] = []
        self.calls_jitted = False
        self._home_module = getattr(getattr(function, "py_func", function), "__module__", None) or ""
        self._copies: dict[tuple[int, bool], Any] = {}
        self._scopes: dict[int, dict[str, Any]] = {}
        self.function = self._copy(function, not in_python)

    def _is_user_code(self, module: str | None, filename: str | None) -> bool:
        """Tell whether a module is the user's. The function's own package counts even if it is installed."""
        return (module or "").split(".")[0] == self._home_module.split(".")[0] or not in_library(filename or "<frozen")

    def _copy(self, value: Any, compiling: bool, names: tuple[str, ...] = ()) -> Any:
        """Return what the copy gets in place of a value. `names` are the attributes that it may read of a module."""
        if isinstance(value, Dispatcher) and self._is_user_code(value.__module__, value.py_func.__code__.co_filename):
            self.calls_jitted = True
            return self._copy_function(value.py_func, True, value)
        if isinstance(value, types.FunctionType) and self._is_user_code(value.__module__, value.__code__.co_filename):
            return self._copy_function(value, compiling, None)
        if isinstance(value, types.ModuleType):
            places = [getattr(value, "__file__", None), *getattr(value, "__path__", ())]
            if self._is_user_code(value.__name__, next(filter(None, places), None)):
                return self._copy_module(value, compiling, names)
        if compiling and type(value) in (list, tuple) and 0 < len(value) <= _LONGEST_TUPLE:
            self.content.append(len(value))
            return tuple(self._copy(item, True) for item in unify_numbers(value))  # Numba takes no list from outside
        self.content.append(value)
        return value

    def _copy_module(self, module: types.ModuleType, compiling: bool, names: tuple[str, ...]) -> types.ModuleType:
        copy = types.ModuleType(module.__name__)
        vars(copy).update(vars(module))
        for name in names:
            if name in vars(module):
                self.content.append(name)
                rest = tuple(other for other in names if other != name)  # modules may import each other
                setattr(copy, name, self._copy(vars(module)[name], compiling, rest))
        return copy

    def _copy_function(self, function: types.FunctionType, compiling: bool, jitted: Any) -> Any:
        key = id(function), compiling
        if key in self._copies:
            self.content.append(list(self._copies).index(key))
            return self._copies[key]
        code = function.__code__
        names = tuple(dict.fromkeys(names_in(code)))
        self.codes.append(code)
        scope = dict(function.__globals__)
        if not compiling:  # its functions may assign to their globals, and so must share them
            scope = self._scopes.setdefault(id(function.__globals__), scope)
        cells = tuple(types.CellType() for _ in code.co_freevars)
        copy = types.FunctionType(code, scope, function.__name__, None, cells)
        stated = jitted.targetoptions if jitted else {}
        options = {name: stated[name] for name in _KEPT_OPTIONS if name in stated}
        self.content += [_code_identity(code), options, jitted and jitted.locals]
        if function.__defaults__:
            copy.__defaults__ = tuple(self._copy(item, compiling) for item in function.__defaults__)
        copy.__kwdefaults__ = function.__kwdefaults__
        self._copies[key] = _dispatcher(copy, options, jitted) if compiling else copy
        for name in names:
            if name in function.__globals__:
                self.content.append(name)
                scope[name] = self._copy(function.__globals__[name], compiling, names)
        for cell, value in zip(cells, cell_values(function), strict=True):
            cell.cell_contents = self._copy(value, compiling, names)
        return self._copies[key]


def _code_identity(code: types.CodeType) -> Any:
    constants = [_code_identity(item) if isinstance(item, types.CodeType) else repr(item) for item in code.co_consts]
    places = code.co_filename, code.co_firstlineno, code.co_linetable
    return code.co_code, constants, code.co_names, code.co_varnames, places


def _dispatcher(function: Callable[..., Any], options: dict[str, Any], jitted: Any) -> Any:
    dispatcher = numba.njit(
        nogil=True,
        boundscheck=True,
        pipeline_class=JITTED_PIPELINE if jitted else PLAIN_PIPELINE,
        no_cfunc_wrapper=True,
        locals=jitted.locals if jitted else {},
        **options,
    )(function)
    if jitted and not jitted._can_compile:
        _keep_signatures(dispatcher, jitted.nopython_signatures)
    return dispatcher


def _keep_signatures(dispatcher: Any, stated: list[Any]) -> None:
    """Convert numbers as the user's stated signatures do. An array passes as it is, since mmal's are read-only."""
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
