"""The steps and loops that the annealing algorithms share."""

import math

import numpy as np

from mmal_core.compiled.jit import helper, inline
from mmal_core.compiled.struct import Floats, Sequences, Struct
from mmal_core.search.neighbourhood import Neighbourhood, draw_move
from mmal_core.search.rng import uniform
from mmal_core.search.run import Run, accept, evaluate, new_sequence, noise, progress, spent, start_from, try_move


class Cooling(Struct):
    """Geometric cooling through a number of temperatures."""

    moves: Neighbourhood
    rate: float
    temperatures: int
    steps: int = 0  # per temperature; 0 spreads the temperatures over a share of the budget
    initial: float = 0.0  # 0 fits it to the instance: `heat` times the size of a typical uphill move
    heat: float
    quantile: float = 0.0  # which sampled uphill move is typical; 0 takes their mean
    final: float = 0.0
    samples: Floats


@inline
def metropolis(run: Run, delta: float, temperature: float) -> bool:
    if delta <= 0:
        return True
    return delta < 30 * temperature and uniform(run.rng) < math.exp(-delta / temperature)


@inline
def metropolis_step(run: Run, moves: Neighbourhood, temperature: float) -> bool:
    """Try one random move, and return whether it was accepted."""
    draw_move(run.rng, moves, run.move, run.move.sequence)
    delta = try_move(run)
    accepted = metropolis(run, delta, temperature)
    if accepted:
        accept(run, delta)
    return accepted


@helper
def anneal_at(run: Run, moves: Neighbourhood, temperature: float, steps: int, until: float) -> None:
    """Anneal at one temperature for `steps` moves, or until the fraction `until` of the budget is used."""
    last = min(run.evaluations + steps, until * run.limit)
    while run.evaluations < last and run.clock < until and not spent(run):
        metropolis_step(run, moves, temperature)


@helper
def sample_uphill(run: Run, moves: Neighbourhood, sizes: Floats) -> int:
    """Try `len(sizes)` moves and accept the improving ones. Store the others' deltas, and return their number."""
    found = 0
    for _ in range(len(sizes)):
        if spent(run):
            break
        draw_move(run.rng, moves, run.move, run.move.sequence)
        delta = try_move(run)
        if delta <= noise(run):
            accept(run, delta)
        elif run.tried_violation == run.violation:  # a penalty says nothing of the objective's scale
            sizes[found] = delta
            found += 1
    return found


@helper
def fitted_temperature(run: Run, cooling: Cooling) -> float:
    """Return `cooling.heat` times the size of a typical uphill move from the current sequence."""
    sizes = cooling.samples[: sample_uphill(run, cooling.moves, cooling.samples)]
    if cooling.quantile == 0 or len(sizes) == 0:
        mean = 0.0
        for size in sizes:
            mean += size / len(sizes)
        return cooling.heat * mean
    rank = int(cooling.quantile * len(sizes))
    for place in range(rank + 1):  # a selection sort, as far as it is needed
        for other in range(place + 1, len(sizes)):
            if sizes[other] < sizes[place]:
                sizes[place], sizes[other] = sizes[other], sizes[place]
    return cooling.heat * float(sizes[rank])


@helper
def anneal(run: Run, cooling: Cooling, until: float) -> None:
    """Cool from the current sequence, and stop at the latest when the fraction `until` of the budget is used."""
    temperature = cooling.initial if cooling.initial else fitted_temperature(run, cooling)
    begin = progress(run)
    for stage in range(1, cooling.temperatures + 1):
        if spent(run) or temperature < cooling.final:
            break
        if cooling.steps:
            anneal_at(run, cooling.moves, temperature, cooling.steps, until)
        else:
            anneal_at(
                run, cooling.moves, temperature, run.limit, begin + (until - begin) * stage / cooling.temperatures
            )
        temperature *= cooling.rate


@helper
def start_from_best_of(run: Run, candidates: int, spare: Sequences) -> None:
    """Make the best of `candidates` new sequences the current one. `spare` is two rows of working space."""
    lowest, best_row, row = np.inf, 0, 0
    new_sequence(run, spare[row])
    for candidate in range(candidates if candidates > 1 else 0):  # a single one is scored by `start_from`
        if candidate:
            row = 1 - best_row
            new_sequence(run, spare[row])
        value = evaluate(run, spare[row])
        if value < lowest:
            lowest, best_row = value, row
        if spent(run):
            return
    start_from(run, spare[best_row])


@helper
def temperature_range(run: Run, moves: Neighbourhood, samples: Floats) -> tuple[float, float]:
    """Return the first and last temperature, from the least and greatest sampled delta (thesis, eq. 3.3 and 3.4)."""
    found = sample_uphill(run, moves, samples)
    if not found:
        return run.rounding_scale, run.rounding_scale
    least, greatest = np.inf, 0.0
    for size in samples[:found]:
        least, greatest = min(least, size), max(greatest, size)
    return least + (greatest - least) / 10, least
