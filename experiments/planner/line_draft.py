"""Drafts a line file that gives each column of a table its role, for the user to check and keep."""

from pathlib import Path
from typing import NamedTuple

import yaml

from mmal_core.common.errors import InputError
from mmal_core.common.references import is_plugin_reference, relative_reference
from mmal_core.instances.goals import changed_attributes, rename_goals
from mmal_core.readers.tables.draft import TABLE_KEYS, draft_table_keys
from mmal_core.readers.tables.files import open_table
from mmal_core.readers.tables.grid import Ambiguity
from mmal_core.readers.tables.line_file import ROLES, LineFile
from mmal_core.readers.tables.table import TableRequest, read_with_guesses

_OPENING = f"""\
# How mmal reads this table, and others with the same columns. Give it as --line.
# The roles are {", ".join(ROLES)}.
"""


class Draft(NamedTuple):
    text: str
    guesses: list[str]
    """The headers, names and keys that count only once the user has confirmed them."""


def _other_keys(line: LineFile, folder: Path) -> str:
    fields = line.model_dump(mode="json", exclude_defaults=True, exclude={*TABLE_KEYS, "objectives"})
    if line.objectives:
        goals = rename_goals(
            line.objectives, lambda goal: relative_reference(folder, goal) if is_plugin_reference(goal) else goal
        )
        fields["objectives"] = goals if isinstance(goals, dict) else list(goals)
    return yaml.safe_dump(fields, allow_unicode=True, sort_keys=False) if fields else ""


def _subject(guess: Ambiguity) -> str:
    """Return the header, the row's text or the key that the guess is about."""
    if isinstance(guess.value, tuple):
        return str(guess.value[0] if guess.key == "columns" else guess.value[1])
    return guess.key


def draft_line(path: Path, line: LineFile, sheet: str | None, encoding: str | None, folder: Path) -> Draft:
    """Return the draft. `line` is what is known already, and `folder` is where the file will lie."""
    grid = open_table(path, line, sheet, encoding)
    try:
        read_with_guesses(grid, line, TableRequest(path.stem[:200], changed_attributes(line.objectives)))
    except InputError:
        if not grid.remarks.ambiguities:  # or else a guess may be the cause, which the user can correct
            raise
    text = "\n".join(draft_table_keys(line, grid.remarks, marks_guesses=True))
    guesses = [_subject(guess) for guess in grid.remarks.ambiguities if not guess.is_sure]
    return Draft(f"{_OPENING}{_other_keys(line, folder)}{text}\n", list(dict.fromkeys(guesses)))
