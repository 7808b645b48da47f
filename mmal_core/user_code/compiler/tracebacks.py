"""Tracebacks for users' compiled code, of which Numba keeps none.

Each way out of such a function that an exception takes first reports its line. The other paths cost nothing more.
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
_DEEPEST = 100


class _Exit(NamedTuple):
    filename: str
    line: int
    function: str
    passes_on: bool
    """Whether the exception comes from another of the user's functions."""


class _Trail(threading.local):
    def __init__(self) -> None:
        self.exits: list[_Exit] = []  # the innermost first


_EXITS: list[_Exit] = []
_trail = _Trail()


@ctypes.CFUNCTYPE(None, ctypes.c_int64)  # type: ignore[untyped-decorator]
def _report(number: int) -> None:
    if not _EXITS[number].passes_on:  # what came before was caught
        _trail.exits.clear()
    if len(_trail.exits) < _DEEPEST:
        _trail.exits.append(_EXITS[number])


class LowerWithLines(lowering.Lower):  # type: ignore[misc]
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


def _entry(place: _Exit, inner: types.TracebackType | None) -> types.TracebackType:
    """Only running code makes a frame, so this runs a `raise` that claims to stand there."""
    source = ast.parse("raise ValueError")
    for node in ast.walk(source):
        vars(node).update(lineno=place.line, end_lineno=place.line, col_offset=-1, end_col_offset=-1)
    try:
        exec(compile(source, place.filename, "exec").replace(co_name=place.function), {})
    except ValueError as error:
        made: Any = error.__traceback__
    return types.TracebackType(inner, made.tb_next.tb_frame, made.tb_next.tb_lasti, place.line)


def call_with_lines(function: Callable[..., T], *arguments: Any) -> T:
    _trail.exits.clear()
    try:
        return function(*arguments)
    except Exception as error:
        entries = None
        for place in _trail.exits:
            entries = _entry(place, entries)
        error.with_traceback(entries or error.__traceback__)
        raise
