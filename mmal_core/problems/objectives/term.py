"""The interface of an objective, and helpers for building one."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from mmal_core.common.errors import InputError
from mmal_core.common.limits import KERNEL_CELLS
from mmal_core.compiled.struct import Floats, Struct, Units
from mmal_core.instances.instance import Instance
from mmal_core.problems.moves import Move

T = TypeVar("T")


class ViolationMarks(Struct):
    day: Units  # the kept sequence
    marks: Units  # per position: above 0 if its unit has a part in a violation


@dataclass(frozen=True)
class Term:
    """An objective on one instance: its tables, and its shape's two kernels.

    `score(data, sequence, keep)` is the full value; with `keep` the sequence becomes the one that moves
    start from. `change(data, move, keep)` is what the move would add; with `keep` the move is about to be made.
    """

    data: Struct
    score: Callable[[Any, Units, bool], float]
    change: Callable[[Any, Move, bool], float]
    magnitude: float = 1.0
    """One unit adds roughly this much to the value; if in doubt, give less. Rounding is measured against it."""
    bound: float = 0.0
    absolute: bool = False
    """`change` gives the value after the move if this is set. A penalty of 1e18 would swamp a sum of deltas."""
    parts: tuple["Term", ...] = ()
    """These are the terms that it calls by address."""
    mark_violations: Callable[[Any, ViolationMarks, bool], float] | None = None
    """This kernel marks the units that have a part in a violation, so that a search can turn to them."""


@dataclass(frozen=True)
class Objective:
    summary: str
    needs: str
    build: Callable[..., Term]
    """This takes the instance, and the argument if one is given."""
    argument: str = ""
    """This names what may follow the objective's name and a colon."""
    revision: int = 1
    """Raise this when a value changes, so that campaigns stop using what they have stored."""


def require_field(value: T | None, field: str) -> T:
    if value is None or value == ():
        raise InputError(f"it needs {field}")
    return value


def least_positive(values: Floats) -> float:
    """Return the least positive value, or 1 if there is none."""
    positive = values[values > 0]
    return float(positive.min()) if len(positive) else 1.0


def spread_ratio(spreads: Floats | float, sizes: Floats | float) -> float:
    """Return the fraction of some numbers' size in which sequences can differ: 1, unless all are nearly equal."""
    share = float(np.max(spreads / np.maximum(sizes, sys.float_info.min), initial=0))
    return min(1.0, 100 * share) if share > 1e-12 else 1.0  # less is a spreadsheet's rounding


def station_lengths(instance: Instance) -> list[float]:
    stations = require_field(instance.stations, "stations[].length")
    return [require_field(station.length, f"stations[{index}].length") for index, station in enumerate(stations)]


def check_cells(rows: int, columns: int, what: str) -> None:
    if rows * columns > KERNEL_CELLS:
        raise InputError(f"it needs a table of {rows:,} × {columns:,} {what}; the limit is {KERNEL_CELLS:,} cells")
