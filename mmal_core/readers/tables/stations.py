"""The rest of the rule for tables, for the columns that nothing has named.

Columns of numbers are the stations, if they stand side by side and are of the cycle time's size. Text is a note.
Anything else is refused, with a guess for the line file.
"""

import datetime
import re

import numpy as np

from mmal_core.common.errors import InputError
from mmal_core.common.limits import COLUMNS
from mmal_core.readers.sheets.cells import Typed, Unreadable
from mmal_core.readers.tables.column import CLOCK, LARGE, Column
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.headers import SECONDS, is_alias, is_other_unit, mentions, normalize, time_unit
from mmal_core.readers.tables.line_file import LineFile, Role
from mmal_core.readers.tables.roles import BY_ALIAS, CODE, HIDDEN, SECOND_NAME, Roles
from mmal_core.readers.tables.sums import find_summary_columns, stack_values

_FOUR_O_CLOCK = 240
_ANNOTATED_NUMBER = re.compile(r"(?:\D{1,6}\. ?|\W)?([0-9]{1,5})(?:[.,-][0-9]{1,3})? ?[*?+]?")  # ca. 55, 50-55, 58*


def find_station_candidates(grid: Grid, line: LineFile) -> set[int]:
    """Return the columns that are stations or could be, going by their first rows."""
    top = grid.head()
    free = set(grid.columns_of_kind(line, "", "maybe_order")) - set(grid.name_columns(line))
    columns = [Column(top, index, line.decimal) for index in free]
    fitting = [c for c in columns if c.is_numeric and (c.time_unit or c.could_be_station(line.cycle_time))]
    fitting = [c for c in fitting if not (is_other_unit(c.unit) or c.is_flag(line.cycle_time))]
    candidates = {column.index for column in fitting if not _sounds_like_a_quantity(column)}
    return candidates | grid.routing_stations | set(grid.columns_of_kind(line, "time"))


def _may_be_time_of_day(column: Column) -> bool:
    return column.unit == CLOCK and not column.stated_unit and column.size >= _FOUR_O_CLOCK


def _is_misdated(cell: str) -> bool:
    # A workbook counts days from 1900 or 1904, so a time with a date's format falls into those years.
    return isinstance(cell, Typed) and isinstance(cell.value, datetime.date) and cell.value.year < 1915


def _sounds_like_a_quantity(column: Column) -> bool:
    return mentions(column.name, "demand") or mentions(column.name, "maybe_demand") or is_alias(column.unit, "piece")


def _has_stray_unit(column: Column) -> bool:
    return 0 < 2 * column.cell_units.total() < len(set(column.cells))


def _counts_rows(column: Column) -> bool:
    return column.is_consecutive and (len(column.cells) > 5 or (len(column.cells) > 2 and column.values[0] == 1))


def assign_notes(roles: Roles) -> None:
    """Leave out text, and numbers whose form shows that they are no times."""
    grid, line = roles.grid, roles.line
    if (count := sum(column.is_numeric for column in roles.free())) > COLUMNS and not line.stations:
        raise InputError(f"{grid.source}: has {count:,} stations; the limit is {COLUMNS:,}")
    for column in roles.free():
        fits = column.could_be_station(line.cycle_time)
        if column.texts and all(isinstance(cell, Unreadable) for cell in column.texts) and not line.stations:
            row = next(row for row, cell in enumerate(column.cells) if isinstance(cell, Unreadable))
            raise grid.error(row, column.index, f"{column.cells[row]} Or give the column the role `note`.")
        if not column.is_numeric:
            if all(map(time_unit, column.texts)) and len(set(map(time_unit, column.texts))) > 1:
                roles.guess(column, "gives the rows different units of time. Write each beside its time", "note")
            elif any(map(_is_misdated, column.texts)):
                roles.guess(column, "holds numbers that are formatted as dates", "note")
            elif not fits or len(column.texts) > 2 or column.cell_units:  # or else it is a station with a word for 0
                roles.leave_out(column, "text" if column.texts else "empty")
        elif column.unit and not (column.is_duration or is_alias(column.unit, "piece") or _has_stray_unit(column)):
            is_stated = column.unit == column.header_unit or (column.cell_units and is_other_unit(column.unit))
            if fits and not is_stated:
                roles.guess(column, f"holds numbers like times, but in {column.unit!r}", "note")
            else:
                roles.leave_out(column, "not in a unit of time")
        elif column.is_flag(line.cycle_time):
            roles.leave_out(column, "only 0 and 1", "holds only 0 and 1, so it is no station. A rule can name it.")
        elif not fits and (_may_be_time_of_day(column) or (column.is_zero_padded and column.size >= 100)):
            roles.leave_out(column, "times of day" if column.unit == CLOCK else CODE)


