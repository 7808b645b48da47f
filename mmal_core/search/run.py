"""The state of a run as its kernel sees it. Every evaluation passes through here, so no algorithm counts its own."""

import numpy as np

from mmal_core.compiled.clock import compiled_now
from mmal_core.compiled.jit import helper, inline, kernel
from mmal_core.compiled.struct import Floats, Ints, Matrix, Struct, Units
from mmal_core.problems.moves import Move, apply, copy
from mmal_core.problems.objectives.scorer import Scorer, keep_move, score_move, score_sequence
from mmal_core.search.archive import Archive, admit
from mmal_core.search.rng import Rng, shuffle

CHECKPOINTS = 160
_CHECKPOINT_RATIO = 1.3


class Trace(Struct):
    """The best value or the front, recorded at geometrically spaced numbers of evaluations."""

    evaluations: Ints
    seconds: Floats
    ends: Ints  # per checkpoint: where its rows of `points` end
    points: Matrix
    count: int = 0
    due: int = 1


class Run(Struct):
    scorer: Scorer
    rng: Rng
    pareto: bool
    archive: Archive
    trace: Trace
    start: Units  # the next new sequence, if `has_start`
    has_start: bool = False

    limit: int
    bound: float  # a lower bound on the value
    rounding_scale: float
    evaluations: int = 0
    started: float  # a reading of `now`, moved forward by the length of each pause
    clock: float = 0.0  # the fraction of a time budget that has passed; the watching thread writes it
    stopped: bool = False  # the watching thread writes this too

    move: Move  # the last move tried, from the current sequence
    value: float = 0.0  # of the current sequence
    values: Floats  # of the current sequence, per objective
    candidate: Floats  # after the last move tried, per objective

    has_hard: bool  # a sequence that violates a hard rule is never the best, and never enters the archive
    hard: Scorer
    penalty: float = 0.0  # what a search sees for each unit of violation; more than any valid sequence's value
    violation: float = 0.0  # of the current sequence
    tried_violation: float = 0.0  # of the sequence or the move that was scored last
    by_term: bool  # the value is summed from its terms, since a huge penalty would swamp a running sum of deltas

    best: float = np.inf
    best_sequence: Units
    best_is_current: bool = False  # saves a copy for each of several improvements in a row


@inline
def spent(run: Run) -> bool:
    return run.evaluations >= run.limit or run.best <= run.bound or (run.stopped and run.evaluations > 0)


@inline
def noise(run: Run) -> float:
    """Return the size below which a delta is only rounding error."""
    return 1e-9 * run.rounding_scale


@inline
def progress(run: Run) -> float:
    """Return the fraction of the budget that is used."""
    return max(run.evaluations / run.limit, run.clock)


@kernel
def checkpoint(run: Run) -> None:
    trace, archive = run.trace, run.archive
    end = trace.ends[trace.count - 1] if trace.count else 0
    if run.pareto:
        for row in archive.rows[: archive.count]:
            for objective in range(trace.points.shape[1]):
                trace.points[end, objective] = archive.points[row, objective]
            end += 1
    else:
        trace.points[end, 0] = run.best
        end += 1
    trace.evaluations[trace.count], trace.ends[trace.count] = run.evaluations, end
    trace.seconds[trace.count] = compiled_now() - run.started
    trace.count += 1
    trace.due = int(run.evaluations * _CHECKPOINT_RATIO) + 1


@inline
def _count_evaluation(run: Run) -> None:
    if run.evaluations >= run.trace.due:
        checkpoint(run)
    run.evaluations += 1


@helper
def save_best(run: Run) -> None:
    """Copy the current sequence if it is the best. Call this before the current sequence gets worse."""
    if run.best_is_current:
        copy(run.move.sequence, run.best_sequence)
        run.best_is_current = False


@helper
def _score(run: Run, sequence: Units, keep: bool) -> float:
    _count_evaluation(run)
    value = score_sequence(run.scorer, sequence, keep)
    if run.has_hard:
        run.tried_violation = score_sequence(run.hard, sequence, keep)
        if run.tried_violation:
            return value + run.penalty * run.tried_violation
    if run.pareto:
        row = admit(run.archive, run.scorer.values)
        if row >= 0:
            copy(sequence, run.archive.sequences[row])
    elif value < run.best:
        run.best, run.best_is_current = value, False
        copy(sequence, run.best_sequence)
    return value


@kernel
def evaluate(run: Run, sequence: Units) -> float:
    """Score a sequence in full, as one evaluation. The caller must check that the run is not spent."""
    return _score(run, sequence, False)


@helper
def start_from(run: Run, sequence: Units) -> None:
    """Make this the current sequence, which takes one evaluation."""
    save_best(run)
    copy(sequence, run.move.sequence)
    run.value = _score(run, run.move.sequence, True)
    run.violation = run.tried_violation
    for objective in range(len(run.values)):
        run.values[objective] = run.scorer.values[objective]


@helper
def new_sequence(run: Run, sequence: Units) -> None:
    """Fill in the given start on the first call, and after that a uniformly random sequence."""
    copy(run.start, sequence)
    if not run.has_start:
        shuffle(run.rng, sequence)
    run.has_start = False


@helper
def restart_search(run: Run) -> None:
    save_best(run)
    new_sequence(run, run.move.sequence)
    start_from(run, run.move.sequence)


@inline
def _record_candidate(run: Run) -> float:
    """Turn the terms' answers to a move into each one's new value and delta, and return the weighted delta."""
    scorer, delta = run.scorer, 0.0
    for objective in range(len(run.values)):
        before, answer = run.values[objective], scorer.values[objective]
        if scorer.absolute[objective]:
            run.candidate[objective], scorer.values[objective] = answer, answer - before
        else:
            run.candidate[objective] = before + answer
        delta += scorer.weights[objective] * scorer.values[objective]
    if run.has_hard:
        run.tried_violation = run.violation + score_move(run.hard, run.move)
        delta += run.penalty * (run.tried_violation - run.violation)
    return delta


@inline
def value_after(run: Run, delta: float) -> float:
    """Return the value that the last scored move would give."""
    if not run.by_term:
        return run.value + delta
    value = run.penalty * run.tried_violation
    for objective in range(len(run.values)):
        value += run.scorer.weights[objective] * run.candidate[objective]
    return value


@inline
def try_move(run: Run) -> float:
    """Return what `run.move` would add to the value, as one evaluation. An improving move must then be accepted."""
    _count_evaluation(run)
    delta = score_move(run.scorer, run.move)
    if run.pareto | run.by_term:
        delta = _record_candidate(run)
    if run.pareto and not run.tried_violation:
        row = admit(run.archive, run.candidate)
        if row >= 0:
            copy(run.move.sequence, run.archive.sequences[row])
            apply(run.move, run.archive.sequences[row])
    return delta


@helper
def accept(run: Run, delta: float) -> None:
    """Make `run.move`, for which `try_move` returned this delta."""
    if delta > 0:
        save_best(run)
    if run.by_term:  # it need not be the last that was tried
        score_move(run.scorer, run.move)
        _record_candidate(run)
        if run.tried_violation:
            save_best(run)
        keep_move(run.hard, run.move)
        run.violation = run.tried_violation
    keep_move(run.scorer, run.move)
    apply(run.move, run.move.sequence)
    run.value = value_after(run, delta)
    if run.pareto | run.by_term:
        for objective in range(len(run.values)):
            run.values[objective] = run.candidate[objective]
    if not run.pareto and run.value < run.best and not run.violation:
        run.best, run.best_is_current = run.value, True
