"""A line file that gives each column of a table its role, for the user to check and keep."""

from pathlib import Path
from typing import Any, NamedTuple

import yaml

from experiments.planner.day import quietly
from mmal_core.common.errors import InputError
from mmal_core.common.references import names_plugin, seen_from
from mmal_core.instances.goals import renamed
from mmal_core.readers.loading import table_day
from mmal_core.readers.tables.doubts import Answer, Doubt, quoted
from mmal_core.readers.tables.line_file import ROLES, LineFile
from mmal_core.readers.tables.reading import Table

_MOST_ROUNDS = 50
_OPENING = f"""\
# How mmal reads this table, and others with the same columns. Give it as --line.
# The roles are {", ".join(ROLES)}.
"""


class Draft(NamedTuple):
    text: str
    open_answers: list[Answer]
    """The guesses, which count only once the user has confirmed them."""


def _with_answers(line: LineFile, answers: list[Answer]) -> LineFile:
    fields: dict[str, Any] = {name: getattr(line, name) for name in line.model_fields_set}
    for answer in answers:
        if answer.key == "columns":
            role = answer.other_role if answer.role == "demand" else answer.role  # so that its rivals come to light
            fields["columns"] = (fields.get("columns") or {}) | {answer.text: role}
        else:
            fields[answer.key] = (*fields.get(answer.key, ()), answer.text)
    return LineFile.model_validate(fields)


def _read_with_guesses(
    path: Path, line: LineFile, sheet: str | None, encoding: str | None
) -> tuple[Table, list[Answer]]:
    answers: dict[object, Answer] = {}
    for _ in range(_MOST_ROUNDS):
        try:
            return table_day(path, _with_answers(line, list(answers.values())), sheet, encoding)[1], [*answers.values()]
        except Doubt as doubt:
            new: dict[object, Answer] = {answer[:2]: answer for answer in doubt.answers if answer[:2] not in answers}
            if not new:
                raise
            answers |= new
    raise InputError(f"{path}: has too many doubtful columns and rows. `mmal evaluate` names the first.")


def _comment(text: str) -> str:
    return "  # " + "".join(letter if letter.isprintable() else " " for letter in text) if text else ""


def _item(answer: Answer) -> str:
    if answer.sure:
        return f"  - {quoted(answer.text)}{_comment(answer.why)}\n"
    return f"  # - {quoted(answer.text)}{_comment(f'CHECK: {answer.why}')}\n"


def _rest(line: LineFile, folder: Path) -> str:
    fields = line.model_dump(mode="json", exclude_defaults=True, exclude={"columns", "skip_rows", "zero", "objectives"})
    if line.objectives:
        goals = renamed(line.objectives, lambda goal: seen_from(folder, goal) if names_plugin(goal) else goal)
        fields["objectives"] = goals if isinstance(goals, dict) else list(goals)
    return yaml.safe_dump(fields, allow_unicode=True, sort_keys=False) if fields else ""


def draft_line(path: Path, line: LineFile, sheet: str | None, encoding: str | None, folder: Path) -> Draft:
    """`line` is what is known already, and `folder` is where the file will lie."""
    with quietly():  # what a reading says may rest on guesses
        table, answers = _read_with_guesses(path, line, sheet, encoding)
    by_header = {answer.text: answer for answer in answers if answer.key == "columns"}
    text = (
        _OPENING
        + _rest(line.model_copy(update={"sheets": line.sheets or (sheet,) * bool(sheet)}), folder)
        + "columns:\n"
    )
    for header, (role, why) in table.roles.items():
        if answer := by_header.get(header):
            role, why = (answer.role, answer.why) if answer.sure else (f"{answer.role}?", f"CHECK: {answer.why}")
        text += f"  {quoted(header)}: {role if answer else quoted(role)}{_comment(why)}\n"
    for key in ("skip_rows", "zero"):
        items = [f"  - {quoted(known)}\n" for known in getattr(line, key)]
        items += [_item(answer) for answer in answers if answer.key == key]
        text += f"{key}:\n{''.join(items)}" if items else ""
    return Draft(text, [answer for answer in answers if not answer.sure])
