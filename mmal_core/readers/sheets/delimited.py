"""Reads the rows of a CSV or TSV file."""

import csv
import io
import itertools
import re
from collections import Counter

from mmal_core.common.errors import InputError
from mmal_core.common.files import FORMULA_PREFIXES
from mmal_core.common.limits import VALUES
from mmal_core.readers.sheets.cells import Rows, Sheet, trim


def _unescape(text: str) -> str:
    """Drop the apostrophe by which a CSV file keeps a cell from being run as a formula."""
    return text[1:] if text.startswith("'") and text[1:].lstrip("'").startswith(FORMULA_PREFIXES) else text


def _parse(text: str, delimiter: str, source: str, max_rows: int | None = None) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=max_rows is None)
    rows: Rows = []
    number = 1
    try:
        for cells in itertools.islice(reader, max_rows):
            if any(row := [_unescape(trim(cell)) for cell in cells]):
                rows.append((number, row))
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}: row {number}: {error}. Look for a quotation mark without its partner.") from None
    return rows


def _find_delimiter(text: str, source: str) -> str:
    """Return the delimiter that splits the most rows into equally many cells. csv.Sniffer fails on titles."""

    def score(delimiter: str) -> tuple[int, int, int]:
        rows = [cells for _, cells in _parse(text[:100_000], delimiter, source, max_rows=200) if len(cells) > 1]
        width, count = max(Counter(map(len, rows)).items(), key=lambda item: item[::-1], default=(0, 0))
        # Split at its decimal commas, `Weld;65,6;42,4` keeps the true delimiter in its cells.
        unsplit = sum(";" in cell or "\t" in cell for cells in rows for cell in cells)
        return count, -unsplit, width

    return max(",;\t|", key=score)


def parse_delimited(text: str, source: str) -> Sheet:
    if declared := re.match(r'"?sep=([,;\t|])"?\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _find_delimiter(text, source)
    if text.count(delimiter) + text.count("\n") > VALUES:
        raise InputError(f"{source}: holds more than the limit of {VALUES:,} cells")
    rows = _parse(re.sub(rf'" +(?=[{delimiter}\n])', '"', text), delimiter, source)
    return Sheet(source, rows=rows, delimiter=delimiter)
