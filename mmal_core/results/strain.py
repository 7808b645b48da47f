"""Where and when a sequence puts the line under strain, for a picture."""

from dataclasses import dataclass

import numpy as np

from mmal_core.compiled.struct import Matrix, Units
from mmal_core.instances.instance import Instance
from mmal_core.problems.objectives.bypass import Bypass
from mmal_core.problems.objectives.carry_over import DELAY, CarryOver
from mmal_core.problems.objectives.levelling import Levelling
from mmal_core.problems.objectives.pairs import Pairs
from mmal_core.problems.problem import Problem


@dataclass(frozen=True)
class Strain:
    measure: str
    rows: list[str]
    amounts: Matrix
    """A column for each position."""


def _stations(instance: Instance) -> list[str]:
    count = len(instance.models[0].times or ())
    return [station.name for station in instance.stations] or [f"station {n + 1}" for n in range(count)]


def _levelled(instance: Instance, objective: str) -> list[str]:
    if objective.startswith("part"):
        return [f"part {number + 1}" for number in range(len(instance.models[0].parts or ()))]
    return _stations(instance) if objective == "station_workload" else [model.name for model in instance.models]


def models_in_order(sequence: Units) -> Strain:
    """For a user's objective, which tells only its total."""
    return Strain("the model's number", ["line"], np.array([sequence + 1], dtype=np.float64))


def strain(instance: Instance, objective: str, sequence: Units) -> Strain:
    problem = Problem(instance, objective)
    problem.values(sequence, keep=True)
    data = problem.terms[0].data
    if isinstance(data, Bypass):
        if not data.levels_parts:
            return Strain("waiting time", ["line"], data.costs[None, :].copy())
        data = data.parts
    if isinstance(data, Levelling):
        rows = _levelled(instance, objective)
        return Strain("distance from level", rows, np.abs(data.deviation[1:, : len(rows)].T) / instance.size)
    if isinstance(data, Pairs):
        return Strain("cost of the change", ["line"], np.r_[0, data.costs[sequence[:-1], sequence[1:]]][None, :])
    if isinstance(data, CarryOver):
        rows, end = _stations(instance), data.lateness[:-1] + data.excess[sequence]
        if objective == "idle_time":
            return Strain("idle time", rows, (-np.minimum(end, data.border)).clip(0)[:, : len(rows)].T)
        over = end if data.kind == DELAY else end - data.border
        return Strain("lateness" if data.kind == DELAY else "work left undone", rows, over.clip(0)[:, : len(rows)].T)
    excess = np.zeros((len(instance.rules), instance.size))
    for row, rule, has in zip(excess, instance.rules, instance.matrix("options").T, strict=True):
        counts = np.r_[0, has[sequence].cumsum()]
        row[rule.in_any - 1 :] = (counts[rule.in_any :] - counts[: -rule.in_any] - rule.at_most).clip(0)
    return Strain("units too many in the window", [rule.name for rule in instance.rules], excess)
