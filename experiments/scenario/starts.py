"""A scenario's `configurationsFile`: a table of starting settings."""

import re
from pathlib import Path
from typing import Any

from experiments.campaign.space_checks import complete_start
from mmal_core.common.errors import InputError, error_at, unknown_name_error
from mmal_core.common.r_values import parse_r_number
from mmal_core.common.space import Dimension, Setting, Space

_CELL = re.compile(r"""#.*|"([^"]*)"|'([^']*)'|([^\s#]+)""")


def _split_cells(line: str) -> list[str]:
    return [cell[cell.lastindex] for cell in _CELL.finditer(line) if cell.lastindex]  # a comment matches no group


def _check_header(header: list[str], space: Space, place: str) -> None:
    for name in header:
        if name not in space:
            hint = " Columns are split by spaces." if {",", ";"} & set(name) else ""
            raise error_at(place, InputError(f"{unknown_name_error('parameter', name, space)}{hint}"))
        if header.count(name) > 1:
            raise InputError(f"{place}: {name} is given twice")
    if missing := [name for name, item in space.items() if name not in header and len(item.choices) != 1]:
        raise InputError(f"{place}: has no column for {', '.join(missing)}")


def _parse_value(text: str, dimension: Dimension) -> Any:
    number = None if dimension.choices else parse_r_number(text)
    if number is None:
        return text
    if dimension.digits is None:
        return number
    near = not dimension.bounds and abs(dimension.rounded(number) - number) < 10**-dimension.digits
    return dimension.rounded(number) if near else round(number, dimension.digits)


def read_starts(path: Path, text: str, space: Space) -> tuple[list[Setting], list[str]]:
    """Return the starting settings and the warnings. Forbidden settings are left out, as in irace."""
    rows = [(f"{path}: line {n}", cells) for n, line in enumerate(text.split("\n"), 1) if (cells := _split_cells(line))]
    if rows:
        _check_header(rows[0][1], space, rows[0][0])
    if len(rows) < 2:
        return [], [f"{path}: holds no starting setting."]
    header, starts, warnings = rows[0][1], [], []
    fixed = {name: item.choices[0] for name, item in space.items() if name not in header}
    numbered = all(len(cells) == len(header) + 1 for _, cells in rows[1:])  # as R writes a table
    for place, cells in rows[1:]:
        if len(cells) - numbered != len(header):
            raise InputError(
                f"{place}: has {len(cells)} values for {len(header)} columns. Write NA for an inactive one."
            )
        texts = {name: cell for name, cell in zip(header, cells[numbered:], strict=True) if cell not in ("NA", "<NA>")}
        given = {name: _parse_value(cell, space[name]) for name, cell in texts.items()}
        point = complete_start(given, space, place, fixed)
        if rounded := [name for name in texts if space[name].digits and parse_r_number(texts[name]) != point[name]]:
            warnings.append(f"{place}: {rounded[0]} is rounded to {point[rounded[0]]}, by `digits`.")
        if violation := space.violation(point):
            warnings.append(f"{place}: this starting setting is left out: {violation.words}.")
        else:
            starts.append(point)
    return starts, warnings
