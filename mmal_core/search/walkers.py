"""From a session's terms to a walker."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mmal_core.compiled.jit import address_of
from mmal_core.compiled.lanes import blank
from mmal_core.compiled.struct import Units
from mmal_core.instances.goals import with_argument
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import due_of, labels_of
from mmal_core.problems.moves import Move
from mmal_core.problems.objectives.rules import counts_rules, in_group
from mmal_core.problems.objectives.scorer import scorer_of
from mmal_core.problems.objectives.term import Term, TransientError
from mmal_core.search.recipes import Likeness, recipes_of
from mmal_core.search.rng import Rng
from mmal_core.search.session import Session
from mmal_core.search.stage import Walker, begin


class Level(NamedTuple):
    term: Term
    weight: float
    hope: float = 0.0
    """What the levels after it are expected to gain, at most."""


def attribute_of(name: str) -> str | None:
    """The one whose changes this objective counts."""
    stem, argument = with_argument(name)
    return argument or "model" if stem in ("changes", "setups") else None


def likeness_of(instance: Instance, names: Sequence[str]) -> Likeness:
    """For a walk on these objectives, the weightiest first."""

    def keys(columns: list[np.ndarray]) -> Units:
        return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel().astype(np.int32)

    groups = [[number for number, rule in enumerate(instance.rules) if rule.hard]]
    groups += [in_group(instance, with_argument(name)[1]) for name in names if counts_rules(name)]
    options = [instance.matrix("options")[:, group] for group in groups if group]
    counted = [attribute for name in names if (attribute := attribute_of(name))]
    batched = [*counted, *(batch.of for batch in instance.batches)]
    each = np.arange(len(instance.models), dtype=np.int32)
    labels = [labels_of(instance, attribute) for attribute in counted]
    labels += [labels_of(instance, batch.of) for batch in instance.batches if batch.at_least or not names]
    only_counts = all(counts_rules(name) or attribute_of(name) for name in names)
    return Likeness(
        labels=labels_of(instance, batched[0]) if batched else None,
        options=keys(options[:1]) if options else each,
        kinds=keys([*options, *labels, *due_of(instance)]) if only_counts else each,
    )


def _with_parts(terms: Iterable[Term]) -> Iterator[Term]:
    for term in terms:
        yield term
        yield from _with_parts(term.parts)


def walker_of(
    session: Session, rng: Rng, levels: Sequence[Level], likeness: Likeness, start: Units, mix: Mapping[str, float]
) -> Walker:
    """The caller keeps the levels' terms alive."""
    terms, day = [level.term for level in levels], session.whole_day(start)
    blames = {term.data.address: address_of(term.blame) for term in _with_parts(terms) if term.blame}
    walker = Walker(
        rng=rng,
        move=Move(sequence=start.copy()),
        recipes=recipes_of(likeness, start, mix),
        levels=scorer_of(terms, [level.weight for level in levels], moves=True),
        hopes=np.array([level.hope for level in levels], dtype=np.float64),
        values=blank(1, len(levels))[0, : len(levels)],
        noise=1e-9 * min(level.weight * level.term.magnitude for level in levels),
        best_sequence=start.copy(),
        trouble=TransientError(day=day, marks=np.zeros_like(day)),
        blamed=np.array(list(blames), dtype=np.int64),
        blames=np.array(list(blames.values()), dtype=np.int64),
    )
    begin(walker)
    return walker
