"""A line file that gives each column of a table its role, for the user to check and keep."""

from pathlib import Path
from typing import Any, NamedTuple

import yaml

from experiments.planner.day import quietly
from mmal_core.common.errors import InputError
from mmal_core.common.references import names_plugin, seen_from
from mmal_core.instances.goals import renamed
from mmal_core.readers.headers import key_of
from mmal_core.readers.table_days import table_day
from mmal_core.readers.tables.doubts import ADDED_UP, Answer, Doubt, has_several_demands, quoted, row_pattern
from mmal_core.readers.tables.line_file import ROLES, LineFile
from mmal_core.readers.tables.reading import Table

_MOST_ROUNDS = 50
_OPENING = f"""\
# How mmal reads this table, and others with the same columns. Give it as --line.
# The roles are {", ".join(ROLES)}.
"""


class Draft(NamedTuple):
    text: str
    guesses: list[str]
    """Their headers and names. They count only once the user has confirmed them."""


def _with_answers(line: LineFile, answers: list[Answer]) -> LineFile:
    fields: dict[str, Any] = {name: getattr(line, name) for name in line.model_fields_set}
    for answer in answers:
        if answer.key == "columns":
            role = answer.other_role if answer.role == "demand" else answer.role  # so that its rivals come to light
            fields["columns"] = (fields.get("columns") or {}) | {answer.text: role}
        else:
            item = {answer.under: answer.text} if answer.key == "skip_rows" else answer.text
            fields[answer.key] = (*fields.get(answer.key, ()), item)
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
        return f"  - {row_pattern(answer.text, answer.under)}{_comment(answer.why)}\n"
    return f"  # - {row_pattern(answer.text, answer.under)}{_comment(f'CHECK: {answer.why}')}\n"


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
    with_sheet = line.model_copy(update={"sheets": line.sheets or (sheet,) * bool(sheet)})
    text = f"{_OPENING}{_rest(with_sheet, folder)}columns:\n"
    text += f"  # {ADDED_UP}\n" * has_several_demands(answers)
    listed = set(map(key_of, table.roles))
    others = {header: (role, "") for header, role in (line.columns or {}).items() if key_of(header) not in listed}
    for header, (role, why) in (others | table.roles).items():
        if answer := by_header.get(header):
            role, why = (answer.role, answer.why) if answer.sure else (f"{answer.role}?", f"CHECK: {answer.why}")
        text += f"  {quoted(header)}: {quoted(role) if ':' in role else role}{_comment(why)}\n"
    known = {
        "skip_rows": [row_pattern(text, under) for skip in line.skip_rows for under, text in skip.items()],
        "zero": list(map(quoted, line.zero)),
    }
    for key in known:
        items = [f"  - {each}\n" for each in known[key]]
        items += [_item(answer) for answer in answers if answer.key == key]
        text += f"{key}:\n{''.join(items)}" if items else ""
    warned = [header for header, (role, _) in table.roles.items() if role.endswith("?")]
    return Draft(text, [answer.text for answer in answers if not answer.sure] + warned)
