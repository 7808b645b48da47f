"""One of a user's functions with its arguments filled by name, callable from kernels and from Python."""

import ctypes
import inspect
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numba
import numpy as np

from mmal_core.common.errors import InputError
from mmal_core.compiled.struct import Ints, Units, record_of
from mmal_core.instances.instance import Instance
from mmal_core.problems.moves import REVERSE, SWAP, Move
from mmal_core.user_code.compiler.fingerprint import fingerprint
from mmal_core.user_code.compiler.integer_checks import IntegerError
from mmal_core.user_code.compiler.tracebacks import call_with_lines
from mmal_core.user_code.compiler.user_function import name_of, user_function
from mmal_core.user_code.files.loading import working_folder
from mmal_core.user_code.files.plugin import Plugin
from mmal_core.user_code.objectives.fields import field_value, is_known
from mmal_core.user_code.objectives.kernels import LARGEST, NO_ANSWER, Callee

_OF_MOVE = {
    "first": "move.first",
    "last": "move.last",
    "is_swap": f"move.kind == {SWAP}",
    "is_reversal": f"move.kind == {REVERSE}",
}
"""A change function's further arguments, as expressions."""
_FOR_KERNELS = """
def for_kernels(given, move, _):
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


class NoNumber(Exception):
    """A function has returned something else. The message says what."""


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        listed = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    except (TypeError, ValueError):
        raise InputError("its arguments have no names. Wrap it in a function of your own.") from None
    return [item for item in listed if item.kind not in (item.VAR_POSITIONAL, item.VAR_KEYWORD)]


def _filled(parameters: list[inspect.Parameter], instance: Instance, provided: Mapping[str, Any]) -> dict[str, Any]:
    """The first is the sequence, whatever its name, unless another bears that name."""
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


def _number(answer: Any) -> float:
    if isinstance(answer, str | bytes | complex) or not hasattr(answer, "__float__") or np.ndim(answer):
        raise NoNumber(f"{answer!r:.80}, which is not a number")
    if not abs(value := float(answer)) <= LARGEST:
        raise NoNumber(f"{value:g}, which is {f'beyond {LARGEST:g}' if math.isfinite(value) else 'not finite'}")
    return value


def _widened(sequence: Units) -> Ints:
    """Compiled code does its sums in 64 bits, but NumPy would keep to the sequence's 32."""
    wide = sequence.astype(np.int64)
    wide.flags.writeable = False
    return wide


def _is_number(kind: Any) -> bool:
    kind = getattr(kind, "type", kind)  # of one that allows None
    return isinstance(kind, numba.types.Integer | numba.types.Float | numba.types.Boolean)


class Binding:
    def __init__(
        self,
        function: Callable[..., Any],
        plugin: Plugin | None,
        instance: Instance,
        provided: Mapping[str, Any],
        move: Move | None,
    ) -> None:
        """`provided` has `sequence`. A change function also gets `moved`, and a move."""
        self.name, self._plugin, self._move = name_of(function), plugin, move
        self.error: BaseException | None = None
        """The last that a kernel's call has met in Python."""
        given = {**provided, **(_OF_MOVE if move else {})}
        if isinstance(function, partial) and not function.args:
            given, function = given | function.keywords, function.func
        self._parameters = _parameters(function)
        self.values = _filled(self._parameters, instance, given)
        self._of_move = {name: _OF_MOVE[name] for name in self.values if move and name in _OF_MOVE}
        self._numbers = {name: value for name, value in self.values.items() if _fits_record(value)}
        sequences = [provided[name] for name in ("sequence", "moved") if name in provided]
        self._sequences = [name for name, value in self.values.items() if any(value is item for item in sequences)]
        self.arrays = {
            name: value
            for name, value in self._numbers.items()
            if isinstance(value, np.ndarray) and name not in self._sequences
        }
        """Those that must stay as they are."""
        self._function, self._user, self._record = function, user_function(function), record_of(self._numbers)
        self._callback = _CALLBACK(self._for_kernels)
        self.callee = Callee(arguments=self._record.address)
        self._use(self._compile())

    def _use(self, compiled: Any) -> None:
        self._compiled, callback = compiled, ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        self.callee.function, self.callee.second_try = (compiled.address, callback) if compiled else (callback, 0)

    @property
    def constants(self) -> dict[str, Any]:
        """The arguments that stay the same from call to call."""
        return {name: value for name, value in self.values.items() if name not in self._sequences}

    def _compile(self) -> Any:
        """Numbers and arrays come from a record, so one compilation serves all instances. The rest are constants."""
        others = {name: value for name, value in self.values.items() if name not in self._numbers | self._of_move}
        texts = self._of_move | {name: f"given.{name}" for name in self._numbers}
        arguments = ", ".join(texts.get(name, f"other_{name}") for name in self.values)
        source = _FOR_KERNELS.format(arguments=arguments, none="NO_ANSWER" if self._move else "math.nan")

        def make(dispatcher: Any) -> Any:
            kinds = tuple(map(numba.typeof, self._arguments(True).values()))
            dispatcher.compile(kinds)  # fails in its own words
            if kinds in dispatcher.overloads and not _is_number(dispatcher.overloads[kinds].signature.return_type):
                return None  # its first call in Python says what it gives
            scope = {"function": dispatcher, "math": math, "LARGEST": LARGEST, "NO_ANSWER": NO_ANSWER}
            scope |= {f"other_{name}": self._user.argument(value) for name, value in others.items()}
            exec(source, scope)
            signature = numba.float64(self._record._numba_type_, Move._numba_type_, numba.boolean)
            return numba.cfunc(signature)(scope["for_kernels"])

        return self._user.compiled((type(self._record), source, fingerprint(others) or object()), make)

    def _arguments(self, compiled: bool) -> dict[str, Any]:
        values = self.values | {name: eval(text, {"move": self._move}) for name, text in self._of_move.items()}
        if compiled:
            return {name: self._user.argument(value) for name, value in values.items()}
        return values | {name: _widened(values[name]) for name in self._sequences}

    def _answer(self) -> Any:
        if self._compiled:
            try:
                return call_with_lines(self._user.rebuilt.function, *self._arguments(True).values())
            except IntegerError as error:
                self._user.notice(error)
                self._use(None)
        values = self._arguments(False)
        named = {item.name: values.pop(item.name) for item in self._parameters if item.kind is item.KEYWORD_ONLY}
        with working_folder(self._plugin):
            return call_with_lines(partial(self._user.in_python(self._function), **named), *values.values())

    def __call__(self) -> float | None:
        """On what the arrays and the move now hold. Only a change function may give None."""
        answer = self._answer()
        return None if answer is None and self._move else _number(answer)

    def _for_kernels(self, *_: Any) -> float:
        """As a second try, it shows the failure's cause. Only an answer from Python makes up for one."""
        try:
            answer = self()
        except BaseException as error:
            self.error = error
            return math.nan
        return math.nan if self._compiled else NO_ANSWER if answer is None else answer