def require_names(roles: Roles) -> None:
    if not roles.having("model", "order"):
        columns = [column for column in roles.having("note") if roles[column.index].reason == "text"]
        candidates = [*roles.aliased("maybe_order"), *columns] or roles.free() or roles.columns.values()
        best = min(candidates, key=lambda column: not column.is_distinct)
        kind = "order" if best in roles.aliased("maybe_order") else "model"
        roles.guess(best, "no column is known to name the models or the orders", kind)


def _spread_within_models(column: Column, models: Column) -> float:
    """Return the largest ratio between a row's number and that in the first row of its model."""
    first = dict(zip(models.cells[::-1], column.values[::-1].tolist(), strict=True))
    pairs = (sorted((first[model], value)) for model, value in zip(models.cells, column.values.tolist(), strict=True))
    return float(max((high / low for low, high in pairs if low > 0), default=1))


def require_demand(roles: Roles) -> None:
    """Refuse a table without a demand, unless its rows are plainly units or the line file lists every column."""
    line, names, orders = roles.line, roles.having("model", "order")[0], roles.having("order")
    has_a_row_for_each_model = names.is_distinct and not orders
    for column in orders if names.is_distinct and len(names.cells) > 1 else ():
        # Ordered and Order are one word in many languages.
        is_small = column.is_numeric and column.size < 100 and (column.unit or not column.is_consecutive)
        is_ambiguous = column.is_numeric and is_alias(column.header, "maybe_order")
        if (is_small or is_ambiguous) and column is not names and not line.listed_role(column.header):
            is_serial = not is_ambiguous and sorted(column.numbers) == list(range(1, len(column.cells) + 1))
            roles.guess(column, "may hold quantities or the orders' numbers", "order" if is_serial else "demand")
            return
    counts = [column for column in roles.free() if column.is_whole and column.size and not column.is_duration]
    counts = [c for c in counts if not (mentions(c.header, "note") or _counts_rows(c))]
    counts = [c for c in counts if _sounds_like_a_quantity(c) or not mentions(c.header, "maybe_note")]
    models, free = roles.having("model"), roles.free()
    varying = [column for column in counts if models and _spread_within_models(column, models[0]) > 1.1]
    varies_alone = varying if len(free) > 1 and varying == free[:1] else []  # the times go with the model
    for column in sorted(counts, key=lambda column: (not _sounds_like_a_quantity(column), column.size)):
        is_small = column.size < 0.5 * (line.cycle_time or 0)
        is_no_station = column.size < LARGE and not column.could_be_station(line.cycle_time)
        is_apart = column in varies_alone or (is_small and (has_a_row_for_each_model or column in varying))
        if _sounds_like_a_quantity(column) or is_no_station or is_apart:
            cause = "no column is known as the demand, and this one holds whole numbers"
            roles.guess(column, f"{cause}. Several with that role are added up", "demand")
            return
    headers = [column.header for index, column in roles.columns.items() if index not in roles.grid.routing_stations]
    if has_a_row_for_each_model and not all(map(line.listed_role, headers)):
        cause = "no column is known as the demand, so each model would be built once. If one is, give it the role"
        cause += " `demand`; if the models are in columns, say `models_in: columns`"
        roles.grid.ask_role(names.index, cause, roles[names.index].kind)


def _sounds_like_a_note(column: Column, cycle_time: float | None) -> bool:
    last_word = normalize(column.name).rpartition(" ")[2]
    if len(last_word) > 1 and is_alias(last_word, "numbering"):  # Paint code, but not Zone D
        return True
    if mentions(column.name, "maybe_note") and (column.time_unit == "h" or not _resembles_times(column, cycle_time)):
        return True
    return any(mentions(column.name, kind) for kind in ("note", "line_figure", "colour", "extreme"))


def _find_objection(column: Column, cycle_time: float | None) -> str:
    """Return why a column of the right size is probably no station, or ""."""
    if _sounds_like_a_quantity(column):
        return "sounds like a quantity, not a station"
    if _counts_rows(column):
        return "counts the rows"
    return "has a word in its header that is usual for a note" if _sounds_like_a_note(column, cycle_time) else ""


def _check_against_others(roles: Roles, undeclared: list[Column]) -> None:
    """Refuse a station whose cells have another form than the others', and a constant at either end of them."""
    times = roles.having("time")
    has_plain = any(not column.is_zero_padded for column in times)
    has_other_units = any(column.unit != CLOCK for column in times)
    variety = max((len(set(column.cells)) for column in times), default=0)
    for column in (column for column in undeclared if roles[column.index] == Role("time", column.header)):
        if column.is_zero_padded:
            roles.guess(column, "has leading zeros, like codes", "note" if has_plain else "time")
        elif _may_be_time_of_day(column) and has_other_units:
            roles.guess(column, "may hold durations or times of day", "note")
        elif column in (times[0], times[-1]) and len(set(column.cells)) == 1 < variety:
            is_small = column.size < 0.4 * max(other.size for other in times)
            if is_small or variety > 3:
                roles.guess(column, "is the same in every row, unlike the stations", "note" if is_small else "time")


