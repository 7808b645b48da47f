"""Finds a sheet's header, below any titles, and makes one row of a header of two."""

from collections.abc import Iterator
from itertools import pairwise, takewhile
from typing import NamedTuple

from mmal_core.readers.sheets.cells import Number, Rows, Sheet
from mmal_core.readers.sheets.formats import displayed_text
from mmal_core.readers.tables.headers import is_alias, is_unit, mentions, split_prefix, split_unit, tidy, time_unit
from mmal_core.readers.tables.line_file import LineFile, matches, patterns_under
from mmal_core.readers.tables.numbers import DASHES, is_numeric

_MAX_TITLE_ROWS = 50
_KEY_KINDS = ("model", "order", "material", "demand", "station", "operation")


class Header(NamedTuple):
    number: int
    names: list[str]
    units: dict[int, str]
    body: Rows


def _count_filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _count_numeric(cells: list[str]) -> int:
    return sum(map(is_numeric, cells))


def _is_title(cells: list[str], header: list[str], line: LineFile) -> bool:
    """Return whether the cells are labels and values, such as `Line, 2, Units, 40`, above a header that names rows."""
    if _count_numeric(header) or {"model", "order", "material"}.isdisjoint(map(line.kind_of, header)):
        return False
    if _is_data(cells) and _count_filled(cells) >= _count_filled(header):  # as in a table with its models in columns
        return False
    return any(is_numeric(cell) and line.kind_of(label) in _KEY_KINDS for label, cell in pairwise(filter(None, cells)))


