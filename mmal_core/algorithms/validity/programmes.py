"""Asks HiGHS whether a day has a valid sequence, and if not, which of its demands conflict."""

import time
from collections.abc import Collection

import numpy as np

from mmal_core.algorithms.integer.hard import placement
from mmal_core.algorithms.integer.programme import Programme
from mmal_core.algorithms.validity.counting import MOST_NAMES, Conflict
from mmal_core.common.errors import first_of
from mmal_core.compiled.struct import Units
from mmal_core.instances.instance import Instance, Model, words_of
from mmal_core.instances.plant import numbers_of, reach_of
from mmal_core.instances.rules import in_words

_MOST_BINARIES, _MOST_COEFFICIENTS = 30_000, 1_000_000
_NODES = 10_000

Demand = tuple[str, int]
"""A field, and the number of a rule, a batch or a model."""


def _demands(instance: Instance) -> list[Demand]:
    due = [number for number, m in enumerate(instance.models) if m.demand and (m.earliest or m.latest)]
    return [
        *(("models", number) for number in due),
        *[("launched", 0)] * bool(instance.launched),
        *(("batches", number) for number in range(len(instance.batches))),
        *(("rules", number) for number, rule in enumerate(instance.rules) if rule.hard),
    ]


def _with_only(instance: Instance, kept: Collection[Demand]) -> tuple[Instance, Units]:
    """The day under these demands, with one model for all that they do not tell apart; and each model's new number."""
    rules, batches = ([number for field, number in kept if field == wanted] for wanted in ("rules", "batches"))
    words = {instance.batches[number].of: words_of(instance.models, instance.batches[number].of) for number in batches}
    due, kinds = {number for field, number in kept if field == "models"}, []
    for number, model in enumerate(instance.models):
        options = tuple((model.options or ())[rule] for rule in rules)
        limits = (model.earliest, model.latest) if number in due else (None, None)
        kinds.append((options, tuple((name, each[number] or "-") for name, each in words.items()), *limits))
    distinct = {kind: number for number, kind in enumerate(dict.fromkeys(kinds))}
    merged = np.array([distinct[kind] for kind in kinds], dtype=np.int32)
    demand = np.bincount(merged, instance.demand).astype(int).tolist()
    models = [
        Model(name=str(n), demand=demand[n], options=options, attributes=dict(attributes), earliest=first, latest=last)
        for (options, attributes, first, last), n in distinct.items()
    ]
    on_the_line = {"previous": instance.previous, "launched": instance.launched if ("launched", 0) in kept else ()}
    simpler = Instance(
        models=tuple(models),
        rules=tuple(instance.rules[number] for number in rules),
        batches=tuple(instance.batches[number] for number in batches),
        open_end=instance.open_end,
        previous=tuple(map(str, merged[numbers_of(instance, on_the_line["previous"])])),
        launched=tuple(map(str, merged[numbers_of(instance, on_the_line["launched"])])),
    )
    return simpler, merged


def is_small(instance: Instance) -> bool:
    """Enough for an answer in seconds, as a rule."""
    day = _with_only(instance, _demands(instance))[0]
    binaries = day.size * len(day.models)
    reaches = [reach_of(rule, day) for rule in day.rules]
    windows = len(day.models) * sum(reach.length * len(reach.ends) for reach in reaches)
    batches = binaries * sum(min(day.size, batch.at_most or 0) + 3 * (batch.at_least or 0) for batch in day.batches)
    return binaries <= _MOST_BINARIES and windows + batches <= _MOST_COEFFICIENTS


def _ask(instance: Instance, kept: Collection[Demand], seconds: float) -> tuple[bool, Units | None]:
    """Whether these demands are proven to conflict; or else a sequence that meets them, if one was found."""
    (day, merged), programme = _with_only(instance, kept), Programme(1.0)
    placed = placement(programme, day)
    solved = programme.solve(seconds, _NODES)
    if solved.values is None:
        return solved.infeasible, None
    kinds, sequence = solved.values[placed].argmax(axis=1), instance.units
    launched = numbers_of(instance, instance.launched if day.launched else ())
    units = np.repeat(np.arange(len(merged)), instance.demand - np.bincount(launched, minlength=len(merged)))
    sequence[: len(launched)] = launched
    sequence[len(launched) + np.argsort(kinds[len(launched) :], kind="stable")] = units[
        np.argsort(merged[units], kind="stable")
    ]
    return False, sequence


def _in_words(instance: Instance, demands: list[Demand]) -> Conflict:
    parties, parts = [], []
    for field, number in reversed(demands):
        if field == "rules":
            parties.append((rule := instance.rules[number]).name)
            parts.append(f"the hard rule {rule.name} ({in_words(rule)})")
        elif field == "batches":
            parties.append(f"batches of {instance.batches[number].of}")
            parts.append(f"the {parties[-1]} ({in_words(instance.batches[number])})")
        elif field == "launched":
            parties.append(field)
            parts.append("the launched units")
    if due := [instance.models[number].name for field, number in demands if field == "models"]:
        parts.append(f"the earliest and latest positions of {first_of(due, MOST_NAMES)}")
    after = " after the previous units" if instance.previous and any(field == "rules" for field, _ in demands) else ""
    return Conflict(parties + due, f"no order{after} keeps {' together with '.join(parts)}")


def decide(instance: Instance, seconds: float) -> Conflict | Units | None:
    """A conflict, a valid sequence of the whole day, or nothing. While time lasts, a conflict is pared down."""
    deadline, needed = time.perf_counter() + seconds, _demands(instance)
    impossible, sequence = _ask(instance, needed, seconds)
    if not impossible:
        return sequence
    chunk = len(needed)
    while chunk > 1:
        chunk, start = (chunk + 1) // 2, 0
        while start < len(needed) and (left := deadline - time.perf_counter()) > 0:
            fewer = needed[:start] + needed[start + chunk :]
            if fewer and _ask(instance, fewer, left / 4)[0]:
                needed = fewer
            else:
                start += chunk
    return _in_words(instance, needed)
