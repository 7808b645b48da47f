"""A user's function, compiled once in each process for each kind of arguments, or else left in Python."""

import logging
import threading
import warnings
from collections.abc import Callable, Hashable
from functools import cached_property
from types import FunctionType
from typing import Any, TypeVar

from cachetools import LRUCache
from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaWarning

from mmal_core.user_code.compiler.compile_errors import summarise_compile_error
from mmal_core.user_code.compiler.fingerprint import fingerprint
from mmal_core.user_code.compiler.function_copy import FunctionCopy, unify_numbers

F = TypeVar("F", bound=Callable[..., Any])
_MARK = "_mmal_compiled"
_cache: "LRUCache[Hashable, UserFunction]" = LRUCache(maxsize=64)
_cache_lock = threading.Lock()


def compiled(function: F) -> F:
    """Mark your algorithm to be compiled by Numba, with the plain functions that it calls.

    It gives the same result for the same seed as without the mark, many times faster.
    """
    if not isinstance(function, FunctionType | Dispatcher):
        raise TypeError("write @mmal.compiled, without brackets, above a function")
    vars(function)[_MARK] = True
    return function


def is_marked(function: object) -> bool:
    return isinstance(function, Dispatcher) or (isinstance(function, FunctionType) and _MARK in vars(function))


def function_name(function: Callable[..., Any]) -> str:
    inner = getattr(function, "func", function)  # unwraps a partial
    return str(getattr(inner, "__name__", type(inner).__name__)).strip("<>")


class UserFunction:
    def __init__(self, function: Callable[..., Any], copy: FunctionCopy) -> None:
        self._original, self.copy = function, copy
        self._built: dict[Hashable, Any] = {}
        self._has_warned = False

    def compile(self, key: Hashable, build: Callable[[Any], Any]) -> Any:
        """Return what `build` makes of the copy's dispatcher, once for each key, or None if it does not compile."""
        if key not in self._built:
            try:
                if not isinstance(self.copy.function, Dispatcher):
                    raise TypeError(f"it is a {type(self._original).__name__}, not a plain function")
                with warnings.catch_warnings(action="ignore", category=NumbaWarning):
                    self._built[key] = build(self.copy.function)
            except Exception as error:  # Numba has no one class for what it cannot do
                self._built[key] = None
                self.warn_not_compiled(error)
        return self._built[key]

    def in_python(self, original: Callable[..., Any]) -> Any:
        """Return the function itself, or a copy that checks the indices of the `@njit` functions that it calls."""
        return self._python_copy if self.copy.calls_jitted else original

    @cached_property
    def _python_copy(self) -> Any:
        return FunctionCopy(getattr(self._original, "py_func", self._original), in_python=True).function

    def warn_not_compiled(self, error: Exception) -> None:
        if not self._has_warned:
            self._has_warned = True
            message = "%s does not compile, so it runs in Python, which is much slower. %s"
            reason = summarise_compile_error(self._original, error)
            logging.getLogger("mmal").warning(message, function_name(self._original), reason)


def user_function(function: Callable[..., Any]) -> UserFunction:
    """Look the function up by its code and by the globals that it reads, which Numba takes for constants."""
    copy = FunctionCopy(function)
    key = tuple(fingerprint(item) or id(item) for item in copy.content)
    with _cache_lock:
        return _cache.setdefault(key, UserFunction(function, copy))


def compilable(argument: Any) -> Any:
    """Return what compiled code gets for an argument: a tuple for a list, and a dispatcher for a function."""
    if isinstance(argument, list | tuple) and not hasattr(argument, "_fields"):
        return tuple(map(compilable, unify_numbers(argument)))
    return user_function(argument).copy.function if isinstance(argument, FunctionType | Dispatcher) else argument
