"""Building an annealing chain from a session's terms."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mmal_core.compiled.jit import address_of
from mmal_core.compiled.lanes import blank
from mmal_core.compiled.struct import Units
from mmal_core.instances.goals import split_argument
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import attribute_labels, due_positions, hard_rule_numbers
from mmal_core.problems.moves import Move
from mmal_core.problems.objectives.rules import counts_rules, rules_in_group
from mmal_core.problems.objectives.scorer import build_scorer
from mmal_core.problems.objectives.term import Term, ViolationMarks
from mmal_core.search.adaptive_moves import ModelKeys, build_operators
from mmal_core.search.chain import Chain, reset_chain
from mmal_core.search.rng import Rng
from mmal_core.search.session import Session


class LevelTerm(NamedTuple):
    """One priority level of a chain."""

    term: Term
    weight: float
    later_gain: float = 0.0  # the most that the levels after it are expected to gain


def counted_attribute(name: str) -> str | None:
    """Return the attribute whose changes this objective counts, if it counts any."""
    stem, argument = split_argument(name)
    return (argument or "model") if stem in ("changes", "setups") else None


def is_count(name: str) -> bool:
    """Return whether this objective counts rule violations, changes or set-ups."""
    return counts_rules(name) or counted_attribute(name) is not None


def build_model_keys(instance: Instance, names: Sequence[str]) -> ModelKeys:
    """Return what makes two units alike under these objectives, which are in order of falling weight."""

    def keys(columns: list[np.ndarray]) -> Units:
        return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel().astype(np.int32)

    groups = [hard_rule_numbers(instance)]
    groups += [rules_in_group(instance, split_argument(name)[1]) for name in names if counts_rules(name)]
    options = [instance.matrix("options")[:, group] for group in groups if group]
    counted = [attribute for name in names if (attribute := counted_attribute(name))]
    batched = [*counted, *(batch.of for batch in instance.batches)]
    by_model = np.arange(len(instance.models), dtype=np.int32)
    labels = [attribute_labels(instance, attribute) for attribute in counted]
    labels += [attribute_labels(instance, batch.of) for batch in instance.batches if batch.at_least or not names]
    return ModelKeys(
        labels=attribute_labels(instance, batched[0]) if batched else None,
        options=keys(options[:1]) if options else by_model,
        kinds=keys([*options, *labels, *due_positions(instance)]) if all(map(is_count, names)) else by_model,
    )


def _flatten(terms: Iterable[Term]) -> Iterator[Term]:
    for term in terms:
        yield term
        yield from _flatten(term.parts)


def build_chain(
    session: Session, rng: Rng, levels: Sequence[LevelTerm], keys: ModelKeys, start: Units, weights: Mapping[str, float]
) -> Chain:
    """Build a chain that begins at `start`. It holds only addresses, so the caller must keep the terms alive."""
    terms, day = [level.term for level in levels], session.whole_day(start)
    markers = {term.data.address: address_of(term.mark_violations) for term in _flatten(terms) if term.mark_violations}
    chain = Chain(
        rng=rng,
        move=Move(sequence=start.copy()),
        operators=build_operators(keys, start, weights),
        levels=build_scorer(terms, [level.weight for level in levels], moves=True),
        later_gains=np.array([level.later_gain for level in levels], dtype=np.float64),
        values=blank(1, len(levels))[0, : len(levels)],
        noise=1e-9 * min(level.weight * level.term.magnitude for level in levels),
        best_sequence=start.copy(),
        violations=ViolationMarks(day=day, marks=np.zeros_like(day)),
        marker_data=np.array(list(markers), dtype=np.int64),
        markers=np.array(list(markers.values()), dtype=np.int64),
    )
    reset_chain(chain)
    return chain
