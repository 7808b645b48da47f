"""What `solve` and `evaluate` print with --json. Only a plant's day has the keys on validity."""

from typing import Any

from experiments.planner.plan_files import Breaches
from experiments.planner.summary import OwnOrder
from mmal_core.instances.goals import GivenGoals
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import is_plant_day
from mmal_core.problems.rounding import significant
from mmal_core.results.breaches import Breach
from mmal_core.results.result import NoValidPlan, Result

Document = dict[str, Any]


def of_result(result: Result, own: OwnOrder | None, breaches: Breaches, interrupted: bool) -> Document:
    document: Document = result.to_dict() | ({"own_order": own.objectives} if own else {})
    if breaches is not None:
        document |= {"value": result.value, "valid": True} | ({"own_order_valid": not own.broken} if own else {})
        for solution, found in zip(document["solutions"], breaches, strict=True):
            solution["breaches"] = [breach.to_dict() for breach in found]
    return document | ({"interrupted": True} if interrupted else {})


def of_refusal(instance: Instance, error: NoValidPlan) -> Document:
    verdict = {"valid": False, "proven_impossible": error.proven, "conflict": error.conflict}
    return {"instance": instance.name, **verdict, "error": str(error), "solutions": []}


def of_sequence(
    instance: Instance, goals: GivenGoals | None, values: dict[str, float], breaches: list[Breach]
) -> Document:
    document: Document = {"objectives": values}
    if not is_plant_day(instance):
        return document
    if isinstance(goals, dict):
        weighted = [weight * value for weight, value in zip(goals.values(), values.values(), strict=True)]
        document["value"] = significant(sum(weighted), min([1.0, *filter(None, map(abs, weighted))]))
    return document | {"valid": not any(b.hard for b in breaches), "breaches": [b.to_dict() for b in breaches]}
