"""One of a user's functions with its arguments filled by name, callable from kernels and from Python."""

import ctypes
import inspect
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numba
import numpy as np

from mmal_core.common.errors import InputError, RunError
from mmal_core.instances.instance import Instance
from mmal_core.problems.moves import REVERSE, SWAP, Move
from mmal_core.user_code.compiler.fingerprint import fingerprint
from mmal_core.user_code.compiler.integer_checks import IntegerError
from mmal_core.user_code.compiler.records import make_record
from mmal_core.user_code.compiler.tracebacks import call_with_traceback
from mmal_core.user_code.compiler.user_function import compilable, function_name, user_function
from mmal_core.user_code.files.loading import working_folder
from mmal_core.user_code.files.plugin import Plugin
from mmal_core.user_code.objectives.fields import field_value, is_known, read_only
from mmal_core.user_code.objectives.kernels import NO_ANSWER, Callee

_LARGEST = 1e200  # so that no weighted sum overflows
_MOVE_ARGUMENTS = {
    "first": "move.first",
    "last": "move.last",
    "is_swap": f"move.kind == {SWAP}",
    "is_reversal": f"move.kind == {REVERSE}",
}
_WRAPPER = """
def wrapper(record, move, _):
    try:
        answer = function({arguments})
    except Exception:
        return math.nan
    if answer is None:
        return {none}
    value = float(answer + 0.0)  # the sum unwraps a type that allows None
    return value if abs(value) <= LARGEST else math.nan
"""
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_bool)


class NotANumberError(Exception):
    """A function has returned something other than a finite number. The message says what."""


def _named_parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        parameters = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    except (TypeError, ValueError):
        raise InputError("its arguments have no names. Wrap it in a function of your own.") from None
    return [item for item in parameters if item.kind not in (item.VAR_POSITIONAL, item.VAR_KEYWORD)]


def _fill(parameters: list[inspect.Parameter], instance: Instance, provided: Mapping[str, Any]) -> dict[str, Any]:
    """Return each parameter's value. If none is called `sequence`, the first one gets the sequence."""
    names = [item.name for item in parameters]
    if "sequence" not in names:
        if not names or names[0] in provided or is_known(instance, names[0]):
            raise InputError("it must take the argument `sequence`")
        provided = {**provided, names[0]: provided["sequence"]}

    def value(item: inspect.Parameter) -> Any:
        if item.name in provided:
            return provided[item.name]
        if item.default is not item.empty and not is_known(instance, item.name):
            return item.default
        try:
            return field_value(instance, item.name, provided)
        except InputError as error:
            raise InputError(f"its argument {error}") from None

    return {item.name: value(item) for item in parameters}


