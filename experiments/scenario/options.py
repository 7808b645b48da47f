"""The values of a scenario's keys, from scenario.txt and from the command line."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from experiments.scenario.keys import COMMAND_OPTIONS, KEYS, REFUSED, UNUSED
from experiments.scenario.statements import Statement, statements
from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.common.expression import ARITHMETIC, evaluate_tree
from mmal_core.common.r_values import R_BOOLEANS, parse_r_number
from mmal_core.common.syntax import INACTIVE, parse_tokens
from mmal_core.common.values import is_number

_CONSTANT = ("value", "name", "list", ":", *(kind for kind in ARITHMETIC if not kind.endswith("()")))
_MAX_ERRORS = 10


@dataclass
class Options:
    """The keys that a scenario sets. An empty text, NA and NULL count as not set."""

    path: Path
    values: dict[str, Any] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    """This has each key's line number, even if its value is empty."""
    warnings: list[str] = field(default_factory=list)
    given: Mapping[str, str] = field(default_factory=dict)
    """These come from the command line."""

    def place(self, key: str) -> str:
        if key in self.given:
            return COMMAND_OPTIONS[key][0]
        return f"{self.path}: line {self.lines[key]}: {key}" if key in self.lines else f"{self.path}: {key}"

    def error(self, key: str, cause: object) -> InputError:
        return InputError(f"{self.place(key)}: {cause}")

    def text(self, key: str, default: str = "") -> str:
        if not isinstance(value := self.values.get(key, default), str):
            raise self.error(key, "should be text in quotes")
        return value

    def file(self, key: str, default: str = "") -> str:
        """Return a key's path with `~` expanded. Backslashes become slashes, as in irace."""
        return os.path.expanduser(self.text(key, default).replace("\\", "/"))  # noqa: PTH111

    def number(self, key: str, default: float = 0, most: float = 1e15) -> float:
        value = self.values.get(key, default)
        number: Any = parse_r_number(value) if isinstance(value, str) else value
        if not is_number(number) or not 0 <= number <= most:
            raise self.error(key, f"should be a number from 0 to {most:,.0f}")
        return int(number) if number == int(number) else float(number)

    def integer(self, key: str, default: int = 0, most: float = 1e15) -> int:
        if not isinstance(number := self.number(key, default, most), int):
            raise self.error(key, "should be a whole number")
        return number

    def boolean(self, key: str, default: bool = False) -> bool:
        value = self.values.get(key, default)
        if isinstance(value, str):
            value = R_BOOLEANS.get(value, parse_r_number(value))
        if value not in (0, 1):
            raise self.error(key, "should be 0 or 1")
        return bool(value)


def _evaluate(statement: Statement, known: dict[str, Any]) -> Any:
    given = statement.tokens[2:]
    if given and given[0].text in ("function", "\\"):
        raise InputError("is an R function, and mmal runs no R. A runner must be a program, named by its path.")
    names = (one.text for one, after in pairwise(given) if one.kind == "name" and after.text == "(")
    if called := [name for name in names if name != "c"]:
        raise InputError(f"calls {called[0][:60]}(), and mmal runs no R. Write the value itself.")
    tree = parse_tokens(given, "r")
    for node in tree.walk():
        if node.kind == "name" and node.content not in known:
            raise InputError(f"names {node.content[:60]!r}, which is not set. Text needs quotes.")
    value = evaluate_tree(tree, known, "r")
    if any(node.kind not in _CONSTANT for node in tree.walk()) or (tree.operands and value is INACTIVE):
        raise InputError("should be a number, text in quotes, or a list of those in c()")
    return value


def _is_empty(value: Any) -> bool:
    return value is None or value is INACTIVE or value in ("", [])


def _assign(statement: Statement, options: Options, known: dict[str, Any]) -> None:
    first, *rest = statement.tokens
    if first.kind not in ("name", "text") or not rest or rest[0].text not in ("=", "<-"):
        excerpt = statement.text.split("\n")[0][:60]
        raise InputError(f"`{excerpt}` is not of the form `key = value`, and mmal runs no R")
    if (key := first.text.strip("`\"'")) in options.given:
        return
    if key not in KEYS and not key.startswith("."):
        raise InputError(f"{key[:60]}: unknown key. {did_you_mean(key, KEYS)}")
    try:
        value = known[key] = _evaluate(statement, known)
    except InputError as error:
        cause = f"cannot be honoured: {REFUSED[key]}" if key in REFUSED else error
        raise InputError(f"{key}: {cause}") from None
    if key in REFUSED and not (_is_empty(value) or value in (0, "0")):
        raise InputError(f"{key}: cannot be honoured: {REFUSED[key]}")
    if key in options.lines and not key.startswith("."):
        options.warnings.append(f"{options.place(key)} is set again in line {statement.line}, which counts.")
    options.lines[key] = statement.line
    options.values.pop(key, None)
    options.values |= {} if _is_empty(value) else {key: value}


def _apply_command_line(options: Options) -> None:
    for key, text in options.given.items():
        if key not in COMMAND_OPTIONS:
            raise InputError(f"options: {key[:60]}: is no option of irace. {did_you_mean(key, COMMAND_OPTIONS)}")
        if key in REFUSED and text not in ("", "0"):
            raise options.error(key, f"cannot be honoured: {REFUSED[key]}")
        options.lines[key] = 0
        options.values |= {key: text} if text else {}


def read_options(path: Path, text: str, given: Mapping[str, str]) -> Options:
    """Read a scenario's text. The `given` options of the command line override its keys."""
    options, errors = Options(path, given=given), []
    _apply_command_line(options)
    known: dict[str, Any] = {"T": True, "F": False} | dict(given)
    for statement in statements(text):
        try:
            _assign(statement, options, known)
        except InputError as error:
            errors.append(f"{path}: line {statement.line}: {error}")
    if len(errors) > _MAX_ERRORS:
        errors[_MAX_ERRORS:] = [f"... and {len(errors) - _MAX_ERRORS} more"]
    if errors:
        raise InputError("\n".join(errors))
    if unused := [key for key in options.values if key in UNUSED]:
        workers = " --workers says how many calls run at once." if "parallel" in unused else ""
        options.warnings.append(f"These keys steer irace's own method, and are unused: {', '.join(unused)}.{workers}")
    return options
