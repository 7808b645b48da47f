"""The rows of a CSV or TSV file."""

import csv
import io
import itertools
import re
from collections.abc import Collection

from mmal_core.common.errors import InputError
from mmal_core.common.files import FORMULA_STARTS
from mmal_core.common.limits import VALUES
from mmal_core.readers.headers import header_by_shape, header_row
from mmal_core.readers.sheets.cells import Rows, trimmed


def _cell(text: str) -> str:
    """A leading apostrophe is how a CSV file keeps a cell from being run as a formula."""
    text = trimmed(text)
    return text[1:] if text.startswith("'") and text[1:].lstrip("'").startswith(FORMULA_STARTS) else text


def _parse(text: str, delimiter: str, source: str, most: int | None = None) -> Rows:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=most is None)
    rows: Rows = []
    number = 1
    try:
        for cells in itertools.islice(reader, most):
            if any(row := [_cell(cell) for cell in cells]):
                rows.append((number, row))
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}: row {number}: {error}. Look for a quotation mark without its partner.") from None
    return rows


def _is_split_otherwise(cells: list[str]) -> bool:
    """As `Weld;65,6;42,4` is, if its decimal commas are taken for delimiters."""
    return 2 * sum(";" in cell or "\t" in cell for cell in cells) >= len(cells)


def split_rows(text: str, source: str, keys: Collection[str] = ()) -> tuple[str, Rows]:
    """The delimiter, and the rows. `keys` are more words by which the header is known."""

    def fit(delimiter: str) -> tuple[int, int]:
        rows = [cells for _, cells in _parse(text[:100_000], delimiter, source, most=200)]
        for rank, at in ((2, header_row(rows, keys)), (1, header_by_shape(rows))):
            if at is not None and (rank == 2 or not _is_split_otherwise(rows[at])):
                return rank, len(rows[at])
        return 0, max(map(len, rows), default=0)

    if declared := re.match(r'"?sep=([,;\t|])"?\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = max(",;\t|", key=fit)
    if text.count(delimiter) + text.count("\n") > VALUES:
        raise InputError(f"{source}: holds more than the limit of {VALUES:,} cells")
    return delimiter, _parse(re.sub(rf'" +(?=[{delimiter}\n])', '"', text), delimiter, source)
