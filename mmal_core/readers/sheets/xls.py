"""Reads xls workbooks, as Excel wrote them until 2003, with xlrd."""

import datetime
import io
from typing import Any

import xlrd

from mmal_core.readers.sheets.cells import GENERAL, Merge, Sheet, Style
from mmal_core.readers.sheets.formats import LOCAL_DATE

_LOCAL_DATE_KEY = 14


class XlsBook:
    def __init__(self, data: bytes) -> None:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
        formats = {key: each.format_str for key, each in book.format_map.items()} | {_LOCAL_DATE_KEY: LOCAL_DATE}
        self._book = book
        self._styles = [
            Style(formats.get(style.format_key) or GENERAL, bool(book.font_list[style.font_index].struck_out))
            for style in book.xf_list
        ]
        self.is_visible = {sheet.name: not sheet.visibility for sheet in book.sheets()}

    def _value(self, kind: int, value: Any) -> Any:
        if kind == xlrd.XL_CELL_DATE and 0 <= value < 1:
            return datetime.timedelta(days=value)
        if kind == xlrd.XL_CELL_DATE and 1 <= value < 2_900_000:  # the year 9999
            return xlrd.xldate_as_datetime(value, self._book.datemode)
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, "#N/A")
        return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value

    def fill(self, sheet: Sheet) -> None:
        source = self._book.sheet_by_name(sheet.name)
        for row in range(source.nrows):
            values = [
                (column, self._value(cell.ctype, cell.value), self._styles[source.cell_xf_index(row, column)])
                for column, cell in enumerate(source.row(row))
                if cell.value != ""
            ]
            sheet.add_row(row + 1, values)
        sheet.hidden_rows = {row + 1 for row, info in source.rowinfo_map.items() if info.hidden}
        sheet.hidden_columns = {column for column, info in source.colinfo_map.items() if info.hidden}
        sheet.merges = [Merge(top + 1, left, bottom, right - 1) for top, bottom, left, right in source.merged_cells]
