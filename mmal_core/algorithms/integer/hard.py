"""Rules and batches as constraints on a binary for each position and model."""

from collections.abc import Iterator

import numpy as np

from mmal_core.algorithms.integer.programme import Programme
from mmal_core.compiled.struct import Ints, Units
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import due_of, labels_of, limits_of, numbers_of, reach_of


def placement(programme: Programme, instance: Instance) -> Ints:
    """The binaries, which make a valid sequence."""
    (earliest, latest), positions = due_of(instance), np.arange(instance.size)[:, None]
    allowed, launched = (earliest <= positions) & (positions <= latest), numbers_of(instance, instance.launched)
    allowed[: len(launched)] &= launched[:, None] == np.arange(len(instance.models))
    placed = programme.variables(allowed.shape, upper=allowed, whole=True)
    programme.require((instance.size,), 1, 1, (1, placed))
    programme.require(instance.demand.shape, instance.demand, instance.demand, (1, placed.T))
    for number, rule in enumerate(instance.rules):
        for inside, signs, most, _ in window_limits(placed, instance, number) if rule.hard else ():
            programme.require(most.shape, -np.inf, most, (signs, inside))
    for batch in instance.batches:
        painted = labelled(programme, placed, labels_of(instance, batch.of))
        _batches(programme, painted, batch.at_least or 1, batch.at_most or instance.size)
    return placed


def window_limits(placed: Ints, instance: Instance, number: int) -> Iterator[tuple[Ints, Ints, Ints, int]]:
    """For each of a rule's limits: each window's variables, their signs, their sum's limit, and the most excess."""
    rule, has = instance.rules[number], instance.matrix("options")[:, number] == 1
    reach, size = reach_of(rule, instance), instance.size
    least, most = limits_of(rule, reach)
    positions = reach.ends[:, None] + np.arange(1 - reach.length, 1)
    before = np.append(has[numbers_of(instance, instance.previous)], False)
    settled = before[np.where(positions < 0, positions - 1, -1)].sum(axis=1)
    inside = placed[:, has][positions.clip(0, size - 1)].transpose(0, 2, 1)
    in_day = np.broadcast_to(((positions >= 0) & (positions < size))[:, None, :], inside.shape)
    shape = (len(positions), int(has.sum()) * reach.length)
    inside, signs = inside.reshape(shape), in_day.reshape(shape).astype(np.int64)
    if len(positions) and most < reach.length:
        yield inside, signs, most - settled, reach.length - most
    if len(positions) and least:
        yield inside, -signs, settled - least, least


def labelled(programme: Programme, placed: Ints, labels: Units) -> Ints:
    """For each position and label: whether the unit there has it."""
    painted = programme.variables((len(placed), labels.max() + 1), upper=1)
    for label, column in enumerate(painted.T):
        programme.require(column.shape, 0, 0, (-1, column), (1, placed[:, labels == label]))
    return painted


def _batches(programme: Programme, painted: Ints, least: int, most: int) -> None:
    size, labels = painted.shape
    if most < size:
        rows = np.lib.stride_tricks.sliding_window_view(painted, most + 1, axis=0)
        programme.require(rows.shape[:2], -np.inf, most, (1, rows))
    least = min(least, size + 1)
    nothing = programme.variables((least, labels), upper=0)
    line = np.vstack([nothing[:1], painted, nothing])
    for later in range(1, least):  # where a batch begins, it goes on
        programme.require(painted.shape, -np.inf, 0, (1, painted), (-1, line[:size]), (-1, line[1 + later :][:size]))
