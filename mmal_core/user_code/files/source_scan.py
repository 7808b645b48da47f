"""Scans a module's source for its imports, and for the strings that may be paths."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

_PLACEHOLDER = re.compile(r"\{[^{}]*\}|%(\(\w+\))?[-+0-9.]*[sdrifg]")
_TAKES_PATHS = {"Path", "join", "joinpath", "listdir", "scandir", "walk", "glob", "rglob"}
_WRITES_ARGUMENT = {"to_csv", "to_json", "to_excel", "save", "savez", "savetxt", "savefig", "makedirs", "FileHandler"}
_WRITES_OWNER = {"write_text", "write_bytes", "touch", "mkdir"}


@dataclass
class Mentions:
    """The names and strings in a module. `*` stands for whatever is computed."""

    imports: set[tuple[int, str]] = field(default_factory=set)  # the number of leading dots, and the dotted name
    strings: set[str] = field(default_factory=set)
    paths: set[str] = field(default_factory=set)  # the strings that are used as paths
    written: set[str] = field(default_factory=set)  # the paths that are written to


def _pattern(node: ast.AST) -> str:
    match node:
        case ast.Constant(str(text)):
            return _PLACEHOLDER.sub("*", text)
        case ast.JoinedStr(parts):
            return "".join(map(_pattern, parts))
        case ast.BinOp(left, ast.Add(), right):
            return _pattern(left) + _pattern(right)
    return "*"


def _strings(node: ast.AST, is_piece: bool = False) -> Iterator[str]:
    """Yield whole strings, but neither the pieces that they are joined from nor docstrings."""
    text = _pattern(node)
    if text.strip("*") and not is_piece:
        yield text
    if not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from _strings(child, is_piece=bool(text.strip("*")))


def _callee_name(call: ast.Call) -> str:
    return call.func.attr if isinstance(call.func, ast.Attribute) else getattr(call.func, "id", "")


def _written_path(call: ast.Call) -> ast.AST | None:
    name, owner = _callee_name(call), getattr(call.func, "value", None)
    modes = [*call.args[:2], *(keyword.value for keyword in call.keywords if keyword.arg == "mode")]
    modes = [mode for mode in modes if re.fullmatch(r"[bt]?[wax][bt+]*", _pattern(mode))]
    if name in _WRITES_OWNER or (name == "open" and modes and (not call.args or modes[0] is call.args[0])):
        return owner
    if name in _WRITES_ARGUMENT or (name == "open" and modes):
        return call.args[0] if call.args else None
    return next((word.value for word in call.keywords if name == "basicConfig" and word.arg == "filename"), None)


def _assignments(tree: ast.AST) -> dict[str, list[ast.AST]]:
    """Return the values of each variable and the default of each parameter, in whatever scope."""
    found: dict[str, list[ast.AST]] = {}
    for node in ast.walk(tree):
        match node:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
                found.setdefault(name, []).append(value)
            case ast.arguments(args=parameters, defaults=defaults):
                for parameter, default in zip(reversed(parameters), reversed(defaults), strict=False):
                    found.setdefault(parameter.arg, []).append(default)
    return found


def scan_source(source: bytes, path: Path) -> Mentions:
    """Return what the source mentions. That is nothing if it does not parse; loading it will say why."""
    try:
        tree = ast.parse(source)
        strings = set(_strings(tree))
    except (SyntaxError, ValueError, RecursionError):
        return Mentions()
    found, assigned = Mentions(strings=strings, paths={text for text in strings if "/" in text}), _assignments(tree)

    def reachable_strings(node: ast.AST) -> set[str]:
        names = {inner.id for inner in ast.walk(node) if isinstance(inner, ast.Name)}
        values = [node, *(value for name in names for value in assigned.get(name, []))]
        return {text for value in values for text in _strings(value)}

    for node in ast.walk(tree):
        match node:
            case ast.Import(names):
                found.imports |= {(0, item.name) for item in names}
            case ast.ImportFrom(module, names, level):
                inner = (item.name.replace("*", "__init__") for item in names)
                found.imports |= {(level, f"{module}.{name}" if module else name) for name in inner}
            case ast.BinOp(_, ast.Div(), ast.Constant() | ast.Name() as right):
                found.paths |= reachable_strings(right)
            case ast.Call(_, arguments):
                called = _callee_name(node)
                if called in ("import_module", "__import__") and arguments:
                    found.imports.add((0, _pattern(arguments[0]).lstrip(".")))
                if called == "with_suffix" and arguments and "__file__" in ast.unparse(node.func):
                    found.strings = found.strings - {_pattern(arguments[0])} | {path.stem + _pattern(arguments[0])}
                extends_sys_path = called in ("append", "insert") and ast.unparse(node.func).startswith("sys.path.")
                if called in _TAKES_PATHS or extends_sys_path:
                    found.paths.update(*map(reachable_strings, arguments))
                if written := _written_path(node):
                    found.written |= reachable_strings(written)
    return found
