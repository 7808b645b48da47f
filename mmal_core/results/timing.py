"""The launch time of each unit, and how late the stations finish it."""

from typing import NamedTuple

from mmal_core.common.errors import InputError
from mmal_core.compiled.struct import Units
from mmal_core.instances.instance import Instance
from mmal_core.results.load_profile import load_profile


class Timing(NamedTuple):
    launch_time: float  # after the day's first unit, in the unit of the cycle time
    lateness: float  # summed over the stations, so that all units add up to `delay`
    worst_station: str  # empty where none is late


def require_times(instance: Instance) -> float:
    """Return the cycle time. Raise an InputError if it or the station times are missing."""
    if not (instance.cycle_time and instance.models[0].times):
        raise InputError(f"--timing: {instance.name} needs station times and a cycle time for it")
    return instance.cycle_time


def unit_timings(instance: Instance, sequence: Units) -> list[Timing]:
    cycle_time, late = require_times(instance), load_profile(instance, "delay", sequence)

    def rounded(value: float) -> float:
        """Drop the rounding error of sums."""
        return float(f"{value:.10g}") if value > 1e-9 * cycle_time else 0.0

    sums, worst = map(rounded, late.amounts.sum(axis=0).tolist()), late.amounts.argmax(axis=0).tolist()
    return [
        Timing(rounded(position * cycle_time), lateness, late.rows[station] if lateness else "")
        for position, (lateness, station) in enumerate(zip(sums, worst, strict=True))
    ]