def _resembles_times(column: Column, cycle_time: float | None) -> bool:
    if column.is_numeric:
        return column.could_be_station(cycle_time) and len(set(column.cells)) > 1 and not column.is_consecutive
    matches = [_ANNOTATED_NUMBER.fullmatch(cell) for cell in column.texts]
    return bool(matches and cycle_time) and all(m and 0.25 <= int(m[1]) / (cycle_time or 1) <= 2 for m in matches)


def _check_neighbours(roles: Roles) -> None:
    """Refuse a column next to a station that only its header or a remark in its cells has made a note."""
    stations = {column.index for column in roles.having("time")}
    for column in roles.having("note"):
        is_next = not stations.isdisjoint((column.index - 1, column.index + 1))
        is_unstated = roles[column.index].reason in (BY_ALIAS, SECOND_NAME, CODE, "text")
        is_plain = not (is_other_unit(column.unit) or column.is_zero_padded)
        if is_next and is_unstated and is_plain and _resembles_times(column, roles.line.cycle_time):
            likely = "time" if time_unit(column.stated_unit) else "note"
            roles.guess(column, "looks like a note, but stands beside the stations with numbers of their size", likely)


def _require_side_by_side(roles: Roles, undeclared: list[Column]) -> None:
    """Refuse the stations that names, quantities, text or the edge of a sheet part from the longest run."""
    grid, runs = roles.grid, list[list[int]]([[]])
    for index, (kind, _, reason) in sorted(roles.items()):
        is_passed_over = reason in ("empty", HIDDEN) or (kind == "note" and roles.line.stated_role(grid.headers[index]))
        if index == grid.own_columns or (kind in ("model", "order", "demand", "note") and not is_passed_over):
            runs.append([])
        if kind == "time":
            runs[-1].append(index)
    longest, names = max(reversed(runs), key=len), roles.having("model", "order")[0].index
    for column in undeclared:
        is_beside_demand = column.index < (grid.own_columns or 0)
        is_on_both_sheets = is_beside_demand and column.header in grid.merged_headers
        if roles[column.index].kind == "time" and column.index not in longest and not is_on_both_sheets:
            cause = "holds numbers like times, but does not stand side by side with the stations"
            roles.guess(column, cause, "note" if is_beside_demand or column.index < names else "time")


def assign_stations(roles: Roles) -> None:
    line, free = roles.line, roles.free()
    if line.stations:
        for column in free:
            roles.leave_out(column, "no station of the line")
        return
    fitting = [column for column in free if column.could_be_station(line.cycle_time)]
    if fitting and not line.cycle_time:  # stations differ more from each other than from their cycle time
        usual = float(np.quantile([column.size for column in fitting + roles.having("time")], 0.5, method="higher"))
        fitting = [column for column in fitting if column.is_of_size(usual, tolerance=2.5)]
    elif not fitting:  # the cycle time may be in another unit, which draws a warning
        fitting = [column for column in free if time_unit(column.stated_unit)]
    times = sorted(fitting + roles.having("time"), key=lambda column: column.index)
    seconds = stack_values(times, len(roles.grid.rows)) * [SECONDS[column.time_unit or "s"] for column in times]
    summaries = {times[position]: what for position, what in find_summary_columns(seconds)}
    for column in free:
        is_between = bool(times) and times[0].index < column.index < times[-1].index
        if mentions(column.name, "total"):
            roles.guess(column, "looks like a total, not a station", "note", is_sure=len(times) > 1)
        elif column in summaries:
            roles.guess(column, f"is the {summaries[column]} of other columns", "note", is_sure=True)
        elif column not in fitting and not (is_between and column.mean <= max(each.size for each in times)):
            size = f"the cycle time of {line.cycle_time:g}" if line.cycle_time else "the other times"
            cause = f"its numbers, about {column.size:.6g}, are not of the size of {size}"
            roles.guess(column, cause, "time" if (is_between or not times) and column.size < LARGE else "note")
        elif cause := _find_objection(column, line.cycle_time):
            roles.guess(column, cause, "note")
        else:
            roles[column.index] = Role("time", column.header)
    _check_against_others(roles, free)
    _check_neighbours(roles)
    _require_side_by_side(roles, free)
