"""A line file that gives each column of a table its role, for the user to check and keep."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from experiments.planner.day import quietly
from mmal_core.common.errors import InputError, first_of
from mmal_core.common.references import is_plugin_reference, seen_from
from mmal_core.instances.goals import renamed
from mmal_core.readers import words
from mmal_core.readers.headers import is_date, key_of
from mmal_core.readers.table_days import table_day
from mmal_core.readers.tables.doubts import (
    ADDED_UP,
    Answer,
    Doubt,
    has_several_demands,
    quoted,
    row_pattern,
    sheets_entry,
)
from mmal_core.readers.tables.line_file import ANY_DATE, ROLES, LineFile
from mmal_core.readers.tables.reading import Table

_MOST_ROUNDS = 50
_DAY_NUMBER = re.compile(r"\d\W?\d|^\d")
_OPENING = f"""\
# How mmal reads this table, and others with the same columns. Give it as --line.
# The roles are {", ".join(ROLES)}.
"""


class Draft(NamedTuple):
    text: str
    guesses: list[str]
    """Their headers and names. They count only once the user has confirmed them."""


def _with_answers(line: LineFile, answers: list[Answer], with_demand: bool) -> LineFile:
    """Without a guessed demand, its rivals come to light."""
    fields: dict[str, Any] = {name: getattr(line, name) for name in line.model_fields_set}
    for answer in answers:
        if answer.key == "columns":
            role = answer.role if with_demand or answer.role != "demand" else answer.other_role
            fields["columns"] = (fields.get("columns") or {}) | {answer.text: role}
        else:
            item = {answer.under: answer.text} if answer.key == "skip_rows" else answer.text
            fields[answer.key] = (*fields.get(answer.key, ()), item)
    return LineFile.model_validate(fields)


def _read_with_guesses(
    path: Path, line: LineFile, sheet: str | None, encoding: str | None
) -> tuple[Table, list[Answer]]:
    answers: dict[tuple[str, str], Answer] = {}

    def settled(with_demand: bool) -> Table:
        for _ in range(_MOST_ROUNDS):
            try:
                return table_day(path, _with_answers(line, [*answers.values()], with_demand), sheet, encoding)[1]
            except Doubt as doubt:
                if not (new := [answer for answer in doubt.answers if answer[:2] not in answers]):
                    raise
                for answer in new:
                    is_second = answer.like_times and any(earlier.like_times for earlier in answers.values())
                    answers[answer[:2]] = answer._replace(role=answer.other_role) if is_second else answer
        raise InputError(f"{path}: has too many doubtful columns and rows. `mmal evaluate` names the first.")

    def guessed_a_demand() -> bool:
        return any(answer.role == "demand" for answer in answers.values())

    try:
        table = settled(with_demand=False)
    except InputError:
        if not guessed_a_demand():
            raise
        table = settled(with_demand=True)  # two sheets may be joined only with it
    else:
        if guessed_a_demand():
            with suppress(InputError):  # the guess may be a wrong one
                table = settled(with_demand=True)
    return table, [*answers.values()]


def _comment(text: str) -> str:
    return "  # " + "".join(letter if letter.isprintable() else " " for letter in text) if text else ""


def _item(answer: Answer) -> str:
    if answer.sure:
        text = " ".join("*" if is_date(word) and word != answer.text else word for word in answer.text.split(" "))
        return f"  - {row_pattern(text, answer.under)}{_comment(answer.why)}\n"
    return f"  # - {row_pattern(answer.text, answer.under)}{_comment(f'CHECK: {answer.why}')}\n"


def _rest(line: LineFile, folder: Path) -> str:
    fields = line.model_dump(mode="json", exclude_defaults=True, exclude={"columns", "skip_rows", "zero", "objectives"})
    if line.objectives:
        goals = renamed(line.objectives, lambda goal: seen_from(folder, goal) if is_plugin_reference(goal) else goal)
        fields["objectives"] = goals if isinstance(goals, dict) else list(goals)
    return yaml.safe_dump(fields, allow_unicode=True, sort_keys=False) if fields else ""


def _names_a_day(sheet: str) -> bool:
    """Tomorrow's workbook may still have such a sheet, so a line file that chose it would plan today again."""
    is_dated = bool(_DAY_NUMBER.search(sheet)) or words.MONTH.within(sheet)
    return is_dated or words.WEEKDAY.within(sheet) or words.PERIOD.within(re.sub(r"\d", " ", sheet))


def _doubtful_sheets(table: Table) -> str:
    """Once it counts, the entry ends the warnings about the other sheets."""
    why = f"CHECK: leaves out {first_of([*map(repr, table.unused_sheets)], 5)}, with the same models"
    return f"# {sheets_entry(table.sheets)}{_comment(why)}\n"


def draft_line(path: Path, line: LineFile, sheet: str | None, encoding: str | None, folder: Path) -> Draft:
    """`line` is what is known already, and `folder` is where the file will lie."""
    with quietly():  # what a reading says may rest on guesses
        table, answers = _read_with_guesses(path, line, sheet, encoding)
    by_header = {answer.text: answer for answer in answers if answer.key == "columns"}
    guesses = [answer.text for answer in answers if not answer.sure]
    guesses += [header for header, (role, _) in table.roles.items() if role.endswith("?")]
    if table.unused_sheets:
        settings = _rest(line, folder) + _doubtful_sheets(table)
        guesses.append("sheets")
    else:
        chosen = table.sheets if sheet and not any(map(_names_a_day, table.sheets)) else ()
        settings = _rest(line.model_copy(update={"sheets": line.sheets or chosen}), folder)
    text = f"{_OPENING}{settings}columns:\n"
    text += f"  # {ADDED_UP}\n" * has_several_demands(answers)
    dates = [header for header, (role, _) in table.roles.items() if role == "demand" and is_date(header)]
    keys = {header: ANY_DATE if dates == [header] else header for header in table.roles}
    listed = {*map(key_of, keys), *keys.values()}
    given = (line.columns or {}) | {header: answer.role for header, answer in by_header.items()}
    others = {header: (role, "") for header, role in given.items() if key_of(header) not in listed}
    for header, (role, why) in (others | table.roles).items():
        if answer := by_header.get(header):
            role, why = (answer.role, answer.why) if answer.sure else (f"{answer.role}?", f"CHECK: {answer.why}")
        text += f"  {quoted(keys.get(header, header))}: {quoted(role) if ':' in role else role}{_comment(why)}\n"
    known = {
        "skip_rows": [row_pattern(text, under) for skip in line.skip_rows for under, text in skip.items()],
        "zero": list(map(quoted, line.zero)),
    }
    for key in known:
        items = [f"  - {each}\n" for each in known[key]]
        items += [_item(answer) for answer in answers if answer.key == key]
        text += f"{key}:\n{''.join(items)}" if items else ""
    return Draft(text, guesses)
