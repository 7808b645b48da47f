"""What a sheet holds, and whether two go together as a day and its times."""

from collections.abc import Callable
from typing import NamedTuple

from mmal_core.readers import words
from mmal_core.readers.headers import Role, key_of, precedence
from mmal_core.readers.tables.claims import NAMING, holds_units, named_role
from mmal_core.readers.tables.evidence import SAMPLE, Evidence
from mmal_core.readers.tables.grid import Grid, without_zeros
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.namesakes import are_alike
from mmal_core.readers.tables.signs import Signs, sounds_like_a_quantity


class Join(NamedTuple):
    day: Grid
    times: Grid
    day_key: int
    times_key: int
    ignored: list[int]
    """The demand on the sheet of the times."""
    variants: tuple[tuple[int, int], ...] = ()
    """Further keys, such as Engine, if a model has several rows of times: the day's column, and that of the times."""

    @property
    def sheets(self) -> tuple[str, ...]:
        return self.day.sheets + self.times.sheets

    @property
    def day_keys(self) -> list[int]:
        return [self.day_key, *(own for own, _ in self.variants)]

    @property
    def times_keys(self) -> list[int]:
        return [self.times_key, *(other for _, other in self.variants)]


Joiner = Callable[[Grid, Grid, LineFile], Join | None]


def name_key(name: str) -> str:
    return without_zeros(key_of(name))


def columns_by_key(grid: Grid) -> dict[str, int]:
    return {key_of(header): column for column, header in reversed(list(enumerate(grid.headers)))}


def _role(grid: Grid, column: int, line: LineFile) -> Role:
    role, evidence = named_role(grid.headers[column], line), Evidence(grid, column)
    if role == "order" and not line.role_of(evidence.header) and holds_units(evidence):
        return "note"
    is_free = role in NAMING and not line.role_of(evidence.header) and words.STATION.are(evidence.name)
    return "other" if is_free and evidence.is_numeric and evidence.size < 1000 else role


def _having(grid: Grid, line: LineFile, *roles: Role) -> list[int]:
    found = [column for column, header in enumerate(grid.headers) if header and _role(grid, column, line) in roles]
    return sorted(found, key=lambda column: precedence(grid.headers[column]))


def _figures(grid: Grid, line: LineFile) -> list[Evidence]:
    top = grid.only(range(min(len(grid.rows), SAMPLE)))
    columns = (Evidence(top, column) for column in _having(grid, line, "other", "time", "part", "data", "option"))
    return [column for column in columns if column.is_numeric]


def _stations(grid: Grid, line: LineFile) -> list[str]:
    figures = _figures(grid, line)
    signs = Signs(figures, None)
    return [key_of(c.header) for c in figures if signs.is_named(c) or named_role(c.header, line) == "time"]


def is_a_day(grid: Grid, line: LineFile) -> bool:
    """Whether it says how many units to build."""
    repeats = any(not Evidence(grid, column).is_distinct for column in _having(grid, line, "model")[:1])
    return repeats or bool(_having(grid, line, "demand", "order"))


def is_whole(grid: Grid, line: LineFile) -> bool:
    return is_a_day(grid, line) and bool(_stations(grid, line))


def is_aside(grid: Grid, line: LineFile) -> bool:
    """As a list of prices or of stock is, whose words show that it has neither times nor a demand."""
    if words.SIDE_SHEET.are(grid.sheets[0]):
        return True
    figures = _figures(grid, line)
    if not figures or is_a_day(grid, line) or _stations(grid, line):
        return False
    return all(
        named_role(column.header, line) == "other"
        and (words.NO_STATION.within(column.name) or words.PRICE.are(column.name))
        and not (sounds_like_a_quantity(column) or words.PERIOD.within(column.name))
        for column in figures
    )


def models_column(grid: Grid, line: LineFile) -> int:
    return [*_having(grid, line, *NAMING), 0][0]


