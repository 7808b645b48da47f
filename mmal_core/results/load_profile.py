"""The load profile of a sequence: where and when an objective's cost arises, for a picture."""

from dataclasses import dataclass

import numpy as np

from mmal_core.compiled.struct import Matrix, Units
from mmal_core.instances.goals import split_argument
from mmal_core.instances.instance import Instance, attribute_values
from mmal_core.instances.plant import NO_LABEL, rule_windows, window_limits
from mmal_core.problems.objectives.bypass import Bypass
from mmal_core.problems.objectives.carry_over import DELAY, IDLE, UTILITY, CarryOver, station_costs
from mmal_core.problems.objectives.changes import Changes
from mmal_core.problems.objectives.levelling import Levelling
from mmal_core.problems.objectives.pairs import Pairs
from mmal_core.problems.objectives.rules import rules_in_group
from mmal_core.problems.problem import Problem
from mmal_core.results.breaches import window_counts


@dataclass(frozen=True)
class LoadProfile:
    measure: str
    rows: list[str]
    amounts: Matrix  # a column for each position


def _station_names(instance: Instance) -> list[str]:
    count = len(instance.models[0].times or ())
    return [station.name for station in instance.stations] or [f"station {n + 1}" for n in range(count)]


def _levelled_names(instance: Instance, objective: str) -> list[str]:
    if objective.startswith("part"):
        return [f"part {number + 1}" for number in range(len(instance.models[0].parts or ()))]
    if objective == "station_workload":
        return _station_names(instance)
    return list(dict.fromkeys(map(str, attribute_values(instance.models, "model"))))


def _rules_profile(instance: Instance, numbers: list[int], sequence: Units) -> LoadProfile:
    """Return each rule's excess. A window is shown at its last position within the day."""
    excess, rules = np.zeros((len(numbers), instance.size)), [instance.rules[number] for number in numbers]
    for row, number, rule in zip(excess, numbers, rules, strict=True):
        reach, counts = rule_windows(rule, instance), window_counts(instance, number, sequence)
        least, most = window_limits(rule, reach)
        np.maximum.at(row, reach.ends.clip(None, instance.size - 1), np.maximum(counts - most, least - counts))
    measure = "units too many or too few" if any(rule.at_least for rule in rules) else "units too many"
    return LoadProfile(f"{measure} in the window", [rule.name for rule in rules], excess)


def models_in_order(sequence: Units) -> LoadProfile:
    """Return the models' numbers as a profile, for a user's objective, which gives only its total."""
    return LoadProfile("the model's number", ["line"], np.array([sequence + 1], dtype=np.float64))


def load_profile(instance: Instance, objective: str, sequence: Units) -> LoadProfile:
    problem = Problem(instance, objective)
    problem.values(sequence, keep=True)
    data = problem.terms[0].data
    if isinstance(data, Bypass):
        if not data.levels_parts:
            return LoadProfile("waiting time", ["line"], data.costs[None, :].copy())
        data = data.parts
    if isinstance(data, Levelling):
        rows = _levelled_names(instance, objective)
        return LoadProfile("distance from level", rows, np.abs(data.deviation[1:, : len(rows)].T) / instance.size)
    if isinstance(data, Pairs):
        costs = np.r_[data.entry[sequence[0]], data.costs[sequence[:-1], sequence[1:]]]
        return LoadProfile("cost of the change", ["line"], costs[None, :])
    if isinstance(data, CarryOver):
        rows, costs = _station_names(instance), station_costs(data, data.lateness[:-1] + data.excess[sequence])
        measure = {DELAY: "lateness", UTILITY: "work left undone", IDLE: "idle time"}[data.kind]
        return LoadProfile(measure, rows, costs[:, : len(rows)].T)
    if isinstance(data, Changes):
        labels = data.labels[sequence]
        before = np.r_[labels[0] if data.before == NO_LABEL else data.before, labels[:-1]]
        return LoadProfile("change", ["line"], 1.0 * (labels != before)[None, :])
    return _rules_profile(instance, rules_in_group(instance, split_argument(objective)[1]), sequence)