def find_header(sheet: Sheet, line: LineFile) -> int | None:
    """Return the index of the header among the sheet's rows.

    It is the first row that is about as wide as the table, and either has a known header such as Model, or has
    fewer numbers than the row below it. A row that starts with an empty corner may have numbers for headers.
    """
    rows = [cells for _, cells in sheet.rows[:_MAX_TITLE_ROWS]]
    widths = sorted(map(_count_filled, rows))
    known, shaped = [], []
    for index, (cells, below) in enumerate(zip(rows, [*rows[1:], []], strict=False)):
        kinds = {line.kind_of(cell) for cell in cells if cell and len(cell) < 100 and not is_numeric(cell)}
        filled, numeric = _count_filled(cells), _count_numeric(cells)
        is_demand_row = kinds == {"demand"} and numeric == filled - 1 > 0  # of a table with its models in columns
        if not kinds.isdisjoint(_KEY_KINDS) and not is_demand_row:
            known.append(index)
        is_text = 2 * numeric < filled and numeric < _count_numeric(below)
        has_corner = not cells[0] and any(below[:1]) and not is_numeric(below[0])
        if 1 < filled >= _count_filled(below) - 1 and 2 * filled > widths[len(widths) // 2] and (is_text or has_corner):
            shaped.append(index)
    while len(known) > 1 and any(_is_title(rows[known[0]], rows[index], line) for index in known[1:4]):
        del known[0]
    widest = max((_count_filled(rows[index]) for index in known), default=0)
    first_known = next((index for index in known if 2 * _count_filled(rows[index]) > widest), None)
    if shaped and (first_known is None or (shaped[0] < first_known and _is_data(rows[first_known]))):
        return shaped[0]
    return first_known


def _is_data(cells: list[str]) -> bool:
    return _count_numeric(cells) == _count_filled(cells) - 1 > 0


def find_data_above(sheet: Sheet, header: Header, line: LineFile) -> Iterator[tuple[int, str]]:
    """Yield the number and the name of each row above the header that is a full row of the table, and no title."""
    for number, cells in takewhile(lambda row: row[0] < header.number, sheet.rows):
        name = next(filter(None, cells), "")
        is_full = _is_data(cells) and not is_numeric(name) and _count_filled(cells) >= _count_filled(header.names) > 2
        is_title = line.kind_of(name) in ("line_figure", "position", "note", "station") or mentions(name, "total")
        if is_full and not is_title and not any(matches(skip, name) for skip in patterns_under(line.skip_rows, "")):
            yield number, name


def _as_headers(cells: list[str], width: int) -> list[str]:
    texts = [tidy(cell if isinstance(cell, Number) else displayed_text(cell)) for cell in cells]
    return texts + [""] * (width - len(texts))


def _spread(sheet: Sheet, number: int, upper: list[str], lower: list[str]) -> list[str]:
    """Repeat each heading over its columns: those that it is merged with, or else those up to the next heading."""
    spread = list(upper)
    merges = [merge for merge in sheet.merges if merge.top == number and merge.left < len(upper)]
    for merge in merges:
        for column in range(merge.left, min(merge.right + 1, len(upper))):
            spread[column] = upper[merge.left]
    for column in range(1, len(upper)) if not merges else ():
        if not spread[column] and lower[column] and lower[column - 1]:
            spread[column] = spread[column - 1]
    return spread


def are_order_and_model(first: str, second: str, line: LineFile) -> bool:
    """Return whether one header names the orders and the other the models. Only a transposed table stacks them."""
    return {line.kind_of(first), line.kind_of(second)} in ({"order", "model"}, {"order", "material"})


def _continues_header(upper: list[str], lower: list[str], below: list[str], line: LineFile) -> bool:
    """Return whether the row names no model, and has cells under no header or has no numbers where `below` has."""
    naming = [column for column, header in enumerate(upper) if line.kind_of(header) in ("model", "order")]
    naming = naming or [next((column for column, text in enumerate(upper) if text), 0)]
    if len(naming) == 1 and are_order_and_model(upper[naming[0]], lower[naming[0]], line):
        return False
    names = [lower[column] for column in naming]
    if upper == lower or any(
        name and name not in upper and not is_unit(name) and not line.kind_of(name) for name in names
    ):
        return False
    is_text = _count_numeric(below) > 0 and all(cell in DASHES for cell in lower if is_numeric(cell))
    return is_text or any(cell and not above for above, cell in zip(upper, lower, strict=True))


def _unit_in(text: str) -> str:
    return text if is_unit(text) else split_unit(text)[1]


def _merge_rows(upper: list[str], lower: list[str], line: LineFile) -> tuple[list[str], dict[int, str]]:
    """Return the more telling of each column's two headers, and the unit in the other."""
    names, units = [], {}
    for column, (above, below) in enumerate(zip(upper, lower, strict=True)):
        only_qualifies = is_unit(below) or is_alias(below, "piece") or line.kind_of(above)
        prefixed = split_prefix(f"{above}:{below}")
        if not below.strip("-–—") or (above and upper.count(above) == 1 and only_qualifies):
            name, units[column] = above, _unit_in(below)
        elif prefixed and prefixed[0] != "time":
            name = f"{above}:{below}"
        else:
            name, units[column] = f"{above} {below}".strip() if lower.count(below) > 1 else below, _unit_in(above)
        names.append(name)
    if len({time_unit(unit) for unit in units.values()} - {""}) > 1:  # a plan has one row, and must keep the units
        names = [f"{name} ({units[c]})" if time_unit(units.get(c, "")) else name for c, name in enumerate(names)]
    return names, units


def read_header(sheet: Sheet, index: int, line: LineFile) -> Header:
    (number, cells), body = sheet.rows[index], sheet.rows[index + 1 :]
    above = sheet.rows[index - 1][1] if index and sheet.rows[index - 1][0] == number - 1 else []
    below = body[0][1] if body else []
    width = max(map(len, (above, cells, below)))
    above, names, below = (_as_headers(row, width) for row in (above, cells, below))
    if len(body) > 1 and _continues_header(names, below, body[1][1], line):
        return Header(number, *_merge_rows(_spread(sheet, number, names, below), below, line), body[1:])
    # The row above may head groups of columns, and name those that the header leaves empty. A title does neither.
    first = next((column for column, name in enumerate(names) if name), 0)
    groups = [] if above[first] and names[0] else _spread(sheet, number - 1, above, names)
    names = [name or (upper if lower else "") for name, upper, lower in zip(names, above, below, strict=True)]
    return Header(number, names, dict(enumerate(map(_unit_in, groups))), body)
