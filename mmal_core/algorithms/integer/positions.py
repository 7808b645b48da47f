"""The position model of Aroui et al., which Albana et al. compare with: a binary for each model and position."""

import numpy as np

from mmal_core.algorithms.integer.constraints import add_labels, add_placement, window_constraints
from mmal_core.algorithms.integer.programme import Answer, Programme, cost_scale
from mmal_core.compiled.struct import Ints
from mmal_core.instances.goals import split_argument
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import NO_LABEL
from mmal_core.problems.objectives.carry_over import DELAY, UTILITY, CarryOver
from mmal_core.problems.objectives.changes import Changes
from mmal_core.problems.objectives.pairs import Pairs
from mmal_core.problems.objectives.rules import rules_in_group
from mmal_core.problems.objectives.term import Term
from mmal_core.problems.problem import Problem


def _add_carry_over(programme: Programme, placed: Ints, term: Term, weight: float, instance: Instance) -> None:
    """Add a carry-over objective. Working as long as a station allows is optimal, so the minimum is the true value."""
    data, stations = term.data, len(instance.models[0].times or ())
    assert isinstance(data, CarryOver)
    usual = term.magnitude / data.factor if data.factor else 1.0
    tick = 1.0 if 0.5 <= usual <= 1e4 else usual / 100  # HiGHS lets a constraint be off by 1e-6
    cells, weight = (len(placed), stations), weight * data.factor * tick
    ticks, inherited = data.excess[:, :stations] / tick, data.lateness[0, :stations] / tick
    if tick != 1:  # some could be too large for HiGHS
        ticks[instance.demand == 0] = 0
        if data.kind == DELAY:  # no unit can make up more than all are late
            ticks = np.maximum(ticks, -len(placed) * ticks.max(initial=0) - inherited.max())
    excess = (-ticks.T, placed[:, None, :])
    last = (np.arange(len(placed)) == len(placed) - 1)[:, None]
    late_cost = weight * (1 if data.kind == DELAY else last * (data.kind == UTILITY))
    late = programme.variables(cells, late_cost)
    before = np.vstack([programme.variables((1, stations), upper=inherited), late[:-1]])
    if inherited.any():
        programme.require((stations,), inherited, inherited, (1, before[0]))
    if data.kind == DELAY:
        programme.require(cells, 0, np.inf, (1, late), (-1, before), excess)
        return
    undone = programme.variables(cells, weight * (data.kind == UTILITY))
    idle = programme.variables(cells, weight * ~last * (data.kind != UTILITY))
    programme.require(cells, 0, 0, (1, late), (-1, before), excess, (1, undone), (-1, idle))
    programme.require(cells, -np.inf, data.border[0, :stations] / tick, (1, late), (-1, idle))


def _add_rules(programme: Programme, placed: Ints, instance: Instance, name: str, weight: float) -> None:
    stem, group = split_argument(name)
    excess = stem == "rule_excess"
    for number in rules_in_group(instance, group):
        for inside, signs, most, greatest in window_constraints(placed, instance, number):
            broken = programme.variables(most.shape, weight, integer=not excess)
            programme.require(most.shape, -np.inf, most, (signs, inside), (-1 if excess else -greatest, broken))


def _add_changes(programme: Programme, placed: Ints, data: Changes, weight: float) -> None:
    has_label = add_labels(programme, placed, data.labels)
    changed = programme.variables((len(placed), 1), weight)
    programme.require(has_label[1:].shape, 0, np.inf, (1, changed[1:]), (-1, has_label[1:]), (1, has_label[:-1]))
    if data.before != NO_LABEL:
        programme.require((1,), 1, np.inf, (1, changed[0]), (1, has_label[:1, data.before]))


def _add_pairs(programme: Programme, placed: Ints, data: Pairs, weight: float) -> None:
    links = programme.variables((len(placed) - 1, *data.costs.shape), weight * data.costs)
    if data.entry.any():
        first = programme.variables(data.entry.shape, weight * data.entry)
        programme.require(first.shape, 0, 0, (1, first), (-1, placed[0]))
    programme.require(placed[1:].shape, 0, 0, (1, links), (-1, placed[:-1]))
    programme.require(placed[1:].shape, 0, 0, (1, links.transpose(0, 2, 1)), (-1, placed[1:]))
    programme.constant += weight * data.constant


def solve_positions(problem: Problem, seconds: float, nodes: int) -> Answer:
    instance, programme = problem.instance, Programme(cost_scale(problem.magnitudes))
    placed = add_placement(programme, instance)
    for name, weight, term in zip(problem.names, problem.weights, problem.terms, strict=True):
        if isinstance(term.data, CarryOver):
            _add_carry_over(programme, placed, term, weight, instance)
        elif isinstance(term.data, Changes):
            _add_changes(programme, placed, term.data, weight)
        elif isinstance(term.data, Pairs):
            _add_pairs(programme, placed, term.data, weight)
        else:
            _add_rules(programme, placed, instance, name, weight)
    solved = programme.solve(seconds, nodes)
    sequence = None if solved.values is None else solved.values[placed].argmax(axis=1).astype(np.int32)
    return Answer(sequence, solved.optimal, solved.bound)
