"""What a user's search receives as `problem`, in Python."""

from collections.abc import Callable
from operator import index
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmal_core.common.errors import InputError
from mmal_core.compiled.struct import Floats, Units
from mmal_core.instances.instance import Instance
from mmal_core.problems.rounding import decimals_of, significant
from mmal_core.search.session import Session
from mmal_core.user_code.algorithms import kernels
from mmal_core.user_code.objectives.fields import field_value

Value = float | Floats
"""A vector on a Pareto problem."""


class _Data:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return vars(self).setdefault(name, field_value(self._instance, name))
        except InputError as error:
            raise AttributeError(f"problem.data: {error}") from None


class SearchProblem:
    """`evaluate`, `start` and each `try_` are one evaluation, and end the search once the budget is spent."""

    def __init__(self, session: Session) -> None:
        self.instance = instance = session.instance
        self.objectives = session.problem.names
        self.units = session.run.start.copy()
        """Model indices that meet the demand, in an order that keeps the hard rules. Launched units are left out."""
        self.data = _Data(instance)
        """What an objective can take as arguments, as attributes."""
        self._session, self._run, self._pareto = session, session.run, session.problem.pareto
        self._given, self._has_moves = instance.units, False
        self._walk = kernels.Walk(
            run=session.run,
            demand=instance.demand,
            counts=instance.demand,
            given=self._given,
            answer=np.zeros(len(self.objectives)),
            decimals=decimals_of(session.problem.rounding_scale),
        )

    def _take(self, sequence: ArrayLike, method: str) -> None:
        given = np.asarray(sequence)
        if self._session.spent:
            raise kernels.Spent
        if fits := given.dtype.kind in "iu" and given.shape == self._given.shape:
            self._given[:] = given
        if not fits or (given.itemsize > 4 and (given != self._given).any()) or not kernels.meets_demand(self._walk):
            raise ValueError(f"problem.{method} {kernels.NO_PERMUTATION}, not {given!r}")

    def evaluate(self, sequence: ArrayLike) -> Value:
        """The value of any sequence. The current one stays."""
        self._take(sequence, "evaluate")
        value = kernels.evaluate(self._walk)
        return self._walk.answer.copy() if self._pareto else significant(value, self._session.problem.rounding_scale)

    def _use_moves(self) -> None:
        if not self._has_moves:
            self._session.use_moves()
            self._has_moves = True

    def start(self, sequence: ArrayLike) -> Value:
        """Makes a copy of it the current sequence, and gives its value."""
        self._use_moves()
        self._take(sequence, "start")
        kernels.start(self._walk)
        return self.value

    def _try(self, kernel: Callable[[kernels.Walk, int, int], float], one: int, other: int) -> Value:
        if self._session.budget.seconds and self._session.spent:
            raise kernels.Spent
        delta = kernel(self._walk, index(one), index(other))
        return self._walk.answer.copy() if self._pareto else delta

    def try_swap(self, one: int, other: int) -> Value:
        """What exchanging the units at these positions would add to the value."""
        return self._try(kernels.try_swap, one, other)

    def try_insert(self, source: int, target: int) -> Value:
        """The same for taking the unit at `source` out, and putting it back so that it stands at `target`."""
        return self._try(kernels.try_insert, source, target)

    def try_reverse(self, one: int, other: int) -> Value:
        """The same for reversing the stretch between these positions, both included."""
        return self._try(kernels.try_reverse, one, other)

    def accept(self) -> None:
        """Makes the move that was tried last."""
        kernels.accept(self._walk)

    def _settle(self) -> None:
        if self._walk.pending:
            kernels.settle(self._walk)

    @property
    def spent(self) -> bool:
        """Whether the budget is used, or a value is reached that cannot be beaten."""
        return self._session.spent or (self._run.stopped and self._run.evaluations > 0)

    @property
    def progress(self) -> float:
        """The share of the budget that is used."""
        return self._session.progress

    @property
    def sequence(self) -> Units:
        """A read-only view, which changes with each accepted move."""
        kernels.check_started(self._walk)
        view = self._run.move.sequence.view()
        view.flags.writeable = False
        return view

    @property
    def value(self) -> Value:
        kernels.check_started(self._walk)
        if not self._pareto:
            return self._run.value
        kernels.note_current(self._walk)
        return self._walk.answer.copy()
