"""A run as Python sees it: the clock, Ctrl-C, and the result."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, contextmanager
from itertools import compress
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mmal_core.common.budget import Budget
from mmal_core.common.errors import RunError
from mmal_core.compiled.clock import now
from mmal_core.compiled.compile_time import on_compiling
from mmal_core.compiled.jit import prepare
from mmal_core.compiled.struct import Matrix, Units
from mmal_core.instances.plant import fixed_units, without_launched
from mmal_core.problems.external import ExternalEvaluator
from mmal_core.problems.moves import Move
from mmal_core.problems.objectives.launched import after_launched
from mmal_core.problems.objectives.scorer import build_scorer
from mmal_core.problems.problem import Problem
from mmal_core.problems.rounding import TOLERANCE, significant
from mmal_core.problems.watchdog import check_all, in_thread, run_watched, wait_unless_hung
from mmal_core.results.result import Result, Solution
from mmal_core.search.archive import empty_archive, thin
from mmal_core.search.rng import seeded
from mmal_core.search.run import CHECKPOINTS, Run, Trace, evaluate

T = TypeVar("T")
_PENALTY = 1e4  # times the first valid sequence's value, at least
_USER_PENALTY = 1e100  # a user's objective may have huge penalties of its own


class Progress(NamedTuple):
    seconds: float
    share: float  # of the budget
    evaluations: int
    best: float
    front: int | None  # the front's size, on a Pareto problem


Watcher = Callable[[Progress], None]


class Session:
    def __init__(self, problem: Problem, budget: Budget, seed: int, watcher: Watcher | None, cores: int = 1) -> None:
        self.problem, self.budget, self.seed = problem, budget, seed
        self.fixed = fixed_units(problem.instance)
        self.instance = without_launched(problem.instance)
        """A search orders only this instance's units, which follow the fixed ones."""
        self.terms, self.hard_terms = (
            [after_launched(self.fixed, problem.instance.size, term) for term in terms]
            for terms in (problem.terms, problem.hard_terms)
        )
        self.cores = cores
        self.siblings: list[Session] = []
        """These sessions run on the other cores of a parallel search, on this one's clock."""
        self.proven = False
        self.bound: float | None = None
        self._watcher = watcher
        units, objectives = self.instance.units, len(problem.names)
        archive = empty_archive(len(units), problem.rounding_scales)
        self.run = Run(
            scorer=build_scorer(self.terms, problem.weights, moves=False),
            has_hard=bool(self.hard_terms),
            hard=build_scorer(self.hard_terms, [1.0] * len(self.hard_terms), moves=False),
            by_term=bool(self.hard_terms) or any(term.absolute for term in self.terms),
            rng=seeded(seed),
            pareto=problem.pareto,
            archive=archive,
            trace=Trace(
                evaluations=np.zeros(CHECKPOINTS, dtype=np.int64),
                seconds=np.zeros(CHECKPOINTS),
                ends=np.zeros(CHECKPOINTS, dtype=np.int64),
                points=np.empty((CHECKPOINTS * len(archive.rows), problem.dimensions)),
            ),
            start=units.copy(),
            limit=budget.evaluations or 2**62,
            bound=problem.bound + TOLERANCE * problem.rounding_scale,
            rounding_scale=problem.rounding_scale,
            started=0.0,
            move=Move(sequence=units.copy()),
            values=np.zeros(objectives),
            candidate=np.zeros(objectives),
            best_sequence=units.copy(),
        )
        self._evaluate_is_compiled = False
        self._pauses, self._paused_at = 0, 0.0
        self.run.started = now()

    @property
    def with_siblings(self) -> list["Session"]:
        return [self, *self.siblings]

    @property
    def evaluators(self) -> list[ExternalEvaluator]:
        return [evaluator for session in self.with_siblings for evaluator in session.problem.evaluators]

    @property
    def elapsed(self) -> float:
        return (self._paused_at if self._pauses else now()) - self.run.started

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.budget.seconds - self.elapsed) if self.budget.seconds else np.inf

    @property
    def progress(self) -> float:
        """Return the fraction of the budget that is used."""
        seconds = self.budget.seconds
        return min(1.0, self.elapsed / seconds if seconds else self.run.evaluations / self.run.limit)

    @property
    def spent(self) -> bool:
        run = self.run
        return run.evaluations >= run.limit or run.best <= run.bound or (run.evaluations > 0 and not self.seconds_left)

    def pause(self, begins: bool) -> None:
        """Stop or restart the clock, since imports and compilation are not search time. Pauses may be nested."""
        if begins and not self._pauses:
            self._paused_at = now()
        if not begins and self._pauses == 1:
            self.run.started += now() - self._paused_at
        self._pauses += 1 if begins else -1

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.pause(True)
        try:
            yield
        finally:
            self.pause(False)

    def compiling_paused(self) -> AbstractContextManager[None]:
        """Return a context in which the clock stops whenever Numba compiles."""
        return on_compiling(self.pause)

    def use_moves(self) -> None:
        """Compile the scoring of moves, before a kernel uses it. Other algorithms need not wait for that."""
        with self.paused():
            for evaluator in self.problem.evaluators:
                evaluator.use_change()
            self.run.scorer = build_scorer(self.terms, self.problem.weights, moves=True)
            self.run.hard = build_scorer(self.hard_terms, [1.0] * len(self.hard_terms), moves=True)

    def whole_day(self, sequence: Units) -> Units:
        return np.concatenate([self.fixed, sequence])

    def violation(self, sequence: Units) -> float:
        """Return how far the day is from valid, with this sequence after the fixed units."""
        return self.problem.violation(self.whole_day(sequence))

    def begin_with(self, sequence: Units) -> None:
        self.run.start[:] = sequence
        self.run.has_start = True

    def begin_valid(self, sequence: Units) -> None:
        """Evaluate a valid sequence, so that there is a best one, and set the penalty for violations from it."""
        self.begin_with(sequence)
        self.evaluate(sequence)
        problem = self.problem
        sizes = np.abs(self.run.scorer.values) + np.multiply(problem.term_rounding_scales, problem.instance.size)
        penalty = 10.0 ** math.ceil(math.log10(_PENALTY * np.dot(problem.weights, sizes)))
        self.run.penalty = max(penalty, _USER_PENALTY) if problem.user_objectives else penalty

    def evaluate(self, sequence: Units) -> float:
        """Score the sequence, as one evaluation. The caller has checked that the budget is not spent."""
        if not self._evaluate_is_compiled:
            with self.paused():
                prepare(evaluate, self.run, sequence)
            self._evaluate_is_compiled = True
        return run_watched(self.problem.evaluators, lambda: evaluate(self.run, sequence))

    def launch(self, kernel: Callable[..., T], *arguments: Any) -> T:
        """Run `kernel(run, *arguments)` to its end, which it reaches soon after the time is up or Ctrl-C."""
        with self.paused():
            prepare(kernel, self.run, *arguments)
        return self.watch(lambda: kernel(self.run, *arguments))

    def watch(self, work: Callable[[], T], grace: float = math.inf) -> T:
        """Run work that ends when `run.stopped` is set. After Ctrl-C, wait for it at most `grace` seconds."""
        future, evaluators = in_thread(work), self.evaluators
        try:
            self._poll(future, evaluators, math.inf)
        except BaseException:
            for session in self.with_siblings:
                session.run.stopped = True
            wait_unless_hung(future, evaluators, grace)
            raise
        check_all(evaluators)
        return future.result()

    def run_unstoppable(self, work: Callable[[], T], overrun: float = 0.0) -> T | None:
        """Run a library's call that cannot be stopped. Return None if it overruns the budget by `overrun` seconds."""
        future = in_thread(work)
        self._poll(future, [], overrun)
        return future.result() if future.done() else None

    def _poll(self, future: Future[Any], evaluators: list[ExternalEvaluator], overrun: float) -> None:
        """Wait for a thread, and tell its kernels the time. Compiled code sees neither the clock nor Ctrl-C."""
        run, seconds = self.run, self.budget.seconds
        runs = [session.run for session in self.with_siblings]
        interval = min(max(seconds / 2000, 0.0005), 0.01) if seconds else 0.1
        while not wait([future], interval).done:
            if seconds:
                clock = self.elapsed / seconds
                stopped = clock >= 1 or any(each.best <= each.bound for each in runs)
                for each in runs:
                    each.clock, each.stopped = clock, stopped
                if self.elapsed > seconds + overrun:
                    break
            check_all(evaluators)
            if self._watcher:
                share = min(1.0, max(run.evaluations / run.limit, run.clock))
                front = run.archive.count if run.pareto else None
                evaluations, best = sum(each.evaluations for each in runs), min(each.best for each in runs)
                self._watcher(Progress(self.elapsed, share, evaluations, best, front))

    def best_sequences(self) -> list[Units]:
        run, archive = self.run, self.run.archive
        if not run.pareto:
            return [run.move.sequence if run.best_is_current else run.best_sequence]
        if archive.count > archive.size:
            thin(archive)
        return [archive.sequences[row] for row in archive.rows[: archive.count]]

    def result(self, algorithm: str, params: dict[str, Any]) -> Result:
        """Return the result, with values from full evaluations, since incremental sums drift."""
        seconds, problem, models = self.elapsed, self.problem, self.instance.models
        names = np.array([model.name for model in models], dtype=object)
        scored = {tuple(problem.values(day)): day for day in map(self.whole_day, self.best_sequences())}
        if any(map(problem.violation, scored.values())):
            raise RunError(f"{algorithm} ended with a sequence that breaks a hard rule")
        for evaluator in problem.evaluators:
            evaluator.confirm()
        values = sorted(scored)
        points = np.array([problem.point(row) for row in values])
        if problem.pareto:
            nondominated = [(points <= point).all(axis=1).sum() == 1 for point in points]
            values, points = list(compress(values, nondominated)), points[nondominated]
            truncated = any(session.run.archive.thinned for session in self.with_siblings)
            value, proven = None, self.proven and not truncated
        else:
            truncated = False
            value, proven = float(points[0, 0]), self.proven or problem.meets_bound(values[0])
        bound = None if self.bound is None else significant(self.bound, problem.rounding_scale)
        trace = self.run.trace
        return Result(
            instance=self.instance.name,
            algorithm=algorithm,
            params=params,
            seed=self.seed,
            evaluations=self.run.evaluations,
            seconds=seconds,
            proven_optimal=proven,
            solutions=tuple(
                Solution(tuple(names[scored[row]]), dict(zip(problem.names, row, strict=True))) for row in values
            ),
            value=value,
            bound=value if proven else bound,
            trace=self._trace(points),
            trace_seconds=(*trace.seconds[: trace.count].tolist(), seconds),
            truncated_to=self.run.archive.size if truncated else None,
        )

    def _trace(self, final: Matrix) -> tuple[tuple[int, Matrix], ...]:
        trace = self.run.trace
        fronts = np.split(trace.points, trace.ends[: trace.count])[:-1]
        copies = (front.copy() if self.run.pareto else np.maximum(front, final) for front in fronts)
        return (*zip(trace.evaluations.tolist(), copies, strict=False), (self.run.evaluations, final))
