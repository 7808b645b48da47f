"""One grid from the sheet of the demand and that of the times."""

from dataclasses import replace

from mmal_core.common.errors import InputError, suggest
from mmal_core.common.limits import VALUES
from mmal_core.readers import words
from mmal_core.readers.headers import key_of
from mmal_core.readers.tables.doubts import of_each, skipping
from mmal_core.readers.tables.evidence import Evidence
from mmal_core.readers.tables.grid import Grid, without_zeros
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.matching import Join, columns_by_key, models_column, name_key
from mmal_core.readers.tables.namesakes import header_beside
from mmal_core.readers.tables.other_rows import without_named_rows
from mmal_core.readers.tables.reading import LeftOut


def _names(grid: Grid, keys: list[int]) -> list[str]:
    if len(keys) == 1:
        return grid.column(keys[0])
    return [" / ".join(without_zeros(cells[column]) for column in keys) for cells in grid.rows]


def _rows_of_times(join: Join, line: LineFile) -> tuple[list[int], list[int]]:
    """For each row of the day, and then those that no row uses."""
    day, times, day_key, times_key, _, variants = join
    wanted, offered = _names(day, join.day_keys), _names(times, join.times_keys)
    places: dict[str, int] = {}
    for row, name in enumerate(offered):
        if times.rows[earlier := places.setdefault(name_key(name), row)] != times.rows[row]:
            raise times.fault(
                row, times_key, f"{name!r} is also in {times.labels[earlier]}, with other times. Keep one."
            )
    for row, name in enumerate(wanted):
        if name_key(name) not in places:
            hint = suggest(name, offered)
            if variants:  # no entry of the line file leaves out one variant alone
                raise day.fault(row, day_key, f"{name!r} has no times in {times.source}. {hint} Add them.")
            answer, skip = skipping(name, f"it has no times in {times.source}")
            way_out = f"Add them, or put {skip} in the line file."
            if times.hidden_rows and line.hidden != "read":
                way_out = f"If they are in a hidden row, `hidden: read` in the line file reads it. {way_out}"
            raise day.doubt(row, day_key, f"{name!r} has no times in {times.source}. {hint} {way_out}", answer)
    rows = [places[name_key(name)] for name in wanted]
    return rows, sorted({*places.values()} - {*rows})


def _refuse_common_work(join: Join, unused: list[int]) -> None:
    """A routing may have operations for all models, or for all variants of one. They would be lost without a demand."""
    times, why = join.times, "may stand for work that several models have in common"
    for row in unused if times.routing_keys else ():
        for column in join.times_keys:
            if (name := times.rows[row][column]) in ("", "*") or words.ALL_MODELS.are(name):
                answer, skip = skipping(name, why, under=times.headers[column])
                way_out = f"List it under each of them. If it is not to count, put {skip} in the line file."
                raise times.doubt(row, column, f"{why}. {way_out}", answer)


def _taken(join: Join, rows: list[int], line: LineFile) -> dict[int, str]:
    """The columns of the times that the day gets, with their headers there."""
    day, times, _, times_key, ignored, _ = join
    known = columns_by_key(day)
    for column in ignored:
        if line.role_of(header := times.headers[column]) and key_of(header) not in known:
            cause = f"has the role `demand`, but the demand is that of {day.sheets[0]!r}"
            raise times.fault(
                None, column, f"{cause}. Give it the role `note`, or name its sheet first under `sheets`."
            )

    def header_of(column: int) -> str:
        if (own := known.get(key_of(times.headers[column]))) is None:
            return times.headers[column]
        return header_beside(Evidence(day, own), Evidence(times, column), rows, line)

    columns = [column for column, header in enumerate(times.headers) if header and column not in (times_key, *ignored)]
    return {column: header for column, header in zip(columns, of_each(columns, header_of), strict=True) if header}


def continued(one: Grid, other: Grid, line: LineFile) -> Grid | None:
    """The rows of both, if they have the same columns for other models, as a sheet for each family of models does."""
    if (one.headers, one.groups, one.hidden) != (other.headers, other.groups, other.hidden):
        return None
    key, height = models_column(one, line), len(one.rows)
    if not {*map(name_key, one.column(key))}.isdisjoint(map(name_key, other.column(key))):
        return None
    name = other.sheets[0]
    return replace(
        one,
        source=f"{one.source} and {name!r}",
        rows=one.rows + other.rows,
        labels=[*one.labels, *(f"{label} of {name!r}" for label in other.labels)],
        place=lambda row, column: (
            one.place(row, column) if row is None or row < height else other.place(row - height, column)
        ),
        hidden_rows=one.hidden_rows | {f"{label} of {name!r}" for label in other.hidden_rows},
        left_out=(*one.left_out, *(LeftOut(f"{each} of {name}", why) for each, why in other.left_out)),
        sheets=one.sheets + other.sheets,
        warnings=one.warnings + other.warnings,
    )


def joined(join: Join, line: LineFile) -> Grid:
    day, times = (without_named_rows(grid.taken(), line) for grid in (join.day, join.times))
    join, width = join._replace(day=day, times=times), len(day.headers)
    rows, unused = _rows_of_times(join, line)
    _refuse_common_work(join, unused)
    taken = _taken(join, rows, line)
    headers, added = [*day.headers, *taken.values()], [*taken]
    theirs, offered = columns_by_key(times), _names(times, join.times_keys)
    keys = " and ".join(day.headers[column] for column in join.day_keys)
    dropped = (header for at, header in enumerate(times.headers) if header and at not in (*taken, *join.times_keys))
    passed_over = [LeftOut(header, f"{day.sheets[0]} has its own") for header in dropped]
    own = day.beside_demand if day.joined_by is not None else range(width)
    if len(headers) * len(day.rows) > VALUES:
        raise InputError(f"{day.source}: with its times, holds more than the limit of {VALUES:,} cells")
    return replace(
        day,
        headers=headers,
        rows=[
            [*cells, *(times.rows[row][column] for column in added)] for cells, row in zip(day.rows, rows, strict=True)
        ],
        place=lambda row, column: (
            day.place(row, column)
            if column < width
            else times.place(None if row is None else rows[row], added[column - width])
        ),
        former_headers=(*day.former_headers, *times.former_headers),
        routing_keys=(*day.routing_keys, *times.routing_keys),
        groups=day.groups
        | {width + at: times.groups[column] for at, column in enumerate(added) if column in times.groups},
        hidden=day.hidden | {width + at for at, column in enumerate(added) if column in times.hidden},
        left_out=(
            *day.left_out,
            *(LeftOut(f"{name} of {times.sheets[0]}", why) for name, why in (*times.left_out, *passed_over)),
            *(LeftOut(offered[row], "has times, but no demand") for row in unused),
        ),
        notes=(*day.notes, f"joined by {keys} with {times.source}", *times.notes),
        sheets=join.sheets,
        joined_by=join.day_key if day.joined_by is None else day.joined_by,
        beside_demand=frozenset(column for column in own if key_of(day.headers[column]) not in theirs),
    )
