"""The sheets of an xls workbook, as Excel wrote them until 2003."""

import datetime
import io
from typing import Any

import xlrd

from mmal_core.readers.sheets.cells import GENERAL, Looks, Merge, Style
from mmal_core.readers.sheets.formats import LOCAL_DATE

_LOCAL_DATE_KEY = 14


class Xls:
    """xlrd gives the looks with the values."""

    def __init__(self, data: bytes) -> None:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
        formats = {key: each.format_str for key, each in book.format_map.items()} | {_LOCAL_DATE_KEY: LOCAL_DATE}
        self._book = book
        self._styles = [
            Style(formats.get(each.format_key) or GENERAL, bool(book.font_list[each.font_index].struck_out))
            for each in book.xf_list
        ]
        self.visible = {sheet.name: not sheet.visibility for sheet in book.sheets()}

    def looks(self, name: str) -> Looks:
        sheet = self._book.sheet_by_name(name)
        looks = Looks(
            hidden_rows={row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden},
            hidden_columns={column for column, about in sheet.colinfo_map.items() if about.hidden},
            merges=[Merge(top + 1, left, bottom, right - 1) for top, bottom, left, right in sheet.merged_cells],
        )
        for row in range(sheet.nrows):
            kinds = enumerate(sheet.row_types(row))
            if filled := [column for column, kind in kinds if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)]:
                styles = {column: self._styles[sheet.cell_xf_index(row, column)] for column in filled}
                looks.styles[row + 1] = {column: style for column, style in styles.items() if style != Style()}
                looks.height, looks.width = row + 1, max(looks.width, filled[-1] + 1)
        return looks

    def _value(self, kind: int, value: Any) -> Any:
        if kind == xlrd.XL_CELL_DATE and 0 <= value < 1:
            return datetime.timedelta(days=value)
        if kind == xlrd.XL_CELL_DATE and 1 <= value < 2_900_000:  # the year 9999
            return xlrd.xldate_as_datetime(value, self._book.datemode)
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, "#N/A")
        return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value

    def values(self, name: str) -> list[list[Any]]:
        sheet = self._book.sheet_by_name(name)
        return [list(map(self._value, sheet.row_types(row), sheet.row_values(row))) for row in range(sheet.nrows)]
