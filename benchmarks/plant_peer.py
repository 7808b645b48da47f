"""OR-Tools' CP-SAT on one of Renault's days."""

from typing import Any

import numpy as np

from mmal_core import Instance
from mmal_core.instances.plant import attribute_labels, last_label, model_indices


class _HintedModel:
    """A CP-SAT model in which each variable is hinted with its value in Renault's own order."""

    def __init__(self) -> None:
        from ortools.sat.python import cp_model

        self.model, self.sum = cp_model.CpModel(), cp_model.LinearExpr.sum

    def variable(self, most: int, hint: int) -> Any:
        variable = self.model.new_bool_var("") if most == 1 else self.model.new_int_var(0, most, "")
        self.model.add_hint(variable, int(hint))
        return variable

    def any_of(self, row: list[Any], chosen: Any, hint: int) -> Any:
        variable = self.variable(1, hint)
        self.model.add(variable == self.sum([row[kind] for kind in np.flatnonzero(chosen)]))
        return variable


def _excess(hinted: _HintedModel, day: Instance, number: int, placed: list[list[Any]], wanted: Any) -> list[Any]:
    rule, has = day.rules[number], day.matrix("options")[:, number].astype(int)
    most, length = rule.at_most or 0, rule.in_any or 1
    before = has[model_indices(day, day.previous)][::-1][: length - 1][::-1].tolist()
    hints, after = has[day.units], [0] * (length - 1)
    line = before + [hinted.any_of(row, wanted, hint) for row, hint in zip(placed, hints, strict=True)] + after
    values, costs = np.r_[before, hints, after], []
    for start in range(len(line) - length + 1):
        costs.append(hinted.variable(length, max(0, values[start : start + length].sum() - most)))
        hinted.model.add(costs[-1] >= hinted.sum(line[start : start + length]) - most)
    return costs


def _changes(hinted: _HintedModel, day: Instance, placed: list[list[Any]], colours: Any) -> list[Any]:
    labels, limit = attribute_labels(day, "colour"), day.batches[0].at_most or day.size
    hints = np.r_[last_label(day, labels), labels[day.units]]
    changed = [hinted.variable(1, hint) for hint in np.diff(hints) != 0]
    for colour in np.unique(colours):
        line = [int(hints[0] == colour)]
        line += [
            hinted.any_of(row, colours == colour, hint) for row, hint in zip(placed, hints[1:] == colour, strict=True)
        ]
        for position, change in enumerate(changed):
            hinted.model.add(change >= line[position + 1] - line[position])
        for start in range(1, day.size + 1 - limit):
            hinted.model.add(hinted.sum(line[start : start + limit + 1]) <= limit)
    return changed


def cp_sat(day: Instance, seconds: float) -> list[str]:
    """Return the best sequence that two threads find, or []. There is a binary for each position and kind of car."""
    from ortools.sat.python import cp_model

    assert isinstance(day.objectives, dict)
    cars = np.c_[attribute_labels(day, "colour"), day.matrix("options")][day.units].astype(int)
    kinds, hints, demand = np.unique(cars, axis=0, return_inverse=True, return_counts=True)
    hinted = _HintedModel()
    placed = [[hinted.variable(1, kind == car) for kind in range(len(kinds))] for car in hints]
    for row in placed:
        hinted.model.add_exactly_one(row)
    for column, count in zip(zip(*placed, strict=True), demand.tolist(), strict=True):
        hinted.model.add(hinted.sum(column) == count)
    costs = [int(day.objectives.get("changes:colour", 0)) * hinted.sum(_changes(hinted, day, placed, kinds[:, 0]))]
    for number, rule in enumerate(day.rules):
        weight = int(day.objectives.get(f"rule_excess:{rule.group}", 0))
        costs.append(weight * hinted.sum(_excess(hinted, day, number, placed, kinds[:, 1 + number])))
    hinted.model.minimize(hinted.sum(costs))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 2
    if solver.solve(hinted.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return []
    found = [next(kind for kind, variable in enumerate(row) if solver.value(variable)) for row in placed]
    sequence = day.units
    sequence[np.argsort(found, kind="stable")] = day.units[np.argsort(hints, kind="stable")]
    return [day.models[model].name for model in sequence]
