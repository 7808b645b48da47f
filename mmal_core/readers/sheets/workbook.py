"""The sheets of an xlsx, xls or ods workbook. Formulas give the values that were last saved with them."""

import functools
import io
import operator
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from mmal_core.common.errors import InputError, unknown
from mmal_core.common.limits import UNPACKED_BYTES, UNPACKED_ODS_BYTES, VALUES
from mmal_core.readers.sheets.cells import GENERAL, Looks, Rows, Sheet, cell_of, column_letter
from mmal_core.readers.sheets.ods import ods_looks
from mmal_core.readers.sheets.xls import Xls
from mmal_core.readers.sheets.xlsx import XlsxLooks

_MOST_SHARED = 30_000


def _within_limit(looks: Looks, source: str) -> Looks:
    """Before calamine sees the sheet, since it allocates the whole rectangle."""
    if looks.height * looks.width > VALUES:
        raise InputError(
            f"{source}: holds more than the limit of {VALUES:,} cells: it reaches at least to row {looks.height} "
            f"and column {column_letter(looks.width - 1)}. Delete any stray cells, or choose another with --sheet."
        )
    return looks


class _Zipped:
    """xlsx or ods."""

    def __init__(self, data: bytes, path: Path) -> None:
        archive = zipfile.ZipFile(io.BytesIO(data))
        is_ods = "content.xml" in archive.namelist()
        limit = UNPACKED_ODS_BYTES if is_ods else UNPACKED_BYTES
        if (size := sum(member.file_size for member in archive.infolist())) > limit:
            raise InputError(f"{path}: unpacks to {size:,} bytes; the limit is {limit:,}")
        self.looks: Callable[[str], Looks]
        if is_ods:  # calamine reads all its sheets at once
            sheets = ods_looks(archive)
            self.looks = {name: _within_limit(each, f"{path}, sheet {name!r}") for name, each in sheets.items()}.pop
        else:
            self.looks = XlsxLooks(archive)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.visible = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def values(self, name: str) -> list[list[Any]]:
        return self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)


class _Shared(dict[Any, str]):
    """The cells of one format, by value. Those that are alike are one object, which saves time and memory."""

    def __init__(self, number_format: str) -> None:
        self._format = number_format

    def __missing__(self, value: Any) -> str:
        cell = cell_of(value, self._format)
        if len(self) < _MOST_SHARED:
            self[value] = cell
        return cell


def _rows(values: list[list[Any]], looks: Looks) -> Rows:
    shared_by = functools.cache(_Shared)
    values += [[] for _ in range(looks.height - len(values))]
    for number, row in enumerate(values, 1):
        row += [""] * (looks.width - len(row))
        shared = [shared_by(GENERAL)] * len(row)
        for column, style in looks.styles.get(number, {}).items():
            shared[column] = shared_by(style.number_format)
        if bool in map(type, row):  # as a key, True is 1
            shared = [
                _Shared(GENERAL) if type(value) is bool else each for value, each in zip(row, shared, strict=True)
            ]
        row[:] = map(operator.getitem, shared, row)
        for column, cell in looks.overrides.get(number, {}).items():
            row[column] = cell
    return [(number, row) for number, row in enumerate(values, 1) if any(row)]


class Workbook:
    def __init__(self, data: bytes, path: Path) -> None:
        self._path = path
        self._sheets: dict[str, Sheet] = {}
        with self._reading():
            self._book = _Zipped(data, path) if data.startswith(b"PK") else Xls(data)
        self.names = [name for name, visible in self._book.visible.items() if visible]
        self.hidden = [name for name in self._book.visible if name not in self.names]
        if not self._book.visible:
            raise InputError(f"{path}: has no sheet")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, MemoryError):
            raise
        except BaseException as error:  # a damaged part makes the parsers raise anything, even a panic of Rust's
            kind = self._path.suffix.lower().removeprefix(".")
            way_out = "Save it again as xlsx or CSV, without a password."
            raise InputError(f"{self._path}: is not a readable {kind} workbook ({error}). {way_out}") from None

    def sheet(self, name: str) -> Sheet:
        if name not in self._book.visible:
            raise InputError(f"{self._path}: {unknown('sheet', name, self._book.visible)}")
        if name not in self._sheets:
            source = f"{self._path}, sheet {name!r}"
            with self._reading():
                looks = _within_limit(self._book.looks(name), source)
                self._sheets[name] = Sheet(source, _rows(self._book.values(name), looks), looks=looks, name=name)
        return self._sheets[name]
