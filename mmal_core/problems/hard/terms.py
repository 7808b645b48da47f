"""An instance's hard rules as terms. Launched units need none, since no search gets to move them."""

from mmal_core.instances.instance import Instance
from mmal_core.problems.hard.batches import batches
from mmal_core.problems.hard.due import due
from mmal_core.problems.objectives.rules import cost_of_rules
from mmal_core.problems.objectives.term import Term


def hard_terms(instance: Instance) -> list[Term]:
    """Those that are quickest to ask come first."""
    hard = [number for number, rule in enumerate(instance.rules) if rule.hard]
    terms = [cost_of_rules(instance, hard, counts_excess=True)] if hard else []
    terms += [batches(instance, batch) for batch in instance.batches]
    return terms + ([due(instance)] if any(model.earliest or model.latest for model in instance.models) else [])
