"""What `solve` and `evaluate` print with --json. Only a day with rules has the keys on validity."""

from typing import Any

from experiments.planner.day import Day
from experiments.planner.plan_rows import Breaches, Timings
from experiments.planner.summary import FileOrder
from mmal_core.problems.rounding import significant
from mmal_core.results.breaches import Breach
from mmal_core.results.result import NoValidPlan, Result
from mmal_core.results.timing import Timing

Document = dict[str, Any]


def _table_keys(day: Day) -> Document:
    return {"table": day.table.reading.to_dict()} if day.table else {}


def _timing_keys(timing: list[Timing] | None) -> Document:
    return {} if timing is None else {"timing": [unit._asdict() for unit in timing]}


def result_document(
    day: Day, result: Result, own: FileOrder | None, breaches: Breaches, timings: Timings, interrupted: bool
) -> Document:
    document: Document = result.to_dict() | ({"own_order": own.objectives} if own else {})
    if breaches is not None:
        document |= {"value": result.value, "valid": True} | ({"own_order_valid": not own.broken} if own else {})
    for index, solution in enumerate(document["solutions"]):
        solution |= {} if breaches is None else {"breaches": [breach.to_dict() for breach in breaches[index]]}
        solution |= _timing_keys(timings[index] if timings else None)
    return document | _table_keys(day) | ({"interrupted": True} if interrupted else {})


def refusal_document(day: Day, error: NoValidPlan) -> Document:
    verdict = {"valid": False, "proven_impossible": error.proven, "conflict": error.conflict}
    return {"instance": day.instance.name, **verdict, "error": str(error), "solutions": []} | _table_keys(day)


def sequence_document(
    day: Day, values: dict[str, float], breaches: list[Breach], timing: list[Timing] | None
) -> Document:
    document: Document = {"objectives": values} | _timing_keys(timing) | _table_keys(day)
    if not day.has_rules:
        return document
    if isinstance(goals := day.goals or day.instance.objectives, dict):
        weighted = [weight * value for weight, value in zip(goals.values(), values.values(), strict=True)]
        document["value"] = significant(sum(weighted), min([1.0, *filter(None, map(abs, weighted))]))
    return document | {"valid": not any(b.hard for b in breaches), "breaches": [b.to_dict() for b in breaches]}
