"""From a sheet to a grid: titles go, merged cells are filled in, and a header of two rows becomes one."""

from typing import NamedTuple

from mmal_core.common.errors import InputError
from mmal_core.common.limits import VALUES
from mmal_core.readers import words
from mmal_core.readers.headers import (
    TITLE_ROWS,
    has_prefix,
    header_by_shape,
    header_row,
    is_figure,
    is_unit,
    meaning,
    tidy,
    without_unit,
)
from mmal_core.readers.sheets.cells import Number, Repeated, Rows, Sheet, Unreadable
from mmal_core.readers.sheets.formats import shown
from mmal_core.readers.tables.claims import naming_columns
from mmal_core.readers.tables.line_file import LineFile

_HEAD_IT = "Head the column of names `model` or `order`, as in: model,demand,Weld,Paint"


class Head(NamedTuple):
    number: int
    headers: list[str]
    groups: dict[int, str]
    body: Rows


def _repeated(cell: str) -> str:
    if not isinstance(cell, Number):
        return cell
    repeated = Repeated(cell)
    repeated.number_format = cell.number_format
    return repeated


def _unmerged(sheet: Sheet, body: Rows) -> Rows:
    """A merged cell holds for each of its rows. Across columns, a number could be each one's or their sum."""
    merges = [merge for merge in sheet.looks.merges if body and merge.top >= body[0][0]]
    rows = {number: [*cells] for number, cells in body} if merges else {}
    for top, left, bottom, right in merges:
        if not (anchor := "".join(rows.get(top, [])[left : left + 1]) and rows[top][left]):
            continue
        for number in range(top, min(bottom, body[-1][0]) + 1):
            if cells := rows.get(number):
                cells[left] = _repeated(anchor) if number > top else anchor
                for column in range(left + 1, min(right + 1, len(cells))) if isinstance(anchor, Number) else ():
                    cells[column] = Unreadable("is merged with the cell on its left. Give each column its own number.")
    return list(rows.items()) if merges else body


def _padded(cells: list[str], width: int) -> list[str]:
    return [tidy(shown(cell) if not isinstance(cell, Number) else cell) for cell in cells] + [""] * (width - len(cells))


def _spread(sheet: Sheet, number: int, upper: list[str], lower: list[str]) -> list[str]:
    """Each heading over all its columns: those that it is merged with, or else up to the next one."""
    spread = [*upper]
    merges = [merge for merge in sheet.looks.merges if merge.top == number and merge.left < len(upper)]
    for merge in merges:
        spread[merge.left : merge.right + 1] = [upper[merge.left]] * len(upper[merge.left : merge.right + 1])
    for column in range(1, len(upper)) if not merges else ():
        if not spread[column] and lower[column] and lower[column - 1]:
            spread[column] = spread[column - 1]
    return spread


def _is_second_row(upper: list[str], lower: list[str], below: list[str], line: LineFile) -> bool:
    """It has no name of its own, and either cells under no header, or no numbers where the row `below` has some."""
    names = [lower[column] for column in naming_columns(upper, line) if lower[column] != upper[column]]
    if any(name and not is_unit(name) and meaning(name)[0] not in ("note", "model", "order") for name in names):
        return False
    filled = [(above, cell) for above, cell in zip(upper, lower, strict=True) if cell]
    is_text = any(map(is_figure, below)) and not any(is_figure(cell) for _, cell in filled)
    return upper != lower and (is_text or any(not above for above, _ in filled))


def _joined(upper: list[str], lower: list[str], own: list[str], line: LineFile) -> tuple[list[str], dict[int, str]]:
    """The more telling row names a column. `own` is the upper row before it was spread."""
    headers, groups = [], {}
    for column, (above, below) in enumerate(zip(upper, lower, strict=True)):
        single = own[column] and upper.count(above) == 1
        if not below.strip("-–—") or (
            single
            and (is_unit(below) or words.PIECES.are(below) or meaning(above)[0] != "other" or line.role_of(above))
        ):
            header, groups[column] = above, below
        elif has_prefix(f"{above}:{below}") and meaning(f"{above}:{below}")[0] != "time":
            header = f"{above}:{below}"
        else:
            header, groups[column] = f"{above} {below}".strip() if lower.count(below) > 1 else below, above
        headers.append(header)
    units = {column: text if is_unit(text) else without_unit(text)[1] for column, text in groups.items()}
    if len({words.time_unit(unit) for unit in units.values()} - {""}) > 1:  # a plan has one row, and must keep them
        headers = [f"{h} ({units[c]})" if words.time_unit(units.get(c, "")) else h for c, h in enumerate(headers)]
    return headers, groups


def _with_row_above(sheet: Sheet, at: int, line: LineFile) -> tuple[list[str], dict[int, str]]:
    """That is a title, unless it has headings over later columns or names some that the header leaves empty."""
    number, cells = sheet.rows[at]
    if not at or sheet.rows[at - 1][0] != number - 1:
        return _padded(cells, 0), {}
    width = max(len(cells), len(sheet.rows[at - 1][1]))
    upper, lower = _padded(sheet.rows[at - 1][1], width), _padded(cells, width)
    first = next(column for column, cell in enumerate(lower) if cell)
    if upper[first] and not any(above and not below for above, below in zip(upper, lower, strict=True)):
        return lower, {}
    spread = _spread(sheet, number - 1, upper, lower)
    below = sheet.rows[at + 1][1] if at + 1 < len(sheet.rows) else []
    headers = [lower[c] or (upper[c] if "".join(below[c : c + 1]) else "") for c in range(width)]
    return headers, {column: group for column, group in enumerate(spread) if not upper[first] or not lower[0]}


def head_of(sheet: Sheet, line: LineFile) -> Head:
    top = [cells for _, cells in sheet.rows[: TITLE_ROWS + 1]]
    at = header_row(top, line.keys)
    at = header_by_shape(top) if at is None else at
    if at is None:
        way_out = f"It needs the column `{line.keys[0]}`." if line.keys else _HEAD_IT
        raise InputError(f"{sheet.source}: row {sheet.rows[0][0] if sheet.rows else 1}: found no header. {way_out}")
    (number, cells), body = sheet.rows[at], sheet.rows[at + 1 :]
    width = max(len(cells), len(body[0][1]) if body else 0)
    if width * len(body) > VALUES:
        raise InputError(f"{sheet.source}: holds more than the limit of {VALUES:,} cells")
    upper, lower = _padded(cells, width), _padded(body[0][1] if body else [], width)
    if len(body) > 1 and _is_second_row(upper, lower, body[1][1], line):
        headers, groups = _joined(_spread(sheet, number, upper, lower), lower, upper, line)
        body = body[1:]
    else:
        headers, groups = _with_row_above(sheet, at, line)
    return Head(number, headers, {column: text for column, text in groups.items() if text}, _unmerged(sheet, body))
