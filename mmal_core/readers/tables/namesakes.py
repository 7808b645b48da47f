"""Columns that two joined sheets both have, such as `Paint` for an order's colour and for a station."""

from mmal_core.readers import words
from mmal_core.readers.headers import has_prefix, key_of, meaning
from mmal_core.readers.tables.doubts import Doubt, entry, quoted
from mmal_core.readers.tables.evidence import Evidence
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.signs import Signs


def are_alike(one: Evidence, other: Evidence) -> bool:
    return one.is_numeric and other.is_numeric and one.size / 3 <= other.size <= 3 * one.size


def _doubt(own: Evidence, other: Evidence, may_be_times: bool) -> Doubt:
    why, role = f"differs from that station's column in {other.grid.source}", meaning(own.header)[0]
    likely = role if role == "order" else "note"
    way_out = f"To take the times from there, put {entry('columns', own.header, likely)} in the line file."
    if may_be_times:
        apart, name = quoted(f"time:{other.header}"), quoted(f"time:{other.header} {other.grid.sheets[0]}")
        both = f"`columns: {{{quoted(own.header)}: time, {apart}: {name}}}`"
        way_out += f" To take them from here, the role `time`. For two stations: {both}."
    return own.grid.role_doubt(own.column, why, way_out, likely)


def _check_variants(own: Evidence, other: Evidence, rows: list[int], line: LineFile) -> None:
    """If the sheets use the same words and yet disagree, the times may be those of another variant."""
    wanted, offered = [*map(key_of, own.cells)], [*map(key_of, other.cells)]
    is_no_variant = words.NO_STATION.within(own.name) and not words.ITEM.are(own.name)
    if is_no_variant or {*wanted}.isdisjoint(filter(None, offered)):
        return
    differing = (at for at, row in enumerate(rows) if wanted[at] and offered[row] not in ("", wanted[at]))
    if (at := next(differing, None)) is None:
        return
    why = f"{own.cells[at]!r} has no times in {other.grid.source}, which has {other.cells[rows[at]]!r} for that model"
    if not line.role_of(own.header):
        way_out = f"Add them. If they are the same, put {entry('columns', own.header, 'note')} in the line file."
        raise own.grid.role_doubt(own.column, why, way_out, "note", at)
    own.grid.warn(at, own.column, f"{why}. Those are used.")


def header_beside(own: Evidence, other: Evidence, rows: list[int], line: LineFile) -> str:
    """That of the `other` column once the sheets are joined, or nothing if the day's `own` stands for both.

    `rows` has the row of the `other` for each of the day's.
    """
    if not other.is_numeric:
        _check_variants(own, other, rows, line)
        return ""
    role, apart = (line.role_of(own.header) or ("", ""))[0], f"time:{other.header}"
    if line.role_of(apart) and not has_prefix(other.header):
        return apart
    agrees = own.cells == [other.cells[row] for row in rows]
    if has_prefix(own.header) or other.is_flag or not Signs([other], None).is_named(other):
        if not (role or agrees):
            cause = f"is left out, since {own.grid.source} has such a column too, with other cells."
            other.grid.warn(None, other.column, f"{cause} To use both, rename one.")
        return ""
    if agrees:
        if role == "note":
            way_out = f"{entry('columns', apart, 'time')} in the line file keeps the station, and `note` does not."
            other.grid.warn(None, other.column, f"is left out too, since it agrees with {own.grid.source}. {way_out}")
        return ""
    may_be_times = are_alike(own, other) and "" not in own.cells
    if role == "time" and may_be_times:
        return ""
    is_a_key = meaning(own.header)[0] == "order" and not are_alike(own, other)
    if role == "time" or (not role and own.is_numeric and not is_a_key):
        raise _doubt(own, other, may_be_times)
    return apart
