"""A binary for each model and position, as in the model of Aroui et al. that Albana et al. compare with."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mmal_core.algorithms.integer.programme import Answer, Programme, cost_scale
from mmal_core.compiled.struct import Ints
from mmal_core.instances.instance import Instance
from mmal_core.problems.objectives.carry_over import DELAY, UTILITY, CarryOver
from mmal_core.problems.objectives.pairs import Pairs
from mmal_core.problems.objectives.term import Term
from mmal_core.problems.objectives.windows import Windows
from mmal_core.problems.problem import Problem


def _carry_over(programme: Programme, placed: Ints, term: Term, weight: float, instance: Instance) -> None:
    """Working on for as long as a station allows is optimal, so minimising gives the simulation's values."""
    data, stations = term.data, len(instance.models[0].times or ())
    assert isinstance(data, CarryOver)
    usual = term.magnitude / data.factor if data.factor else 1.0
    tick = 1.0 if 0.5 <= usual <= 1e4 else usual / 100  # HiGHS lets a constraint be off by 1e-6
    cells, weight = (len(placed), stations), weight * data.factor * tick
    ticks = data.excess[:, :stations] / tick
    if tick != 1:  # some could be too large for HiGHS
        ticks[instance.demand == 0] = 0
        if data.kind == DELAY:  # no unit can make up more than all are late
            ticks = np.maximum(ticks, -len(placed) * ticks.max(initial=0))
    excess = (-ticks.T, placed[:, None, :])
    last = (np.arange(len(placed)) == len(placed) - 1)[:, None]
    late_cost = weight * (1 if data.kind == DELAY else last * (data.kind == UTILITY))
    late = programme.variables(cells, late_cost)
    before = np.vstack([programme.variables((1, stations), upper=0), late[:-1]])
    if data.kind == DELAY:
        programme.require(cells, 0, np.inf, (1, late), (-1, before), excess)
        return
    undone = programme.variables(cells, weight * (data.kind == UTILITY))
    idle = programme.variables(cells, weight * ~last * (data.kind != UTILITY))
    programme.require(cells, 0, 0, (1, late), (-1, before), excess, (1, undone), (-1, idle))
    programme.require(cells, -np.inf, data.border[0, :stations] / tick, (1, late), (-1, idle))


def _windows(programme: Programme, placed: Ints, instance: Instance, excess: bool, weight: float) -> None:
    for has, rule in zip(instance.matrix("options").T, instance.rules, strict=True):
        if rule.at_most < rule.in_any <= len(placed):
            inside = sliding_window_view(placed[:, has == 1], rule.in_any, axis=0)
            inside = inside.reshape(len(inside), inside[0].size)
            broken = programme.variables((len(inside),), weight, whole=not excess)
            room = 1 if excess else rule.in_any - rule.at_most
            programme.require(broken.shape, -np.inf, rule.at_most, (1, inside), (-room, broken))


def _pairs(programme: Programme, placed: Ints, data: Pairs, weight: float) -> None:
    links = programme.variables((len(placed) - 1, *data.costs.shape), weight * data.costs)
    programme.require(placed[1:].shape, 0, 0, (1, links), (-1, placed[:-1]))
    programme.require(placed[1:].shape, 0, 0, (1, links.transpose(0, 2, 1)), (-1, placed[1:]))
    programme.constant += weight * data.constant


def solve_positions(problem: Problem, seconds: float, nodes: int) -> Answer:
    instance, programme = problem.instance, Programme(cost_scale(problem.magnitudes))
    placed = programme.variables((instance.size, len(instance.models)), upper=1, whole=True)
    programme.require((instance.size,), 1, 1, (1, placed))
    programme.require(instance.demand.shape, instance.demand, instance.demand, (1, placed.T))
    for weight, term in zip(problem.weights, problem.terms, strict=True):
        if isinstance(term.data, CarryOver):
            _carry_over(programme, placed, term, weight, instance)
        elif isinstance(term.data, Windows):
            _windows(programme, placed, instance, term.data.counts_excess, weight)
        elif isinstance(term.data, Pairs):
            _pairs(programme, placed, term.data, weight)
    solved = programme.solve(seconds, nodes)
    sequence = None if solved.values is None else solved.values[placed].argmax(axis=1).astype(np.int32)
    return Answer(sequence, solved.optimal, solved.bound)
