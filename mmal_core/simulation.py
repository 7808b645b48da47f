"""Utility work and idle time under random task times, to check the chance-constrained figures."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from mmal_core.common.errors import InputError
from mmal_core.common.validation import Integer, StrictModel, validate_input
from mmal_core.compiled.struct import Floats, Units
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import model_indices
from mmal_core.problems.objectives.carry_over import station_windows
from mmal_core.problems.problem import Problem

_CELLS_AT_ONCE = 500_000


class _Request(StrictModel):
    draws: Annotated[Integer, Field(ge=1, le=10_000_000)]


@dataclass(frozen=True)
class Spread:
    planned: float
    mean: float
    std: float
    exceeded: float
    """This is the fraction of the draws that lie above the planned figure."""


def _sample(instance: Instance, sequence: Units, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return the utility work and the idle time of each of `draws` simulated days."""
    times, deviations = instance.matrix("times"), np.sqrt(instance.matrix("variances"))
    windows, cycle_time = station_windows(instance), instance.cycle_time or 0.0
    start, utility, idle = np.zeros((draws, len(windows))), np.zeros(draws), np.zeros(draws)
    line = np.r_[model_indices(instance, instance.previous), sequence]
    for position, model in enumerate(line, 1 - len(instance.previous)):
        end = start + np.maximum(0, rng.normal(times[model], deviations[model], start.shape))
        stop = np.minimum(end, windows)
        if position > 0:
            utility += (end - stop).sum(axis=1)
        if 0 < position < len(sequence):
            idle += np.maximum(0, cycle_time - stop).sum(axis=1)
        start = np.maximum(0, stop - cycle_time)
    return (utility + start.sum(axis=1)) * instance.costs.utility_work, idle * instance.costs.idle_time


def simulate(instance: Instance, sequence: Units, count: int | str, seed: int = 0) -> dict[str, Spread]:
    """Simulate the day `count` times. Task times are independent and normal, and a negative draw counts as 0."""
    draws = validate_input(_Request, {"draws": count}, "simulation").draws
    problem = Problem(instance, ["utility_work", "idle_time"])
    if all(model.variances is None for model in instance.models):
        raise InputError(f"{instance.name}: cannot simulate: it needs models[].variances")
    rng, batch = np.random.default_rng(seed), max(1, _CELLS_AT_ONCE // len(instance.stations))
    totals = np.hstack([_sample(instance, sequence, min(batch, draws - done), rng) for done in range(0, draws, batch)])
    return {
        name: Spread(
            planned=planned,
            mean=float(values.mean()),
            std=float(values.std(ddof=1)) if draws > 1 else 0.0,
            exceeded=float((values > planned + 1e-9 * (rounding_scale + planned)).mean()),
        )
        for name, planned, values, rounding_scale in zip(
            problem.names, problem.values(sequence), totals, problem.rounding_scales, strict=True
        )
    }
