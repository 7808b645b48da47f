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
from openpyxl.utils.cell import column_index_from_string
from openpyxl.worksheet._reader import COL_TAG, FORMULA_TAG, ROW_TAG, VALUE_TAG, WorkSheetParser
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.xml.constants import SHEET_MAIN_NS

from mmal_core.readers.sheets.cells import GENERAL, MAX_COLUMNS, UNSAVED_FORMULA, Merge, Sheet, Style
from mmal_core.readers.sheets.xml_parts import iterparse_part

_MERGED_RANGE_TAG = f"{{{SHEET_MAIN_NS}}}mergeCell"


def _is_hidden(element: Element, size: str) -> bool:
    return element.get("hidden") in ("1", "true") or float(element.get(size, 1)) == 0


class _Parser(WorkSheetParser):
    """Gives each cell as its column, its value and the number of its style."""

    recalculates_on_load = False

    def parse_cell(self, element: Element) -> Any:
        place, style = element.get("r"), int(element.get("s") or 0)
        is_plain_number = len(element) == 1 and element.get("t", "n") == "n" and style not in self.date_formats
        if is_plain_number and place and (text := element.findtext(VALUE_TAG)):  # most of a large sheet
            self.col_counter = column_index_from_string(place.rstrip("0123456789"))
            return self.col_counter - 1, float(text), style
        cell: Any = super().parse_cell(element)
        value = cell["value"]
        # A program that cannot compute formulas may store 0 for each, and then asks for a recalculation.
        is_missing = (value is None and cell["data_type"] != "str") or (self.recalculates_on_load and not value)
        if is_missing and element.find(FORMULA_TAG) is not None:
            value = UNSAVED_FORMULA
        return cell["column"] - 1, value, style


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
        reader, styles, plain = self._reader, self._styles, Style()
        book = reader.wb
        parser: Any = _Parser("", reader.shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats)
        parser.recalculates_on_load = bool(book.calculation and book.calculation.fullCalcOnLoad)
        for _, element in iterparse_part(reader.archive, self._parts[sheet.name], "end"):
            if element.tag == ROW_TAG:
                number, cells = parser.parse_row(element)
                filled = (cell for cell in cells if cell[1] is not None)
                sheet.add_row(number, [(column, value, styles.get(style, plain)) for column, value, style in filled])
                if _is_hidden(element, "ht"):
                    sheet.hidden_rows.add(number)
                element.clear()
            elif element.tag == COL_TAG and _is_hidden(element, "width"):
                first, last = int(element.attrib["min"]), min(int(element.attrib["max"]), MAX_COLUMNS)
                sheet.hidden_columns.update(range(first - 1, last))
            elif element.tag == _MERGED_RANGE_TAG:
                merged = CellRange(element.attrib["ref"])
                sheet.merges.append(Merge(merged.min_row, merged.min_col - 1, merged.max_row, merged.max_col - 1))
