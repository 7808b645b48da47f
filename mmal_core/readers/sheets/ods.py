"""How the sheets of an ods workbook look, which calamine does not tell."""

import re
import zipfile
from xml.parsers import expat

from mmal_core.common.limits import VALUES
from mmal_core.readers.sheets.cells import UNSAVED, Looks, Merge, Style, Unreadable
from mmal_core.readers.sheets.ods_styles import cell_styles

_CELLS = ("table:table-cell", "table:covered-table-cell")
_WIDEST = 2**14
_PLAIN = (
    rb' office:value-type="(?:float|string)"(?: office:value="[^"]*")?(?: calcext:value-type="(?:float|string)")?>'
    rb"<text:p>[^<]*</text:p></table:table-cell>"
)
_PLAIN_RUN = re.compile(rb'<table:table-cell( table:style-name="\w+"|)%s(?:<table:table-cell\1%s)++' % (_PLAIN, _PLAIN))


class _TooLarge(Exception):
    """Ends the scan. The sheet's height and width tell the rest."""


class _Scan:
    """One element may stand for many rows or columns."""

    def __init__(self, styles: dict[str, Style]) -> None:
        self.sheets: dict[str, Looks] = {}
        self._styles = {name: style for name, style in styles.items() if style != Style()}
        self._begin(Looks())

    def _begin(self, looks: Looks) -> None:
        self._looks, self._rows, self._column, self._hidden, self._filled = looks, range(1, 1), 0, False, False
        self._defaults: dict[int, Style] = {}
        self._declared = 0
        self._row_styles: dict[int, Style] = {}
        self._row_overrides: dict[int, str] = {}
        self._unsaved = range(0)

    def start(self, tag: str, given: dict[str, str]) -> None:
        if tag == "text:p":
            for column in self._unsaved:  # it was computed, and gave empty text
                self._row_overrides.pop(column, None)
        elif tag in _CELLS:
            self._cell(given)
        elif tag == "table:table-row":
            self._rows = range(self._rows.stop, self._rows.stop + int(given.get("table:number-rows-repeated", 1)))
            self._column, self._hidden = 0, given.get("table:visibility", "visible") != "visible"
            self._row_styles, self._row_overrides, self._filled = {}, {}, False
        elif tag == "table:table-column":
            columns = range(
                self._declared, min(_WIDEST, self._declared + int(given.get("table:number-columns-repeated", 1)))
            )
            self._declared = columns.stop
            if style := self._styles.get(given.get("table:default-cell-style-name", "")):
                self._defaults.update(dict.fromkeys(columns, style))
            if given.get("table:visibility", "visible") != "visible":
                self._looks.hidden_columns.update(columns)
        elif tag == "table:table":
            self._begin(self.sheets.setdefault(given.get("table:name", ""), Looks()))

    def _cell(self, given: dict[str, str]) -> None:
        first, looks = self._column, self._looks
        self._column += int(given.get("table:number-columns-repeated", 1))
        self._unsaved = range(0)
        if "office:value-type" not in given and "table:formula" not in given:
            return
        if not self._filled or self._column > looks.width:
            self._reach()
        columns, own = range(first, self._column), given.get("table:style-name")
        if own is None:
            self._row_styles.update((column, self._defaults[column]) for column in columns if column in self._defaults)
        elif own in self._styles:
            self._row_styles.update(dict.fromkeys(columns, self._styles[own]))
        if "office:value-type" not in given:
            self._unsaved = columns
            self._row_overrides.update(dict.fromkeys(self._unsaved, Unreadable(UNSAVED)))
        elif given.get("calcext:value-type") == "error":
            self._row_overrides.update(dict.fromkeys(columns, "#N/A"))
        if "table:number-rows-spanned" in given or "table:number-columns-spanned" in given:
            down, across = (int(given.get(f"table:number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
            looks.merges.append(Merge(self._rows.start, first, self._rows.start + down, first + across))

    def _reach(self) -> None:
        looks = self._looks
        looks.height, looks.width = self._rows.stop - 1, max(looks.width, self._column)
        if looks.height * looks.width > VALUES:
            raise _TooLarge
        if not self._filled:
            self._filled = True
            looks.styles.update(dict.fromkeys(self._rows, self._row_styles))
            looks.overrides.update(dict.fromkeys(self._rows, self._row_overrides))
            looks.hidden_rows.update(self._rows if self._hidden else ())


def _as_one(run: re.Match[bytes]) -> bytes:
    """Cells that look alike become one element, which spares the parser most of its work."""
    count = run[0].count(b"<text:p>")
    return b'<table:table-cell%s office:value-type="" table:number-columns-repeated="%d"/>' % (run[1], count)


def ods_looks(archive: zipfile.ZipFile) -> dict[str, Looks]:
    """Of each sheet, up to the first that is beyond the limit."""
    scan, parser = _Scan(cell_styles(archive)), expat.ParserCreate()  # that has refused any entities
    parser.StartElementHandler = scan.start
    with archive.open("content.xml") as file:
        try:
            while chunk := file.read(2**20):
                parser.Parse(_PLAIN_RUN.sub(_as_one, chunk))
        except _TooLarge:
            pass
    return scan.sheets
