"""Rules and batches as constraints on a binary for each position and model."""

from collections.abc import Iterator

import numpy as np

from mmal_core.algorithms.integer.programme import Programme
from mmal_core.compiled.struct import Ints, Units
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import (
    attribute_labels,
    due_positions,
    hard_rule_numbers,
    model_indices,
    rule_windows,
    window_limits,
)


def add_placement(programme: Programme, instance: Instance) -> Ints:
    """Add and return the binaries of a valid sequence, with a row for each position and a column for each model."""
    (earliest, latest), positions = due_positions(instance), np.arange(instance.size)[:, None]
    allowed, launched = (earliest <= positions) & (positions <= latest), model_indices(instance, instance.launched)
    allowed[: len(launched)] &= launched[:, None] == np.arange(len(instance.models))
    placed = programme.variables(allowed.shape, upper=allowed, integer=True)
    programme.require((instance.size,), 1, 1, (1, placed))
    programme.require(instance.demand.shape, instance.demand, instance.demand, (1, placed.T))
    for number in hard_rule_numbers(instance):
        for inside, signs, most, _ in window_constraints(placed, instance, number):
            programme.require(most.shape, -np.inf, most, (signs, inside))
    for batch in instance.batches:
        has_label = add_labels(programme, placed, attribute_labels(instance, batch.of))
        _add_batch_limits(programme, has_label, batch.at_least or 1, batch.at_most or instance.size)
    return placed


def window_constraints(placed: Ints, instance: Instance, number: int) -> Iterator[tuple[Ints, Ints, Ints, int]]:
    """Yield, for each of a rule's limits, the windows' variables, signs and limits, and the greatest excess."""
    rule, has = instance.rules[number], instance.matrix("options")[:, number] == 1
    reach, size = rule_windows(rule, instance), instance.size
    least, most = window_limits(rule, reach)
    positions = reach.ends[:, None] + np.arange(1 - reach.length, 1)
    before = np.append(has[model_indices(instance, instance.previous)], False)
    settled = before[np.where(positions < 0, positions - 1, -1)].sum(axis=1)
    inside = placed[:, has][positions.clip(0, size - 1)].transpose(0, 2, 1)
    in_day = np.broadcast_to(((positions >= 0) & (positions < size))[:, None, :], inside.shape)
    shape = (len(positions), int(has.sum()) * reach.length)
    inside, signs = inside.reshape(shape), in_day.reshape(shape).astype(np.int64)
    if len(positions) and most < reach.length:
        yield inside, signs, most - settled, reach.length - most
    if len(positions) and least:
        yield inside, -signs, settled - least, least


def add_labels(programme: Programme, placed: Ints, labels: Units) -> Ints:
    """Add and return a variable for each position and label, which is 1 if the unit there has the label."""
    has_label = programme.variables((len(placed), labels.max() + 1), upper=1)
    for label, column in enumerate(has_label.T):
        programme.require(column.shape, 0, 0, (-1, column), (1, placed[:, labels == label]))
    return has_label


def _add_batch_limits(programme: Programme, has_label: Ints, least: int, most: int) -> None:
    size, labels = has_label.shape
    if most < size:
        rows = np.lib.stride_tricks.sliding_window_view(has_label, most + 1, axis=0)
        programme.require(rows.shape[:2], -np.inf, most, (1, rows))
    least = min(least, size + 1)
    nothing = programme.variables((least, labels), upper=0)
    line = np.vstack([nothing[:1], has_label, nothing])
    for later in range(1, least):  # where a batch begins, it goes on
        programme.require(
            has_label.shape, -np.inf, 0, (1, has_label), (-1, line[:size]), (-1, line[1 + later :][:size])
        )
