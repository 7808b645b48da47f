"""An instance's hard rules as terms. Launched units need none, since no search gets to move them."""

from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import hard_rule_numbers
from mmal_core.problems.hard.batches import batches
from mmal_core.problems.hard.due import due
from mmal_core.problems.objectives.rules import rules_term
from mmal_core.problems.objectives.term import Term


def hard_terms(instance: Instance) -> list[Term]:
    """Return the terms of the hard rules, with those that are quickest to score first."""
    hard = hard_rule_numbers(instance)
    terms = [rules_term(instance, hard, counts_excess=True)] if hard else []
    terms += [batches(instance, batch) for batch in instance.batches]
    if any(model.earliest or model.latest for model in instance.models):
        terms.append(due(instance))
    return terms
