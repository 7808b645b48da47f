"""Drafts the line file that settles a table's ambiguities."""

import json
import re
from typing import Any

from mmal_core.common.errors import InputError
from mmal_core.readers.tables.grid import Ambiguity, Remarks
from mmal_core.readers.tables.headers import is_date, name_key
from mmal_core.readers.tables.line_file import ANY_DATE, LineFile

TABLE_KEYS = ("sheets", "header", "models_in", "decimal", "columns", "skip_rows", "keep_rows", "zero")
_MAX_CAUSES, _MAX_LINES = 5, 80


def _quote(value: Any) -> str:
    """Return a text, a list of texts or a row's pattern as YAML. PyYAML could not write the comments beside them."""
    if isinstance(value, list):
        return f"[{', '.join(map(_quote, value))}]"
    if isinstance(value, tuple):
        header, text = value
        return f"{{{_quote(header)}: {_quote(text)}}}" if header else _quote(text)
    if (
        re.fullmatch(r"[^\W_][\w ./()?-]*", value)
        and value == value.strip()
        and value != "null"
        and "?" not in value[:-1]
    ):
        return str(value)
    escaped = json.dumps(value, ensure_ascii=False)
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in escaped)


def _comment(text: str) -> str:
    return "  # " + "".join(letter if letter.isprintable() else " " for letter in text) if text else ""


def _for_any_day(guess: Ambiguity) -> Any:
    """Return a total's name with a star for its date, so that the entry serves tomorrow too."""
    if guess.key != "skip_rows" or guess.value[0] or " " not in guess.value[1]:
        return guess.value
    return "", " ".join("*" if is_date(word) else word for word in guess.value[1].split(" "))


def _column_lines(line: LineFile, remarks: Remarks, marks_guesses: bool) -> list[str]:
    guesses = {name_key(each.value[0]): each for each in reversed(remarks.ambiguities) if each.key == "columns"}
    entries = {name_key(header): (header, *entry) for header, entry in remarks.roles.items()}
    for header, role in [*(line.columns or {}).items(), *(guess.value for guess in guesses.values())]:
        entries.setdefault(name_key(header), (header, role, ""))
    dates = [header for header, role, _ in entries.values() if role == "demand" and is_date(header)]
    lines = []
    for key, (header, role, reason) in entries.items():
        if guess := guesses.get(key):
            role, reason = guess.value[1], guess.cause.partition(". ")[0]
            if marks_guesses and not guess.is_sure:
                role, reason = f"{role}?", f"CHECK: {reason}"
        if header != ANY_DATE or not dates:
            lines.append(f"  {_quote(ANY_DATE if dates == [header] else header)}: {_quote(role)}{_comment(reason)}")
    return ["columns:", *lines] if lines else []


def draft_table_keys(line: LineFile, remarks: Remarks, marks_guesses: bool) -> list[str]:
    """Return the lines under TABLE_KEYS, from what the line file has and from the guesses.

    A marked guess does not count until the user removes the `?` after its role or the `#` before its line.
    """

    def entry(text: str, guess: Ambiguity, indent: str = "") -> str:
        cause = guess.cause.partition(". ")[0]
        if marks_guesses and not guess.is_sure:
            return f"{indent}# {text}{_comment(f'CHECK: {cause}')}"
        return f"{indent}{text}{_comment(cause)}"

    lines = []
    for key in TABLE_KEYS:
        given, guesses = getattr(line, key), [guess for guess in remarks.ambiguities if guess.key == key]
        if key == "columns":
            lines += _column_lines(line, remarks, marks_guesses)
        elif key in ("skip_rows", "keep_rows", "zero"):
            values = list(given) if key == "zero" else [item for pattern in given for item in pattern.items()]
            values += [(header, state.replace("*", "**")) for where, header, state in remarks.states if where == key]
            items = {value: f"  - {_quote(value)}" for value in values}
            for guess in guesses:
                items.setdefault(guess.value, entry(f"- {_quote(_for_any_day(guess))}", guess, "  "))
            lines += [f"{key}:", *items.values()] if items else []
        elif guesses:
            lines.append(entry(f"{key}: {_quote(guesses[0].value)}", guesses[0]))
        elif given:
            lines.append(f"{key}: {_quote(given if isinstance(given, str) else list(given))}")
    return lines


class AmbiguousTableError(InputError):
    """A table that the rule cannot read without a line file. The message ends with the lines that would settle it."""

    def __init__(self, line: LineFile, remarks: Remarks, further_error: InputError | None = None) -> None:
        causes: dict[str, str] = {}
        for ambiguity in remarks.ambiguities:
            causes.setdefault(ambiguity.place, ambiguity.cause)
        message = [f"{place}: {cause.removesuffix('.')}." for place, cause in list(causes.items())[:_MAX_CAUSES]]
        if len(causes) > _MAX_CAUSES:
            message.append(f"... and {len(causes) - _MAX_CAUSES:,} more")
        if further_error:
            message.append(f"With the guesses below: {further_error}")
        lines = draft_table_keys(line, remarks, marks_guesses=False)
        if len(lines) > _MAX_LINES:
            lines[_MAX_LINES:] = ["# ... `mmal line` drafts the rest"]
        if any(guess.key == "columns" and not guess.is_sure for guess in remarks.ambiguities):
            message.append("The role `time` makes a column a station, and `note` leaves it out.")
        message += ["If these guesses are right, put them in a line file, and give it as --line:", "", *lines, ""]
        super().__init__("\n".join(message).replace("?.\n", "?\n"))

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args
