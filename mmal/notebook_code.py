"""Writes a function from a notebook's cell as a module, since a campaign's workers and its ledger take files.

The module has all that the function uses: imports, the source of other such functions, and values. What has neither a
source nor a literal is pickled. The same function gives the same text in any session, so its jobs are kept.
"""

import ast
import base64
import inspect
import io
import symtable
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from mmal_core.common.errors import InputError
from mmal_core.user_code.objectives.evaluator import CHANGE_ATTRIBUTE

_HEADER = "# Written by mmal from a notebook or a script.\nfrom __future__ import annotations"
_MAX_LITERAL = 10_000  # characters


def importable_file(value: Any) -> str | None:
    """Return the file from which another process can import this function or class by its name."""
    module = sys.modules.get(getattr(value, "__module__", None) or "")
    if module is sys.modules["__main__"] or getattr(module, getattr(value, "__name__", ""), None) is not value:
        return None
    return getattr(module, "__file__", None)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """It leaves out where code was defined, which changes with each session and names the user's folders."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return self.dispatch_table[CodeType](value.replace(co_filename="<cell>", co_firstlineno=1))
        reduced = super().reducer_override(value)
        if isinstance(value, FunctionType) and isinstance(reduced, tuple):
            reduced[1][1].pop("__file__", None)  # from its globals
        return reduced


def _expression(name: str, value: Any) -> str:
    with suppress(ValueError, SyntaxError, RecursionError):
        if type(value) in (bool, int, float, str, bytes, tuple, list, dict, type(None)):
            text = repr(value)
            if len(text) < _MAX_LITERAL and ast.literal_eval(text) == value:
                return text
    try:
        _Pickler(data := io.BytesIO()).dump(value)
    except Exception as error:  # an object may raise anything when it is pickled
        raise InputError(f"{name}: cannot be sent to a campaign's workers: {error}") from None
    return f'__import__("pickle").loads(__import__("base64").b85decode({base64.b85encode(data.getvalue())!r}))'


def _definition(function: Any) -> ast.FunctionDef | None:
    """Return the function's `def`, if running that again gives the same function."""
    inner = getattr(function, "py_func", function)  # of Numba's
    if not isinstance(inner, FunctionType) or inner.__closure__:
        return None
    with suppress(OSError, SyntaxError):
        (node,) = ast.parse(textwrap.dedent(inspect.getsource(inner.__code__))).body
        if isinstance(node, ast.FunctionDef) and node.name == inner.__name__:
            return node
    return None


def _global_names(table: symtable.SymbolTable) -> Iterator[str]:
    yield from (symbol.get_name() for symbol in table.get_symbols() if symbol.is_global() and symbol.is_referenced())
    for child in table.get_children():
        yield from _global_names(child)


class _ModuleWriter:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._imports: set[str] = set()
        self._statements: list[str] = []
        self._bound: dict[str, Any] = {}
        self._bind(function_name(function), function)

    def text(self) -> str:
        return "\n\n\n".join(["\n".join([_HEADER, *sorted(self._imports)]), *self._statements]) + "\n"

    def _bind(self, name: str, value: Any) -> None:
        if name in self._bound:
            if self._bound[name] is not value:
                raise InputError(f"{name}: stands for two things in the function's code. Run its cells again.")
            return
        self._bound[name] = value
        if isinstance(value, ModuleType):
            self._imports.add(f"import {value.__name__}" + ("" if name == value.__name__ else f" as {name}"))
        elif importable_file(value):
            alias = "" if name == value.__name__ else f" as {name}"
            self._imports.add(f"from {value.__module__} import {value.__name__}{alias}")
        elif node := _definition(value):
            self._define(name, value, node)
        else:
            self._statements.append(f"{name} = {_expression(name, value)}")

    def _define(self, name: str, function: Any, node: ast.FunctionDef) -> None:
        if name != node.name:
            self._bind(node.name, function)
            self._statements.append(f"{name} = {node.name}")
            return
        inner = getattr(function, "py_func", function)
        defaults = inspect.signature(inner).parameters  # these were fixed when the cell ran, so they go by value
        named = [argument.arg for argument in [*node.args.posonlyargs, *node.args.args]]
        node.args.defaults = [_as_tree(defaults[key]) for key in named[len(named) - len(node.args.defaults) :]]
        pairs = zip(node.args.kwonlyargs, node.args.kw_defaults, strict=True)
        node.args.kw_defaults = [given and _as_tree(defaults[argument.arg]) for argument, given in pairs]
        source = ast.unparse(node)
        for other in sorted({*_global_names(symtable.symtable(f"{_HEADER}\n{source}", "<cell>", "exec"))}):
            if other in inner.__globals__ and not other.startswith("__"):
                self._bind(other, inner.__globals__[other])
        self._statements.append(source)
        if change := vars(function).get(CHANGE_ATTRIBUTE):
            self._bind(function_name(change), change)


def _as_tree(parameter: inspect.Parameter) -> ast.expr:
    return ast.parse(_expression(parameter.name, parameter.default), mode="eval").body


def function_name(function: Callable[..., Any]) -> str:
    name = getattr(getattr(function, "func", function), "__name__", "")  # unwraps a partial
    return name if name.isidentifier() else "function"


def module_text(function: Callable[..., Any]) -> str:
    """Return a module that defines the function under `function_name`."""
    return _ModuleWriter(function).text()
