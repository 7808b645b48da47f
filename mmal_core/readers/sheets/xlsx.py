"""How the sheets of an xlsx workbook look, which calamine does not tell.

An XML parser takes many seconds for a million cells. Most rows have the same shape as another, so here a pattern finds
a row's shape, and each shape is interpreted once.
"""

import io
import posixpath
import re
import shutil
import zipfile
from typing import NamedTuple
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.cell import column_index_from_string, range_boundaries

from mmal_core.common.limits import VALUES
from mmal_core.readers.sheets.cells import GENERAL, UNSAVED, Looks, Merge, Style, Unreadable

_ROW = re.compile(rb"<row(?=[\s/>])([^<>]*)>")
_CELL = re.compile(
    rb'<c(?=[\s/>])(?: r="([A-Z]{1,3})[0-9]+")?([^<>]*)>\s*'
    rb"(?:(</c>|<v ?/>)|(<f)(?:[^<>]*/>|[^<>]*>[^<]*</f>)\s*(?:<v ?/>|<v>(0?)</v>|(?=</c>)))?"
)
_ERROR = re.compile(rb"<v>(#[^<]*)</v>")
_ATTRIBUTE = re.compile(r"""([\w:]+)\s*=\s*["']([^"']*)""")
_TRUE = ("1", "true")


class _Shape(NamedTuple):
    styles: dict[int, Style]
    overrides: dict[int, str]
    width: int


def _attributes(text: bytes) -> dict[str, str]:
    return dict(_ATTRIBUTE.findall(text.decode(errors="replace")))


def _styles(root: Element) -> list[Style]:
    formats = {str(number): code for number, code in BUILTIN_FORMATS.items()}
    formats |= {each.get("numFmtId", ""): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")}
    struck = {
        str(number)
        for number, font in enumerate(root.iterfind("{*}fonts/{*}font"))
        if any(strike.get("val", "1") in _TRUE for strike in font.iterfind("{*}strike"))
    }
    return [
        Style(formats.get(each.get("numFmtId", "")) or GENERAL, each.get("fontId") in struck)
        for each in root.iterfind("{*}cellXfs/{*}xf")
    ]


class XlsxLooks:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._members = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        book, relations = self._tree("xl/workbook.xml"), self._tree("xl/_rels/workbook.xml.rels")
        targets = {each.get("Id"): posixpath.join("/xl", each.get("Target", "")) for each in relations}
        self._parts = {
            sheet.get("name"): next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
            for sheet in book.iterfind("{*}sheets/{*}sheet")
        }
        self._styles = _styles(self._tree("xl/styles.xml")) if "xl/styles.xml" in self._members else []
        # A program that cannot compute formulas may store 0 for each, and then asks for this.
        self._uncomputed = any(each.get("fullCalcOnLoad") in _TRUE for each in book.iterfind("{*}calcPr"))

    def _read(self, part: str) -> bytes:
        """In small pieces, since `ZipFile.read` needs about twice the memory for a large sheet."""
        whole = io.BytesIO()
        with self._archive.open(self._members[posixpath.normpath(part).lstrip("/").lower()]) as member:
            shutil.copyfileobj(member, whole)
        return whole.getvalue()

    def _tree(self, part: str) -> Element:
        root: Element = fromstring(self._read(part))
        return root

    def _shape(self, cells: tuple[tuple[bytes, ...], ...]) -> _Shape:
        styles, overrides, column, width = {}, {}, -1, 0
        for letters, rest, empty, formula, zero in cells:
            attributes = _attributes(rest)
            place = letters.decode() or attributes.get("r", "").rstrip("0123456789")
            column = column_index_from_string(place) - 1 if place else column + 1
            if empty or rest.endswith(b"/"):
                continue
            width, style = max(width, column + 1), int(attributes.get("s", 0))
            if style < len(self._styles) and self._styles[style] != Style():
                styles[column] = self._styles[style]
            if attributes.get("t") == "e":
                overrides[column] = "#N/A"
            elif formula and (self._uncomputed or not (zero or attributes.get("t") == "str")):
                overrides[column] = Unreadable(UNSAVED)
        return _Shape(styles, overrides, width)

    def __call__(self, name: str) -> Looks:
        text, looks = self._read(self._parts[name]), Looks()
        if prefixed := re.search(rb"<(\w{1,20}:)sheetData", text):
            text = text.replace(b"<" + prefixed[1], b"<").replace(b"</" + prefixed[1], b"</")
        for columns in map(_attributes, re.findall(rb"<col (?=[^<>]*(?:hidden|width=.0))([^<>]*)>", text)):
            if columns.get("hidden") in _TRUE or float(columns.get("width", 1)) == 0:
                looks.hidden_columns.update(range(int(columns["min"]) - 1, min(int(columns["max"]), 2**14)))
        for merged in map(_attributes, re.findall(rb"<mergeCell ([^<>]*)>", text)):
            left, top, right, bottom = (bound or 1 for bound in range_boundaries(merged["ref"]))
            looks.merges.append(Merge(top, left - 1, bottom, right - 1))
        self._scan_rows(text, looks)
        return looks

    def _scan_rows(self, text: bytes, looks: Looks) -> None:
        shapes: dict[tuple[tuple[bytes, ...], ...], _Shape] = {}
        number = 0
        for row in _ROW.finditer(text):
            attributes = _attributes(row[1])
            number = int(attributes.get("r", number + 1))
            if row[1].endswith(b"/"):
                continue
            end = text.index(b"</row>", row.end())
            cells = tuple(_CELL.findall(text, row.end(), end))
            if len(shapes) > 1000:
                shapes.clear()
            shape = shapes.get(cells) or shapes.setdefault(cells, self._shape(cells))
            if not shape.width:
                continue
            looks.height, looks.width = max(looks.height, number), max(looks.width, shape.width)
            if looks.height * looks.width > VALUES:
                return
            looks.styles[number] = shape.styles
            if shape.overrides:
                errors = (error.decode(errors="replace") for error in _ERROR.findall(text, row.end(), end))
                looks.overrides[number] = {
                    column: cell if isinstance(cell, Unreadable) else next(errors, cell)
                    for column, cell in shape.overrides.items()
                }
            if attributes.get("hidden") in _TRUE or float(attributes.get("ht", 1)) == 0:
                looks.hidden_rows.add(number)
