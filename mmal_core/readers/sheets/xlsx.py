"""Reads xlsx workbooks with openpyxl.

Its streaming worksheets hide merged cells and hidden rows, and its ordinary ones take half a gigabyte for a million
cells. So this uses the parser beneath both, and pyproject.toml caps openpyxl's version.
"""

import io
from typing import Any
from xml.etree.ElementTree import Element

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from mmal_core.readers.sheets.cells import GENERAL, UNSAVED_FORMULA, Merge, Sheet, Style

_TRUE = ("1", "true")


class _Parser(WorkSheetParser):
    recalculates_on_load = False

    def parse_cell(self, element: Element) -> Any:
        cell: Any = super().parse_cell(element)
        if element.find(FORMULA_TAG) is not None:
            is_unsaved = cell["value"] is None and cell["data_type"] != "str"
            # A program that cannot compute formulas may store 0 for each, and then asks for a recalculation.
            if is_unsaved or (self.recalculates_on_load and not cell["value"]):
                cell["value"] = UNSAVED_FORMULA
        return cell


class XlsxBook:
    def __init__(self, data: bytes) -> None:
        reader: Any = ExcelReader(io.BytesIO(data), keep_links=False)
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        apply_stylesheet(reader.archive, book := reader.wb)
        sheets = [(sheet, link) for sheet, link in reader.parser.find_sheets() if link.Type.endswith("/worksheet")]
        formats = BUILTIN_FORMATS | dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
        self._styles = {
            number: Style(formats.get(style.numFmtId) or GENERAL, bool(book._fonts[style.fontId].strike))
            for number, style in enumerate(book._cell_styles)
        }
        self._reader, self._parts = reader, {sheet.name: link.target for sheet, link in sheets}
        self.is_visible = {sheet.name: sheet.state in (None, "visible") for sheet, _ in sheets}

    def fill(self, sheet: Sheet) -> None:
        book, styles, plain = self._reader.wb, self._styles, Style()
        with self._reader.archive.open(self._parts[sheet.name]) as part:
            strings = self._reader.shared_strings
            parser: Any = _Parser(part, strings, True, book.epoch, book._date_formats, book._timedelta_formats)
            parser.recalculates_on_load = bool(book.calculation and book.calculation.fullCalcOnLoad)
            for number, cells in parser.parse():
                filled = (cell for cell in cells if cell["value"] is not None)
                sheet.add_row(number, [(c["column"] - 1, c["value"], styles.get(c["style_id"], plain)) for c in filled])
        for number, row in parser.row_dimensions.items():
            if row.get("hidden") in _TRUE or float(row.get("ht", 1)) == 0:
                sheet.hidden_rows.add(int(number))
        for columns in parser.column_dimensions.values():
            if columns.get("hidden") in _TRUE or float(columns.get("width", 1)) == 0:
                sheet.hidden_columns.update(range(int(columns["min"]) - 1, min(int(columns["max"]), sheet.width)))
        for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
            sheet.merges.append(Merge(merged.min_row, merged.min_col - 1, merged.max_row, merged.max_col - 1))
