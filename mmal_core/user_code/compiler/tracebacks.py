"""Tracebacks for users' compiled code, of which Numba keeps none.

Each exit that an exception takes from such a function first reports its line. The other paths cost nothing more.
"""

import ast
import ctypes
import threading
import types
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from llvmlite import ir
from numba.core import ir as numba_ir
from numba.core import lowering
from numba.core.types import Dispatcher, RecursiveCall

T = TypeVar("T")
_MAX_FRAMES = 100


class _Exit(NamedTuple):
    filename: str
    line: int
    function: str
    propagates: bool  # whether the exception comes from another of the user's functions


class _Unwinding(threading.local):
    def __init__(self) -> None:
        self.exits: list[_Exit] = []  # the innermost first


_EXITS: list[_Exit] = []
_unwinding = _Unwinding()


@ctypes.CFUNCTYPE(None, ctypes.c_int64)  # type: ignore[untyped-decorator]
def _report(number: int) -> None:
    if not _EXITS[number].propagates:  # a new exception, so any earlier one was caught
        _unwinding.exits.clear()
    if len(_unwinding.exits) < _MAX_FRAMES:
        _unwinding.exits.append(_EXITS[number])


class LowerWithTracebacks(lowering.Lower):  # type: ignore[misc]
    def lower_inst(self, statement: Any) -> None:
        blocks, first = self.builder.function.blocks, self.builder.block
        known = len(blocks)
        super().lower_inst(statement)
        exits = [block for block in (first, *blocks[known:]) if isinstance(block.terminator, ir.Ret)]
        if exits and not isinstance(statement, numba_ir.Return):
            place = statement.loc.filename, statement.loc.line, self.func_ir.func_id.func_name
            _EXITS.append(_Exit(*place, self._calls_user(statement)))
            for block in exits:
                builder, word = ir.IRBuilder(block), ir.IntType(64)
                builder.position_before(block.terminator)
                address = word(ctypes.cast(_report, ctypes.c_void_p).value)
                shape = ir.FunctionType(ir.VoidType(), [word]).as_pointer()
                builder.call(builder.inttoptr(address, shape), [word(len(_EXITS) - 1)], attrs=["nounwind"])
                if block is self.builder.block:
                    self.builder.position_at_end(block)

    def _calls_user(self, statement: Any) -> bool:
        value = getattr(statement, "value", None)
        calls = isinstance(value, numba_ir.Expr) and value.op == "call"
        return calls and isinstance(self.typeof(value.func.name), Dispatcher | RecursiveCall)  # type: ignore[union-attr]


def _traceback_entry(place: _Exit, inner: types.TracebackType | None) -> types.TracebackType:
    """Return a traceback entry for this place. Only running code makes a frame, so run a `raise` with its line."""
    source = ast.parse("raise ValueError")
    for node in ast.walk(source):
        vars(node).update(lineno=place.line, end_lineno=place.line, col_offset=-1, end_col_offset=-1)
    try:
        exec(compile(source, place.filename, "exec").replace(co_name=place.function), {})
    except ValueError as error:
        raised: Any = error.__traceback__
    return types.TracebackType(inner, raised.tb_next.tb_frame, raised.tb_next.tb_lasti, place.line)


def call_with_traceback(function: Callable[..., T], *arguments: Any) -> T:
    _unwinding.exits.clear()
    try:
        return function(*arguments)
    except Exception as error:
        entries = None
        for place in _unwinding.exits:
            entries = _traceback_entry(place, entries)
        error.with_traceback(entries or error.__traceback__)
        raise
