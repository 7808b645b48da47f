"""A user's function, compiled once in each process for each kind of arguments, or else left in Python."""

import logging
import warnings
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from types import FunctionType
from typing import Any, TypeVar

import numba
from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaWarning

from mmal_core.user_code.compiler.compile_errors import obstacle
from mmal_core.user_code.compiler.fingerprint import fingerprint
from mmal_core.user_code.compiler.function_copy import Rebuilt, alike

T = TypeVar("T")
F = TypeVar("F", bound=Callable[..., Any])
_MARK = "_mmal_compiled"
_MOST_KEPT = 64
_kept: dict[Hashable, "UserFunction"] = {}


def compiled(function: F) -> F:
    """Marks your own algorithm to be compiled by Numba, with the plain functions that it calls.

    It gives the same result for the same seed as without the mark, many times faster.
    """
    if not isinstance(function, FunctionType | Dispatcher):
        raise TypeError("write @mmal.compiled, without brackets, above a function")
    vars(function)[_MARK] = True
    return function


def is_marked(function: object) -> bool:
    return isinstance(function, Dispatcher) or (isinstance(function, FunctionType) and _MARK in vars(function))


def name_of(function: Callable[..., Any]) -> str:
    inner = getattr(function, "func", function)  # of a partial
    return str(getattr(inner, "__name__", type(inner).__name__)).strip("<>")


class UserFunction:
    def __init__(self, function: Callable[..., Any], rebuilt: Rebuilt) -> None:
        self._original, self.rebuilt = function, rebuilt
        self._made: dict[Hashable, Any] = {}
        self._noticed = False

    def compiled(self, kinds: Hashable, make: Callable[[Any], T]) -> T | None:
        """What `make` builds from its dispatcher, for these kinds of arguments. None if it does not compile."""
        if kinds not in self._made:
            try:
                if not isinstance(self.rebuilt.function, Dispatcher):
                    raise TypeError(f"it is a {type(self._original).__name__}, not a plain function")
                with warnings.catch_warnings(action="ignore", category=NumbaWarning):
                    self._made[kinds] = make(self.rebuilt.function)
            except Exception as error:  # Numba has no one class for what it cannot do
                self._made[kinds] = None
                self.notice(error)
        return self._made[kinds]  # type: ignore[no-any-return]

    def argument(self, value: Any) -> Any:
        """What compiled code gets in its place: a tuple for a list, and a function compiled."""
        if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
            return tuple(map(self.argument, alike(value)))
        return user_function(value).rebuilt.function if isinstance(value, FunctionType | Dispatcher) else value

    @staticmethod
    def kinds(arguments: Iterable[Any]) -> Hashable:
        try:
            return tuple(map(numba.typeof, arguments))
        except ValueError as error:  # it has no type for one
            return str(error)

    def in_python(self, original: Callable[..., Any]) -> Callable[..., Any]:
        """The function as it is, unless it calls compiled ones, which check no index by themselves."""
        return self._checked if self.rebuilt.has_compiled else original

    @cached_property
    def _checked(self) -> Callable[..., Any]:
        plain = getattr(self._original, "py_func", self._original)
        return Rebuilt(plain, in_python=True).function  # type: ignore[no-any-return]

    def notice(self, error: Exception) -> None:
        """Says once why it runs in Python."""
        if not self._noticed:
            self._noticed = True
            message = "%s does not compile, so it runs in Python, which is much slower. %s"
            logging.getLogger("mmal").warning(message, name_of(self._original), obstacle(self._original, error))


def user_function(function: Callable[..., Any]) -> UserFunction:
    """Numba takes globals for constants. So a function is compiled again when one that it reads has changed."""
    rebuilt = Rebuilt(function)
    key = tuple(fingerprint(item) or id(item) for item in rebuilt.content)
    _kept[key] = _kept.pop(key) if key in _kept else UserFunction(function, rebuilt)
    if len(_kept) > _MOST_KEPT:
        del _kept[next(iter(_kept))]
    return _kept[key]
