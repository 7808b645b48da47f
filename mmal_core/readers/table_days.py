"""From a table's file to its day, with yesterday's plan."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from mmal_core.instances.goals import GivenGoals, Goals, attributes_in, goes_by_model
from mmal_core.instances.instance import Instance
from mmal_core.readers.plans.checks import warn_of_positions
from mmal_core.readers.plans.files import previous_grid
from mmal_core.readers.tables.claims import naming_columns
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.opening import read_grid
from mmal_core.readers.tables.reading import Table
from mmal_core.readers.tables.table import Needs, read_table


@contextmanager
def _without_collector() -> Iterator[None]:
    """A million cells form no cycles, yet Python would search them for some again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collector()
def table_day(
    path: Path,
    line: LineFile,
    sheet: str | None,
    encoding: str | None,
    goals: Goals | GivenGoals | None = None,
    attributes: Iterable[str] | None = None,
    previous: Path | None = None,
    launched: int = 0,
    needs_demand: bool = True,
) -> tuple[Instance, Table]:
    if sheet and not needs_demand:
        line = line.model_copy(update={"sheets": (sheet,)})
    goals, grid = goals or line.objectives, read_grid(path, line, sheet, encoding)
    keys = [grid.headers[column] for column in naming_columns(grid.headers, line)]
    before = previous_grid(previous, keys, encoding) if previous else None
    wanted = attributes_in(goals) if attributes is None else attributes
    day = read_table(grid, line, path.stem[:200], Needs(wanted, goes_by_model(goals), needs_demand), before)
    warn_of_positions(grid, range(min(launched, len(grid.rows))))
    return day