def _fits_record(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.flags.c_contiguous and value.ndim > 0 and value.dtype in (np.int32, np.int64, np.float64, np.bool_)
    return type(value) in (bool, float) or (type(value) is int and abs(value) < 2**63)


def _as_number(answer: Any) -> float:
    if isinstance(answer, str | bytes | complex) or not hasattr(answer, "__float__") or np.ndim(answer):
        raise NotANumberError(f"{answer!r:.80}, which is not a number")
    value = float(answer)
    if not math.isfinite(value):
        raise NotANumberError(f"{value:g}, which is not finite")
    if abs(value) > _LARGEST:
        raise NotANumberError(f"{value:g}, which is beyond {_LARGEST:g}")
    return value


def _is_number_type(kind: Any) -> bool:
    kind = getattr(kind, "type", kind)  # unwraps a type that allows None
    return isinstance(kind, numba.types.Integer | numba.types.Float | numba.types.Boolean)


class Binding:
    """`provided` has the value of `sequence`. For a change function it also has `moved`, and there is a `move`."""

    def __init__(
        self,
        function: Callable[..., Any],
        plugin: Plugin | None,
        instance: Instance,
        provided: Mapping[str, Any],
        move: Move | None,
    ) -> None:
        self.name, self._plugin, self._move = function_name(function), plugin, move
        self.title = f"{plugin.path.name}:{self.name}" if plugin else self.name
        self.error: BaseException | None = None  # the last one in a call from a kernel
        given = {**provided, **(_MOVE_ARGUMENTS if move else {})}
        if isinstance(function, partial) and not function.args:
            given, function = given | function.keywords, function.func
        self._function, self._user, self._parameters = function, user_function(function), _named_parameters(function)
        self.values = _fill(self._parameters, instance, given)
        self._move_arguments = {name: text for name, text in _MOVE_ARGUMENTS.items() if move and name in self.values}
        sequences = {id(provided[name]) for name in ("sequence", "moved") if name in provided}
        self.constants = {name: value for name, value in self.values.items() if id(value) not in sequences}
        self._in_record = {name: value for name, value in self.values.items() if _fits_record(value)}
        self._original_bytes = {
            name: value.tobytes()
            for name, value in self.constants.items()
            if name in self._in_record and isinstance(value, np.ndarray)
        }
        self._record, self._callback = make_record(self._in_record), _CALLBACK(self._call_from_kernel)
        self._callback_address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        self.callee = Callee(function=self._callback_address, arguments=self._record.address)
        if wrapper := self._compile():
            self.callee.function, self.callee.fallback = wrapper.address, self._callback_address

    @property
    def is_compiled(self) -> bool:
        return bool(self.callee.fallback)

    def _compile(self) -> Any:
        """Return the compiled wrapper that kernels call, or None.

        Numbers and arrays come from a record, so one compilation serves all instances. Other values are compiled in.
        """
        expressions = self._move_arguments | {name: f"record.{name}" for name in self._in_record}
        others = {name: value for name, value in self.values.items() if name not in expressions}
        arguments = ", ".join(expressions.get(name, f"other_{name}") for name in self.values)
        source = _WRAPPER.format(arguments=arguments, none="NO_ANSWER" if self._move else "math.nan")

        def build(dispatcher: Any) -> Any:
            kinds = tuple(numba.typeof(compilable(value)) for value in self._arguments().values())
            dispatcher.compile(kinds)  # alone first, so that an error is about the user's function
            if kinds in dispatcher.overloads and not _is_number_type(dispatcher.overloads[kinds].signature.return_type):
                return None  # its first call in Python will say what it returns
            scope = {"function": dispatcher, "math": math, "LARGEST": _LARGEST, "NO_ANSWER": NO_ANSWER}
            scope |= {f"other_{name}": compilable(value) for name, value in others.items()}
            exec(source, scope)
            signature = numba.float64(self._record._numba_type_, Move._numba_type_, numba.boolean)
            return numba.cfunc(signature)(scope["wrapper"])

        return self._user.compile((type(self._record), source, fingerprint(others) or object()), build)

    def _arguments(self) -> dict[str, Any]:
        return self.values | {name: eval(text, {"move": self._move}) for name, text in self._move_arguments.items()}

    def _call(self) -> Any:
        values = self._arguments()
        if self.is_compiled:
            try:
                return call_with_traceback(self._user.copy.function, *map(compilable, values.values()))
            except IntegerError as error:
                self._user.warn_not_compiled(error)
                self.callee.function, self.callee.fallback = self._callback_address, 0
        for name in values.keys() - self.constants.keys():
            values[name] = read_only(values[name].astype(np.int64))  # compiled code also does its sums in 64 bits
        named = {item.name: values.pop(item.name) for item in self._parameters if item.kind is item.KEYWORD_ONLY}
        with working_folder(self._plugin):
            return call_with_traceback(partial(self._user.in_python(self._function), **named), *values.values())

    def __call__(self) -> float | None:
        """Call the function on what the arrays and the move now hold. Only a change function may return None."""
        answer = self._call()
        return None if answer is None and self._move else _as_number(answer)

    def _call_from_kernel(self, *_: Any) -> float:
        """Serve a function that is not compiled, or repeat a compiled call that has failed, to learn its error."""
        try:
            answer = self()
        except BaseException as error:
            self.error = error
            return math.nan
        if self.is_compiled:  # the same code has failed once and now has not, so neither answer can be trusted
            return math.nan
        return NO_ANSWER if answer is None else answer

    def check_arrays_unchanged(self) -> None:
        """Raise a RunError if compiled code has got past a read-only flag, as `sort` does."""
        for name, original in self._original_bytes.items():
            if self.values[name].tobytes() != original:
                raise RunError(f"{self.title} wrote to `{name}`, which is read-only. Work on a copy.")
