"""Columns that two joined sheets both have, such as `Paint` for an order's colour and for a station."""

from typing import NamedTuple

from mmal_core.readers.headers import has_prefix, meaning
from mmal_core.readers.tables.doubts import Answer, entry
from mmal_core.readers.tables.evidence import Evidence
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.signs import Signs


class Headers(NamedTuple):
    """Of the two columns, once the sheets are joined."""

    in_day: str
    in_times: str = ""
    """Empty if that column is not taken."""


def are_alike(one: Evidence, other: Evidence) -> bool:
    return one.is_numeric and other.is_numeric and one.size / 3 <= other.size <= 3 * one.size


def headers_of(own: Evidence, other: Evidence, rows: list[int], line: LineFile) -> Headers:
    """`own` is the day's column. `rows` has the row of the `other` for each of its rows."""
    header = own.header
    if not other.is_numeric or own.cells == [other.cells[row] for row in rows]:
        return Headers(header)
    role = (line.role_of(header) or ("", ""))[0]
    if role == "time" and not are_alike(own, other):
        return Headers(f"note:{header}", other.header)
    if role == "time" or has_prefix(header) or other.is_flag or not Signs([other], None).is_named(other):
        if not role:
            cause = f"is left out, since {own.grid.source} has such a column too, with other cells."
            other.grid.warn(None, other.column, f"{cause} To use both, rename one.")
        return Headers(header)
    if are_alike(own, other) and not role:
        why = f"has other numbers than that column of {other.grid.source}"
        rest = "order" if meaning(header)[0] == "order" else "note"
        way_out = f"To take the times from there, put {entry('columns', header, rest)} in the line file."
        way_out += " To take them from here, the role `time`."
        raise own.grid.doubt(None, own.column, f"{why}. {way_out}", Answer("columns", header, why, rest))
    return Headers(header, f"time:{other.header}")
