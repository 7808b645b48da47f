"""Reads ods workbooks. calamine gives the values, and ElementTree what is hidden, merged or formatted."""

import io
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from mmal_core.readers.sheets.cells import MAX_COLUMNS, UNSAVED_FORMULA, Merge, Sheet, Style
from mmal_core.readers.sheets.ods_styles import read_cell_styles
from mmal_core.readers.sheets.xml_parts import iterparse_part

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"

_Cells = list[tuple[int, str | None, Style]]
"""The column and the style of each filled cell in a row, with the text that replaces its value, if any."""


def _count(element: Element, attribute: str) -> int:
    return int(element.get(f"{_TABLE}number-{attribute}", 1))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


class _SheetLayout:
    """All of a sheet but its values. One element may stand for many rows or columns."""

    def __init__(self, sheet: Sheet, styles: dict[str, Style]) -> None:
        self.sheet, self._styles = sheet, styles
        self.rows: dict[int, _Cells] = {}
        self._column_styles: list[str] = []
        self._next_row = 1

    def add_columns(self, element: Element) -> None:
        first = len(self._column_styles)
        columns = range(first, min(MAX_COLUMNS, first + _count(element, "columns-repeated")))
        self._column_styles += [element.get(f"{_TABLE}default-cell-style-name", "")] * len(columns)
        if _is_hidden(element):
            self.sheet.hidden_columns.update(columns)

    def add_rows(self, element: Element) -> None:
        rows = range(self._next_row, self._next_row + _count(element, "rows-repeated"))
        self._next_row = rows.stop
        if cells := list(self._filled_cells(element, rows)):
            self.rows.update(dict.fromkeys(rows, cells))
            if _is_hidden(element):
                self.sheet.hidden_rows.update(rows)

    def _filled_cells(self, row: Element, rows: range) -> Iterator[tuple[int, str | None, Style]]:
        end = 0
        for cell in row:
            first, end = end, end + _count(cell, "columns-repeated")
            has_value = _VALUE_TYPE in cell.attrib
            if not has_value and (f"{_TABLE}formula" not in cell.attrib or len(cell)):  # a formula may give no text
                continue
            self.sheet.check_size(rows[-1], end)
            down, across = _count(cell, "rows-spanned") - 1, _count(cell, "columns-spanned") - 1
            if down or across:
                self.sheet.merges.append(Merge(rows.start, first, rows.start + down, first + across))
            error = "#N/A" if cell.get(_CALC_TYPE) == "error" else None
            for column in range(first, end):
                style = cell.get(f"{_TABLE}style-name") or "".join(self._column_styles[column : column + 1])
                yield column, error if has_value else UNSAVED_FORMULA, self._styles.get(style, Style())


class OdsBook:
    def __init__(self, data: bytes, source: str) -> None:
        archive = zipfile.ZipFile(io.BytesIO(data))
        styles = read_cell_styles(archive)
        self._layouts: dict[str, _SheetLayout] = {}
        # The layouts come first, since they check the sizes, and calamine allocates each sheet's whole rectangle.
        for event, element in iterparse_part(archive, "content.xml", "start", "end"):
            if event == "start":
                if element.tag == f"{_TABLE}table":
                    name = element.get(f"{_TABLE}name", "")
                    layout = self._layouts[name] = _SheetLayout(Sheet(f"{source}, sheet {name!r}"), styles)
            elif element.tag == f"{_TABLE}table-column":
                layout.add_columns(element)
            elif element.tag == f"{_TABLE}table-row":
                layout.add_rows(element)
                element.clear()
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.is_visible = {each.name: each.visible == SheetVisibleEnum.Visible for each in self._book.sheets_metadata}

    def fill(self, sheet: Sheet) -> None:
        layout = self._layouts[sheet.name]
        values = self._book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
        for number, cells in layout.rows.items():
            row = dict(enumerate(values[number - 1])) if number <= len(values) else {}
            sheet.add_row(number, [(column, error or row.get(column, ""), style) for column, error, style in cells])
        sheet.hidden_rows, sheet.hidden_columns = layout.sheet.hidden_rows, layout.sheet.hidden_columns
        sheet.merges = layout.sheet.merges
