"""What a module's source says about other files: its imports, and the texts in it that may be paths."""

import ast
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

_PLACEHOLDER = re.compile(r"\{[^{}]*\}|%(\(\w+\))?[-+0-9.]*[sdrifg]")
_TAKES_PATHS = {"Path", "join", "joinpath", "listdir", "scandir", "walk", "glob", "rglob", "append", "insert"}
_WRITES_ARGUMENT = {"to_csv", "to_json", "to_excel", "save", "savez", "savetxt", "savefig", "makedirs", "FileHandler"}
_WRITES_OWNER = {"write_text", "write_bytes", "touch", "mkdir"}


@dataclass
class Mentions:
    """`*` stands for whatever is computed."""

    imports: set[tuple[int, str]] = field(default_factory=set)
    """The number of leading dots, and the dotted name."""
    texts: set[str] = field(default_factory=set)
    paths: set[str] = field(default_factory=set)
    """Those of the texts that are used as paths."""
    written: set[str] = field(default_factory=set)


def _text(node: ast.AST) -> str:
    match node:
        case ast.Constant(str(text)):
            return _PLACEHOLDER.sub("*", text)
        case ast.JoinedStr(parts):
            return "".join(map(_text, parts))
        case ast.BinOp(left, ast.Add(), right):
            return _text(left) + _text(right)
    return "*"


def _texts(node: ast.AST, is_piece: bool = False) -> Iterator[str]:
    """Whole ones, not the pieces that they are joined from, and no docstrings."""
    text = _text(node)
    if text.strip("*") and not is_piece:
        yield text
    if not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from _texts(child, is_piece=bool(text.strip("*")))


def _called(call: ast.Call) -> str:
    return call.func.attr if isinstance(call.func, ast.Attribute) else getattr(call.func, "id", "")


def _written_path(call: ast.Call) -> ast.AST | None:
    name, owner = _called(call), getattr(call.func, "value", None)
    modes = [*call.args[:2], *(keyword.value for keyword in call.keywords if keyword.arg == "mode")]
    modes = [mode for mode in modes if re.fullmatch(r"[bt]?[wax][bt+]*", _text(mode))]
    if name in _WRITES_OWNER or (name == "open" and modes and (not call.args or modes[0] is call.args[0])):
        return owner
    if name in _WRITES_ARGUMENT or (name == "open" and modes):
        return call.args[0] if call.args else None
    return next((word.value for word in call.keywords if name == "basicConfig" and word.arg == "filename"), None)


def _assignments(tree: ast.AST) -> dict[str, list[ast.AST]]:
    """The values of each variable and the default of each parameter, in whatever scope."""
    found: dict[str, list[ast.AST]] = {}
    for node in ast.walk(tree):
        match node:
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
                found.setdefault(name, []).append(value)
            case ast.arguments(args=parameters, defaults=defaults):
                for parameter, default in zip(reversed(parameters), reversed(defaults), strict=False):
                    found.setdefault(parameter.arg, []).append(default)
    return found


def mentions(source: bytes, path: Path) -> Mentions:
    """None where it does not parse; loading it will say why."""
    try:
        tree = ast.parse(source)
        texts = set(_texts(tree))
    except (SyntaxError, ValueError, RecursionError):
        return Mentions()
    found, assigned = Mentions(texts=texts, paths={text for text in texts if "/" in text}), _assignments(tree)

    def through_variables(node: ast.AST) -> set[str]:
        names = {inner.id for inner in ast.walk(node) if isinstance(inner, ast.Name)}
        return {
            text for value in [node, *(v for name in names for v in assigned.get(name, []))] for text in _texts(value)
        }

    for node in ast.walk(tree):
        match node:
            case ast.Import(names):
                found.imports |= {(0, item.name) for item in names}
            case ast.ImportFrom(module, names, level):
                inner = (item.name.replace("*", "__init__") for item in names)
                found.imports |= {(level, f"{module}.{name}" if module else name) for name in inner}
            case ast.BinOp(_, ast.Div(), ast.Constant() | ast.Name() as right):
                found.paths |= through_variables(right)
            case ast.Call(_, arguments):
                if _called(node) in ("import_module", "__import__") and arguments:
                    found.imports.add((0, _text(arguments[0]).lstrip(".")))
                if _called(node) == "with_suffix" and arguments and "__file__" in ast.unparse(node.func):
                    found.texts = found.texts - {_text(arguments[0])} | {path.stem + _text(arguments[0])}
                if _called(node) in _TAKES_PATHS and (_called(node) not in ("append", "insert") or _is_sys_path(node)):
                    found.paths.update(*map(through_variables, arguments))
                if written := _written_path(node):
                    found.written |= through_variables(written)
    return found


def _is_sys_path(call: ast.Call) -> bool:
    return ast.unparse(call.func).startswith("sys.path.")
