"""A run as Python sees it: the clock, Ctrl-C, and the result."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mmal_core.common.budget import Budget
from mmal_core.common.errors import RunError
from mmal_core.compiled.clock import now
from mmal_core.compiled.compile_time import on_compiling
from mmal_core.compiled.jit import prepare
from mmal_core.compiled.struct import Matrix, Units
from mmal_core.instances.plant import fixed_units, unlaunched
from mmal_core.problems.moves import Move
from mmal_core.problems.objectives.launched import after
from mmal_core.problems.objectives.scorer import scorer_of
from mmal_core.problems.problem import Problem
from mmal_core.problems.rounding import TOLERANCE, significant
from mmal_core.results.result import Result, Solution
from mmal_core.search.archive import empty_archive, thin
from mmal_core.search.rng import seeded
from mmal_core.search.run import CHECKPOINTS, Run, Trace, evaluate
from mmal_core.user_code.objectives.watchdog import Watchdog, guarded, in_thread

T = TypeVar("T")
_PENALTY = 1e4  # times the first valid sequence's value, at least
_OWN_PENALTY = 1e100  # a user's objective may have huge penalties of its own


class Progress(NamedTuple):
    seconds: float
    share: float
    """Of the budget."""
    evaluations: int
    best: float
    front: int | None
    """Its size, on a Pareto problem."""


Watcher = Callable[[Progress], None]


class Session:
    def __init__(self, problem: Problem, budget: Budget, seed: int, watcher: Watcher | None, cores: int = 1) -> None:
        self.problem, self.budget, self.seed = problem, budget, seed
        self.fixed = fixed_units(problem.instance)
        self.instance = unlaunched(problem.instance)
        """A search orders only its units, which follow the fixed ones."""
        self.terms, self.hard_terms = (
            [after(self.fixed, problem.instance.size, term) for term in terms]
            for terms in (problem.terms, problem.hard_terms)
        )
        self.cores = cores
        self.mates: list[Session] = []
        """Those that search beside it, on its clock."""
        self.proven = False
        self.bound: float | None = None
        self._watcher = watcher
        units, objectives = self.instance.units, len(problem.names)
        archive = empty_archive(len(units), problem.rounding_scales)
        self.run = Run(
            scorer=scorer_of(self.terms, problem.weights, moves=False),
            has_hard=bool(self.hard_terms),
            hard=scorer_of(self.hard_terms, [1.0] * len(self.hard_terms), moves=False),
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
        self._ready = False
        self._pauses, self._paused_at = 0, 0.0
        self.run.started = now()

    @property
    def elapsed(self) -> float:
        return (self._paused_at if self._pauses else now()) - self.run.started

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.budget.seconds - self.elapsed) if self.budget.seconds else np.inf

    @property
    def progress(self) -> float:
        """The share of the budget that is used."""
        seconds = self.budget.seconds
        return min(1.0, self.elapsed / seconds if seconds else self.run.evaluations / self.run.limit)

    @property
    def spent(self) -> bool:
        run = self.run
        return run.evaluations >= run.limit or run.best <= run.bound or (run.evaluations > 0 and not self.seconds_left)

    def pause(self, begins: bool) -> None:
        """Imports and compilation are not search time. Pauses may lie within each other."""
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
        """For work that is on the clock, but for what it compiles."""
        return on_compiling(self.pause)

    def use_moves(self) -> None:
        """Must come before a kernel that scores moves. Other algorithms need not wait for their compilation."""
        with self.paused():
            for evaluator in self.problem.evaluators:
                evaluator.use_change()
            self.run.scorer = scorer_of(self.terms, self.problem.weights, moves=True)
            self.run.hard = scorer_of(self.hard_terms, [1.0] * len(self.hard_terms), moves=True)

    def whole_day(self, sequence: Units) -> Units:
        return np.concatenate([self.fixed, sequence])

    def begin_with(self, sequence: Units) -> None:
        self.run.start[:] = sequence
        self.run.has_start = True

    def begin_valid(self, sequence: Units) -> None:
        """One evaluation, after which there is a best sequence, and breaches have their penalty."""
        self.begin_with(sequence)
        self.evaluate(sequence)
        sizes = np.abs(self.run.scorer.values) + np.multiply(
            self.problem.term_rounding_scales, self.problem.instance.size
        )
        penalty = 10.0 ** math.ceil(math.log10(_PENALTY * np.dot(self.problem.weights, sizes)))
        self.run.penalty = max(penalty, _OWN_PENALTY) if self.problem.own else penalty

    def evaluate(self, sequence: Units) -> float:
        """One evaluation. The caller has seen that the budget is not spent."""
        if not self._ready:
            with self.paused():
                prepare(evaluate, self.run, sequence)
            self._ready = True
        return guarded(self.problem.evaluators, lambda: evaluate(self.run, sequence))

    def launch(self, kernel: Callable[..., T], *arguments: Any) -> T:
        """Runs `kernel(run, *arguments)` to its end, which it reaches soon after the time is up or Ctrl-C."""
        with self.paused():
            prepare(kernel, self.run, *arguments)
        return self.watch(lambda: kernel(self.run, *arguments))

    def watch(self, work: Callable[[], T], grace: float | None = None) -> T:
        """Runs work that heeds `run.stopped`. After Ctrl-C it is waited for, or only for `grace` seconds."""
        evaluators = [evaluator for session in (self, *self.mates) for evaluator in session.problem.evaluators]
        future, guard = in_thread(work), Watchdog(evaluators)
        try:
            self._attend(future, guard, np.inf)
        except BaseException:
            for session in (self, *self.mates):
                session.run.stopped = True
            guard.wait(future, grace)
            raise
        guard.finish()
        return future.result()

    def in_time(self, work: Callable[[], T], overrun: float = 0.0) -> T | None:
        """Runs a library's call that cannot be stopped. It is left behind after Ctrl-C or too long an overrun."""
        future = in_thread(work)
        self._attend(future, Watchdog([]), overrun)
        return future.result() if future.done() else None

    def _attend(self, future: Future[Any], guard: Watchdog, overrun: float) -> None:
        """Compiled code sees neither the clock nor Ctrl-C, so it has a thread, and this one tells it."""
        run, seconds = self.run, self.budget.seconds
        runs = [run, *(mate.run for mate in self.mates)]
        while not wait([future], timeout=min(max(seconds / 2000, 0.0005), 0.01) if seconds else 0.1).done:
            if seconds:
                clock = self.elapsed / seconds
                for each in runs:
                    each.clock, each.stopped = clock, clock >= 1 or any(other.best <= other.bound for other in runs)
                if self.elapsed > seconds + overrun:
                    break
            guard.check()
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
        """Incremental sums drift, so the values come from full evaluations."""
        seconds, problem, models = self.elapsed, self.problem, self.instance.models
        names = np.array([model.name for model in models], dtype=object)
        scored = {tuple(problem.values(day)): day for day in map(self.whole_day, self.best_sequences())}
        if any(map(problem.breach, scored.values())):
            raise RunError(f"{algorithm} ended with a sequence that breaks a hard rule")
        for evaluator in problem.evaluators:
            evaluator.confirm()
        values = sorted(scored)
        points = np.array([problem.point(row) for row in values])
        if problem.pareto:
            kept = [(points <= point).all(axis=1).sum() == 1 for point in points]
            values, points = [row for row, keep in zip(values, kept, strict=True) if keep], points[kept]
        value = None if problem.pareto else float(points[0, 0])
        truncated = problem.pareto and any(session.run.archive.thinned for session in (self, *self.mates))
        proven = self.proven and not truncated if problem.pareto else self.proven or problem.meets_bound(values[0])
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
            bound=value if proven else None if self.bound is None else significant(self.bound, problem.rounding_scale),
            trace=self._trace(points),
            trace_seconds=(*trace.seconds[: trace.count].tolist(), seconds),
            truncated_to=self.run.archive.size if truncated else None,
        )

    def _trace(self, final: Matrix) -> tuple[tuple[int, Matrix], ...]:
        trace = self.run.trace
        fronts = np.split(trace.points, trace.ends[: trace.count])[:-1]
        copies = (front.copy() if self.run.pareto else np.maximum(front, final) for front in fronts)
        return (*zip(trace.evaluations.tolist(), copies, strict=False), (self.run.evaluations, final))
