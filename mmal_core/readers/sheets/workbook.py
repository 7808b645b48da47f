"""The sheets of an xlsx, xls or ods workbook. Formulas give the values that were last saved with them."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mmal_core.common.errors import InputError, unknown_name_error
from mmal_core.common.limits import UNPACKED_BYTES, UNPACKED_ODS_BYTES
from mmal_core.readers.sheets.cells import Sheet
from mmal_core.readers.sheets.ods import OdsBook
from mmal_core.readers.sheets.xls import XlsBook
from mmal_core.readers.sheets.xlsx import XlsxBook


def _open(data: bytes, path: Path) -> XlsBook | XlsxBook | OdsBook:
    if not data.startswith(b"PK"):
        return XlsBook(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    is_ods = "content.xml" in archive.namelist()
    limit = UNPACKED_ODS_BYTES if is_ods else UNPACKED_BYTES
    if (size := sum(member.file_size for member in archive.infolist())) > limit:
        raise InputError(f"{path}: unpacks to {size:,} bytes; the limit is {limit:,}")
    return OdsBook(data, str(path)) if is_ods else XlsxBook(data)


class Workbook:
    def __init__(self, data: bytes, path: Path) -> None:
        self.path = path
        self._sheets: dict[str, Sheet] = {}
        with self._explaining_errors():
            self._book = _open(data, path)
        self.names = list(self._book.is_visible)
        self.visible_names = [name for name in self.names if self._book.is_visible[name]] or self.names
        if not self.names:
            raise InputError(f"{path}: has no sheet")

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # openpyxl warns of what it could not write back
                yield
        except (InputError, KeyboardInterrupt, MemoryError):
            raise
        except BaseException as error:  # a damaged part makes the parsers raise anything, even a panic of Rust's
            kind = self.path.suffix.lower().removeprefix(".")
            advice = "Save it again as xlsx or CSV, without a password."
            raise InputError(f"{self.path}: is not a readable {kind} workbook ({error}). {advice}") from None

    def sheet(self, name: str) -> Sheet:
        if name not in self.names:
            raise InputError(f"{self.path}: {unknown_name_error('sheet', name, self.names)}")
        if name not in self._sheets:
            sheet = Sheet(f"{self.path}, sheet {name!r}", name)
            with self._explaining_errors():
                self._book.fill(sheet)
            for _, cells in sheet.rows:
                cells += [""] * (sheet.width - len(cells))
            self._sheets[name] = sheet
        return self._sheets[name]
