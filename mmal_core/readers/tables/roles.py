"""Each column's role: first by name, and then from the evidence. What stays in doubt is refused."""

from collections.abc import Collection

from mmal_core.readers import words
from mmal_core.readers.headers import Role, meaning
from mmal_core.readers.tables import outsiders, rivals
from mmal_core.readers.tables.chassis import is_a_station, refuse_car_numbers
from mmal_core.readers.tables.claims import (
    NAMING,
    due_role,
    given_roles,
    holds_data,
    holds_units,
    is_plan,
    may_name_models,
    naming_roles,
)
from mmal_core.readers.tables.demand import WithoutDemand, demand_among, warn_of_a_summed_total
from mmal_core.readers.tables.doubts import entry, of_each
from mmal_core.readers.tables.evidence import Evidence
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.signs import Signs
from mmal_core.readers.tables.stations import Stations, refuse_unreadable, station_doubt
from mmal_core.readers.tables.verdicts import HIDDEN, MONEY, Verdict, having, left_out


class Roles:
    def __init__(self, grid: Grid, line: LineFile, attributes: Collection[int]) -> None:
        """`attributes` are the columns that objectives and batches go by."""
        self._grid, self._line = grid, line
        self.evidence = {column: Evidence(grid, column) for column, header in enumerate(grid.headers) if header}
        self.verdicts = given_roles(grid, line)
        self._given = {*self.verdicts, *attributes}
        self._by_words(attributes)
        self._signs = Signs([*self._free(), *self._having("time")], line.cycle_time)
        self._find_names()
        self.verdicts |= demand_among(self._worded("demand"), bool(self._having("demand")), bool(self._having("order")))
        self._signs = Signs([*self._free(), *self._having("time")], line.cycle_time)
        self._find_stations()
        self._check_units()
        warn_of_a_summed_total(self._having("demand"))

    def _free(self) -> list[Evidence]:
        return [evidence for column, evidence in self.evidence.items() if column not in self.verdicts]

    def _having(self, *roles: Role) -> list[Evidence]:
        return [self.evidence[column] for role in roles for column in having(self.verdicts, role)]

    def _worded(self, *roles: Role) -> list[Evidence]:
        return [column for column in self._free() if meaning(column.header)[0] in roles]

    @property
    def one_each(self) -> bool:
        """Whether it looks like a table of models, and yet has no demand."""
        return not self._having("demand", "order") and self._having("model")[0].is_distinct

    def _by_words(self, attributes: Collection[int]) -> None:
        for column in self._free():
            role, at = meaning(column.header)[0], column.column
            if role in (*NAMING, "demand"):
                continue
            if at in attributes:
                self.verdicts[at] = left_out("an attribute")
            elif at in self._grid.hidden and self._line.hidden != "read":
                way_out = (
                    f"To read it, put {entry('columns', column.header, 'time')} or `hidden: read` in the line file."
                )
                warns = column.is_numeric and self._line.hidden is None and not self._line.stations
                self.verdicts[at] = left_out(
                    HIDDEN, f"is hidden or struck through, so it is left out. {way_out}" * warns
                )
            elif role == "bypass" and not (len(column.numbers) and column.numbers.min() > 1):
                self.verdicts[at] = Verdict(role)
            elif due := due_role(column):
                self.verdicts[at] = due

    def _find_names(self) -> None:
        has_demand = bool(self._having("demand") or self._worded("demand"))
        self.verdicts |= {c.column: left_out("units of measure") for c in self._worded("order") if holds_units(c)}
        worded = self._worded(*NAMING)
        texts = [c for c in self._free() if (c.others and not c.is_numeric) or words.ITEM.are(c.name)]
        if len(worded) == 1 and not self._having(*NAMING) and is_a_station(worded[0], texts, self._signs, has_demand):
            worded = []
        named = [
            column
            for column in worded
            if not holds_data(
                column, [c for c in worded if c is not column] + self._having(*NAMING), self._signs, has_demand
            )
        ] or worded
        self.verdicts |= naming_roles(named, self.verdicts)
        key = self._grid.joined_by
        if key in self.evidence and key not in self.verdicts and self._having("order") and not self._having("model"):
            self.verdicts[key] = Verdict("model", why="the sheets are joined by it")
        rivals.refuse_second_table(self._having(*NAMING), named)
        if not self._having(*NAMING):
            self._name_by_text(has_demand)
        for column in self._worded("note"):
            if not holds_data(column, self._having(*NAMING), self._signs, has_demand=True):
                self.verdicts[column.column] = left_out("a number or a key")

    def _name_by_text(self, has_demand: bool) -> None:
        free = [column for column in self._free() if meaning(column.header)[0] != "demand"]
        fit = [column for column in free if may_name_models(column)]
        texts = [column for column in fit if column.others and not column.is_numeric]
        items = [column for column in free if words.ITEM.are(column.name)]
        if len(texts) == 1 and any(c.is_numeric and not c.is_running and c.column < texts[0].column for c in fit):
            texts = []  # the models may be those numbers
        texts = items or texts
        has_stations = self._having("time") or any(c.is_numeric and self._signs.is_named(c) for c in free)
        if len(texts) != 1 or not (has_demand or has_stations):
            first = next(iter([*(c for c in texts if c.is_distinct), *texts, *fit, *free, *self.evidence.values()]))
            raise self._grid.column_doubt(first.column, "no column names the models", "model", "order")
        self.verdicts[texts[0].column] = Verdict("model", why="no other column names the rows")

    def _find_stations(self) -> None:
        free = self._free()
        if self._line.stations:
            self.verdicts |= {c.column: left_out("no station of the line" if c.is_numeric else "text") for c in free}
            return
        stations = Stations(self._signs, [*free, *self._having("time")], self._having("demand"))
        self.verdicts |= zip((column.column for column in free), of_each(free, stations.verdict), strict=True)
        times = self._having("time")
        if times and times[0] in free:
            refuse_car_numbers(times[0], self._having(*NAMING)[0], times[1:], stations.has_demand)
        rivals.refuse_twins(times, free)
        rivals.refuse_unknown_units(times, free)
        rivals.refuse_summaries(times, free, self._line.cycle_time)
        unnamed = [column for column in times if column in free and not self._signs.is_named(column)]
        rivals.refuse_parts_of_the_demand(unnamed, self._having("demand"))
        if unnamed and self._line.lists_the_table(self._grid.headers):
            raise station_doubt(unnamed[0], "is not in the line file, which lists the other columns")

    def _check_units(self) -> None:
        if self._having("time"):
            rivals.refuse_units_by_row([column for column in self._having("note") if column.column not in self._given])

    def judge_outsiders(self) -> None:
        """After the search for the demand, which has the better advice for a column that may be it."""
        times, names = self._having("time"), self._having(*NAMING)[0]
        undecided = [column for column in times if column.column not in self._given]
        outsiders.refuse_beside_demand(times, undecided, names)
        self.verdicts |= outsiders.judged(times, [c for c in undecided if not self._signs.is_named(c)], names)

    def look_for_demand(self) -> None:
        """Refuses a table without one if any column may be it."""
        if self._having("demand") or (is_plan(self._grid) and not self.one_each):
            return
        stations = self._having("time")
        search = WithoutDemand(self._signs, self._having(*NAMING)[0], self.one_each, stations)
        for column in self._having("order"):
            if column.column not in self._given:
                search.check_orders(column)
        unused = [
            c for c in self._having("note") if c.column not in self._given and self.verdicts[c.column].why != MONEY
        ]
        for column in unused if self.one_each else ():
            refuse_unreadable(column)
        of_each(unused, search.check_left_out)
        for column in stations:
            if column.column not in self._given and not self._line.stations:
                search.check_station(column)
