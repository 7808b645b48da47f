"""A feasibility programme: HiGHS decides whether a day has a valid sequence, and if not, which constraints conflict."""

import time
from collections.abc import Collection

import numpy as np

from mmal_core.algorithms.integer.constraints import add_placement
from mmal_core.algorithms.integer.programme import Programme
from mmal_core.algorithms.validity.counting import MOST_NAMES, Conflict, rule_title
from mmal_core.common.errors import format_names
from mmal_core.compiled.struct import Units
from mmal_core.instances.instance import Instance, Model, attribute_values
from mmal_core.instances.plant import hard_rule_numbers, model_indices, rule_windows

_MOST_BINARIES, _MOST_COEFFICIENTS = 30_000, 1_000_000
_NODES = 10_000

Constraint = tuple[str, int]
"""A constraint is a field of the instance, and the number of a rule, a batch or a model in it."""


def _constraints(instance: Instance) -> list[Constraint]:
    due = [number for number, m in enumerate(instance.models) if m.demand and (m.earliest or m.latest)]
    return [
        *(("models", number) for number in due),
        *([("launched", 0)] if instance.launched else []),
        *(("batches", number) for number in range(len(instance.batches))),
        *(("rules", number) for number in hard_rule_numbers(instance)),
    ]


def _relaxation(instance: Instance, kept: Collection[Constraint]) -> tuple[Instance, Units]:
    """Return the day with only these constraints and its equivalent models merged, and each model's new index."""
    rules, batches = ([number for field, number in kept if field == wanted] for wanted in ("rules", "batches"))
    values = {
        instance.batches[number].of: attribute_values(instance.models, instance.batches[number].of)
        for number in batches
    }
    due, kinds = {number for field, number in kept if field == "models"}, []
    for number, model in enumerate(instance.models):
        options = tuple((model.options or ())[rule] for rule in rules)
        limits = (model.earliest, model.latest) if number in due else (None, None)
        kinds.append((options, tuple((name, each[number] or "-") for name, each in values.items()), *limits))
    distinct = {kind: number for number, kind in enumerate(dict.fromkeys(kinds))}
    merged = np.array([distinct[kind] for kind in kinds], dtype=np.int32)
    demand = np.bincount(merged, instance.demand).astype(int).tolist()
    models = [
        Model(name=str(n), demand=demand[n], options=options, attributes=dict(attributes), earliest=first, latest=last)
        for (options, attributes, first, last), n in distinct.items()
    ]
    launched = instance.launched if ("launched", 0) in kept else ()
    relaxed = Instance(
        models=tuple(models),
        rules=tuple(instance.rules[number] for number in rules),
        batches=tuple(instance.batches[number] for number in batches),
        open_end=instance.open_end,
        previous=tuple(map(str, merged[model_indices(instance, instance.previous)])),
        launched=tuple(map(str, merged[model_indices(instance, launched)])),
    )
    return relaxed, merged


def is_small(instance: Instance) -> bool:
    """Return whether the programme is small enough that HiGHS usually answers in seconds."""
    day = _relaxation(instance, _constraints(instance))[0]
    binaries = day.size * len(day.models)
    reaches = [rule_windows(rule, day) for rule in day.rules]
    windows = len(day.models) * sum(reach.length * len(reach.ends) for reach in reaches)
    batches = binaries * sum(min(day.size, batch.at_most or 0) + 3 * (batch.at_least or 0) for batch in day.batches)
    return binaries <= _MOST_BINARIES and windows + batches <= _MOST_COEFFICIENTS


def _solve_relaxation(instance: Instance, kept: Collection[Constraint], seconds: float) -> tuple[bool, Units | None]:
    """Return whether these constraints are proven to conflict, and a sequence that meets them if one was found."""
    (day, merged), programme = _relaxation(instance, kept), Programme(1.0)
    placed = add_placement(programme, day)
    solved = programme.solve(seconds, _NODES)
    if solved.values is None:
        return solved.infeasible, None
    kinds, sequence = solved.values[placed].argmax(axis=1), instance.units
    launched = model_indices(instance, instance.launched if day.launched else ())
    units = np.repeat(np.arange(len(merged)), instance.demand - np.bincount(launched, minlength=len(merged)))
    sequence[: len(launched)] = launched
    positions = len(launched) + np.argsort(kinds[len(launched) :], kind="stable")
    sequence[positions] = units[np.argsort(merged[units], kind="stable")]
    return False, sequence


def _describe_conflict(instance: Instance, constraints: list[Constraint]) -> Conflict:
    parties, parts = [], []
    for field, number in reversed(constraints):
        if field in ("rules", "batches"):
            rule = getattr(instance, field)[number]
            parties.append(rule.name)
            parts.append(rule_title(rule))
        elif field == "launched":
            parties.append(field)
            parts.append("the launched units")
    if due := [instance.models[number].name for field, number in constraints if field == "models"]:
        parts.append(f"the earliest and latest positions of {format_names(due, MOST_NAMES)}")
    after = (
        " after the previous units" if instance.previous and any(field == "rules" for field, _ in constraints) else ""
    )
    return Conflict(parties + due, f"no order{after} keeps {' together with '.join(parts)}")


def solve_feasibility(instance: Instance, seconds: float) -> Conflict | Units | None:
    """Return a conflict, a valid sequence of the whole day, or None. A conflict is made smaller while time lasts."""
    deadline, needed = time.perf_counter() + seconds, _constraints(instance)
    impossible, sequence = _solve_relaxation(instance, needed, seconds)
    if not impossible:
        return sequence
    chunk = len(needed)
    while chunk > 1:
        chunk, start = (chunk + 1) // 2, 0
        while start < len(needed) and (left := deadline - time.perf_counter()) > 0:
            fewer = needed[:start] + needed[start + chunk :]
            if fewer and _solve_relaxation(instance, fewer, left / 4)[0]:
                needed = fewer
            else:
                start += chunk
    return _describe_conflict(instance, needed)
