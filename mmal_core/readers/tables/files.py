"""Opens a table's file, and chooses the sheets of a workbook."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from mmal_core.common.errors import InputError
from mmal_core.readers.sheets.cells import Sheet
from mmal_core.readers.sheets.delimited import parse_delimited
from mmal_core.readers.tables.column import Column
from mmal_core.readers.tables.grid import Ambiguity, Grid
from mmal_core.readers.tables.header_row import find_header
from mmal_core.readers.tables.headers import is_alias
from mmal_core.readers.tables.joins import concatenate, find_common_key, join
from mmal_core.readers.tables.layout import read_grid, read_plain_grid
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.stations import find_station_candidates
from mmal_core.readers.text import read_bytes, read_text

if TYPE_CHECKING:
    from mmal_core.readers.sheets.workbook import Workbook

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")


def open_sheets(path: Path, encoding: str | None) -> "Workbook | Sheet":
    suffix = path.suffix.lower()
    if suffix in WORKBOOKS:
        data = read_bytes(path)
        if suffix != ".xls" or data.startswith((b"PK", b"\xd0\xcf\x11\xe0")):  # many programs call a text file .xls
            from mmal_core.readers.sheets.workbook import Workbook  # its libraries are slow to import

            return Workbook(data, path)
    text = read_text(path, encoding)
    if suffix == ".xls" and text.lstrip().startswith(("<", "MIME-Version")):
        raise InputError(f"{path}: is a web page or XML under the name of a workbook. Open it, and save it as xlsx.")
    return parse_delimited(text, str(path))


def _sheets_with_tables(book: "Workbook", line: LineFile) -> list[str]:
    names = book.names if line.hidden == "read" else book.visible_names
    return [name for name in names if find_header(book.sheet(name), line) is not None] or names[:1]


def _has_demand(grid: Grid, line: LineFile) -> bool:
    # Chassis may number the cars on one sheet, and be a station on the other.
    orders = [Column(grid, index) for index in grid.columns_of_kind(line, "order")]
    stations = [c for c in orders if is_alias(c.header, "maybe_order") and c.could_be_station(line.cycle_time)]
    return bool(grid.columns_of_kind(line, "demand")) or len(orders) > len(stations)


def _read_partner(day: Grid, sheet: Sheet, line: LineFile) -> Grid:
    """Read the sheet whichever way has the day's models in its rows."""
    grid = read_grid(sheet, line, day)
    if not find_common_key(day, grid, line):
        with suppress(InputError):
            turned = read_grid(sheet, line.model_copy(update={"models_in": "columns"}))
            return turned if find_common_key(day, turned, line) else grid
    return grid


def _join_sheets(book: "Workbook", names: list[str], line: LineFile) -> Grid:
    day = read_grid(book.sheet(names[0]), line)
    if len(names) == 2 and not _has_demand(day, line) and find_station_candidates(day, line):
        other = read_grid(book.sheet(names[1]), line)
        if _has_demand(other, line) or not find_station_candidates(other, line):
            day, names = other, names[::-1]
    partners: list[tuple[Grid, str]] = []
    for name in names[1:]:
        grid = _read_partner(day, book.sheet(name), line)
        if partners and (longer := concatenate(partners[-1][0], grid, line)):
            partners[-1] = longer, partners[-1][1]
        else:
            partners.append((grid, name))
    for grid, name in partners:
        day = join(day, grid, line, name)
    return day


def _find_pairs(book: "Workbook", grids: dict[str, Grid], line: LineFile) -> list[list[str]]:
    """Return the pairs of a sheet of demand and a sheet of times for its models, the likeliest first."""
    stations = {name: len(find_station_candidates(grid, line)) for name, grid in grids.items()}
    others = [name for name, grid in grids.items() if not _has_demand(grid, line)]
    days = [name for name in grids if name not in others] or [name for name in grids if not stations[name]]
    pairs = [
        [day, other]
        for day in days
        for other in others
        if other != day and stations[other] >= stations[day]
        if find_common_key(grids[day], _read_partner(grids[day], book.sheet(other), line), line)
    ]
    return sorted(pairs, key=lambda pair: not stations[pair[1]])


def _choose_sheets(book: "Workbook", chosen: str | None, line: LineFile) -> Grid:
    """Read the only table, or the only demand with the only times. Any other choice is a guess."""
    if chosen is not None:
        grid = read_grid(book.sheet(chosen), line)
        needs_times = (line.cycle_time or line.stations) and not find_station_candidates(grid, line)
        if _has_demand(grid, line) and not needs_times:
            return grid
    names = _sheets_with_tables(book, line)
    if chosen is None and len(names) == 1:
        return read_grid(book.sheet(names[0]), line)
    grids = {}
    for name in dict.fromkeys(names if chosen is None else [chosen, *names]):
        with suppress(InputError):  # any sheet may lie beside the day's
            grids[name] = read_grid(book.sheet(name), line)
    days = [name for name, grid in grids.items() if _has_demand(grid, line)]
    whole = [name for name in days if find_station_candidates(grids[name], line)]
    pairs = [pair for pair in _find_pairs(book, grids, line) if chosen in (None, *pair)]
    if chosen is not None:
        pairs = [pair for pair in pairs if pair[0] not in whole]
        guess, is_clear = (pairs or [[chosen]])[0], len(pairs) < 2
    else:
        pairs = [pair for pair in pairs if not whole or pair[0] == whole[0]]
        guess = pairs[0] if pairs else (whole or days or names)[:1]
        is_clear = len(names) == 2 and bool(pairs) and not whole
    grid = _join_sheets(book, guess, line)
    if not is_clear:
        cause = f"the sheets {', '.join(map(repr, names))} each hold a table"
        advice = "Choose one with --sheet, or list under `sheets` the demand's and those with times for its models"
        grid.remarks.ambiguities.insert(0, Ambiguity(str(book.path), f"{cause}. {advice}", "sheets", guess))
    return grid


def open_table(path: Path, line: LineFile, sheet: str | None, encoding: str | None) -> Grid:
    book = open_sheets(path, encoding)
    if isinstance(book, Sheet):
        return read_grid(book, line)
    names = list(line.sheets)
    if (
        sheet is None and "plan" in book.names and set(names).isdisjoint(book.names)
    ):  # a replan with the day's line file
        names = ["plan"] if "objectives" in book.names else []
    if sheet is not None and names and sheet not in names:
        names[0] = sheet
    return _join_sheets(book, names, line) if names else _choose_sheets(book, sheet, line)


def open_plan(path: Path, name_headers: list[str], encoding: str | None) -> Grid:
    """Read all the rows of a plan, also those that a filter hides."""
    line = LineFile(columns=dict.fromkeys(name_headers, "model"))
    sheet = open_sheets(path, encoding)
    if not isinstance(sheet, Sheet):
        names = ["plan"] if "plan" in sheet.names else _sheets_with_tables(sheet, line)
        if len(names) > 1:
            raise InputError(f"{path}: the sheets {', '.join(map(repr, names))} each hold a table. Call one `plan`.")
        sheet = sheet.sheet(names[0])
    grid = read_plain_grid(sheet, line)
    grid.refuse_ambiguities()
    return grid