def _keys(day: Grid, line: LineFile, header: str, names: set[str]) -> list[int]:
    """The columns that may hold the `names` of the other sheet, which has them under this `header`."""
    free = _having(day, line, "other", "note")
    namesakes = [column for column in free if key_of(day.headers[column]) == key_of(header)]
    texts = (column for column in free if not Evidence(day, column).is_numeric)
    alike = [column for column in texts if names.issuperset(map(name_key, day.column(column)))]
    return [*namesakes, *_having(day, line, *NAMING), *alike] or [0]


def _variants(day: Grid, times: Grid, key: int, line: LineFile) -> tuple[tuple[int, int], ...]:
    """The worded columns of both sheets, if they tell a model's rows of times apart."""
    if Evidence(times, key).is_distinct or _having(times, line, "demand", "order"):
        return ()
    known = columns_by_key(day)
    shared = (at for at, header in enumerate(times.headers) if header and at != key and key_of(header) in known)
    worded = [at for at in shared if not Evidence(times, at).is_numeric]
    tells_apart = len({tuple(cells[at] for at in (key, *worded)) for cells in times.rows}) == len(times.rows)
    return tuple((known[key_of(times.headers[at])], at) for at in worded) if tells_apart else ()


def _one_way(day: Grid, times: Grid, line: LineFile, is_asked: bool) -> Join | None:
    figures, known = _figures(times, line), columns_by_key(day)
    shared = [column for column in figures if column.column and key_of(column.header) in known]
    repeats = any(are_alike(column, Evidence(day, known[key_of(column.header)])) for column in shared)
    stands_alone = _having(times, line, "demand") or repeats
    # The role `note` of a header that both sheets have is for the day's column.
    noted = (Evidence(times, c) for c in _having(times, line, "note") if key_of(times.headers[c]) in known)
    has_figures = figures or any(column.is_numeric and line.role_of(column.header) for column in noted)
    if not has_figures or (stands_alone and not is_asked):
        return None
    for times_key in _having(times, line, *NAMING) or [0]:
        names = {*map(name_key, times.column(times_key))}
        variants = _variants(day, times, times_key, line) if is_asked else ()
        is_a_key = variants or 2 * len(names) > len(times.rows)
        for day_key in _keys(day, line, times.headers[times_key], names):
            if is_a_key and not names.isdisjoint(map(name_key, day.column(day_key))):
                return Join(day, times, day_key, times_key, _having(times, line, "demand"), variants)
    return None


def _either_way(one: Grid, other: Grid, line: LineFile, is_asked: bool) -> Join | None:
    """If they name the same models, and one has figures that the other lacks."""
    day, times = sorted(
        (one, other), key=lambda grid: (not is_a_day(grid, line), len(_stations(grid, line)), len(grid.headers))
    )
    return None if _stations(day, line) and not is_a_day(day, line) else _one_way(day, times, line, is_asked)


def join_on_request(one: Grid, other: Grid, line: LineFile) -> Join | None:
    return _either_way(one, other, line, is_asked=True)


def join_to_chosen(chosen: Grid, other: Grid, line: LineFile) -> Join | None:
    return None if is_aside(other, line) else _either_way(chosen, other, line, is_asked=False)


def join_unchosen(one: Grid, other: Grid, line: LineFile) -> Join | None:
    """A day that has its own times may be meant alone."""
    join = None if is_aside(one, line) else join_to_chosen(one, other, line)
    return None if join is None or is_whole(join.day, line) else join


def join_in_order(day: Grid, times: Grid, line: LineFile) -> Join | None:
    """Where both have a quantity and stations, only the line file's order tells which is the day."""
    return _one_way(day, times, line, is_asked=True) if is_a_day(day, line) and _stations(times, line) else None


def join_for_more_times(day: Grid, other: Grid, line: LineFile) -> Join | None:
    """Unless the `other` is just another day on the same stations."""
    is_another_day = is_a_day(other, line) and {*_stations(other, line)} <= columns_by_key(day).keys()
    return None if is_another_day or is_aside(other, line) else join_in_order(day, other, line)
