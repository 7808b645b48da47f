"""A sequence and a move, as a user can follow them by hand."""

from mmal_core.compiled.struct import Units
from mmal_core.instances.instance import Instance
from mmal_core.problems.moves import REVERSE, SWAP, Move, apply

_MOST_UNITS = 400


def _joined(items: list[str], separator: str) -> str:
    return separator.join(items[:_MOST_UNITS]) + (
        f" and {len(items) - _MOST_UNITS:,} more" * (len(items) > _MOST_UNITS)
    )


def listed(instance: Instance, sequence: Units) -> str:
    """As `--sequence` takes it."""
    return _joined([instance.models[model].name for model in sequence], ",")


def _indices(sequence: Units) -> str:
    return f"[{_joined(list(map(str, sequence)), ', ')}]"


def counter_example(
    names: tuple[str, str], instance: Instance, sequence: Units, move: Move, values: tuple[float, float, float]
) -> str:
    """The names are those of the change function and the objective; the values are before, after, and claimed."""
    (change, objective), (before, after, claimed) = names, values
    apply(move, moved := sequence.copy())
    what = {SWAP: "a swap", REVERSE: "a reversal"}.get(move.kind, "a shift")
    return (
        f"{change} is wrong on {instance.name}: for {what} with first={move.first} and last={move.last} it gave "
        f"{claimed:.12g}, but {objective} changes by {after - before:.12g}. A counter-example:\n"
        f"  sequence = {_indices(sequence)}, where {objective} is {before:.12g}\n"
        f"  moved    = {_indices(moved)}, where it is {after:.12g}"
    )
