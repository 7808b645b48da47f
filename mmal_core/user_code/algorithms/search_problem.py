"""The `problem` that a user's search receives in Python."""

from collections.abc import Callable
from operator import index
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmal_core.common.errors import InputError
from mmal_core.compiled.struct import Floats, Units
from mmal_core.instances.instance import Instance
from mmal_core.problems.rounding import significant, significant_decimals
from mmal_core.search.session import Session
from mmal_core.user_code.algorithms import kernels
from mmal_core.user_code.objectives.fields import field_value, read_only

Value = float | Floats  # a vector on a Pareto problem


class _Data:
    """Whatever an objective can take as an argument, as attributes."""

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
    """`evaluate`, `start` and each `try_` count as one evaluation, and end the search once the budget is spent."""

    def __init__(self, session: Session) -> None:
        self.instance = instance = session.instance
        self.objectives = session.problem.names
        self.units = session.run.start.copy()
        """These model indices meet the demand, in an order that keeps the hard rules. Launched units are left out."""
        self.data = _Data(instance)
        self._session, self._run, self._pareto = session, session.run, session.problem.pareto
        self._given, self._has_moves = instance.units, False
        self._state = kernels.SearchState(
            run=session.run,
            demand=instance.demand,
            counts=instance.demand,
            given=self._given,
            vector=np.zeros(len(self.objectives)),
            decimals=significant_decimals(session.problem.rounding_scale),
        )

    def _copy_permutation(self, sequence: ArrayLike, method: str) -> None:
        given = np.asarray(sequence)
        if self._session.spent:
            raise kernels.BudgetSpent
        if given.dtype.kind in "iu" and given.shape == self._given.shape:
            self._given[:] = given
            wrapped_round = given.itemsize > 4 and (given != self._given).any()
            if not wrapped_round and kernels.meets_demand(self._state):
                return
        raise ValueError(f"problem.{method} {kernels.NO_PERMUTATION}, not {given!r}")

    def evaluate(self, sequence: ArrayLike) -> Value:
        """Return the value of any sequence. The current sequence stays as it is."""
        self._copy_permutation(sequence, "evaluate")
        value = kernels.evaluate(self._state)
        return self._state.vector.copy() if self._pareto else significant(value, self._session.problem.rounding_scale)

    def _use_moves(self) -> None:
        if not self._has_moves:
            self._session.use_moves()
            self._has_moves = True

    def start(self, sequence: ArrayLike) -> Value:
        """Make a copy of the sequence the current one, and return its value."""
        self._use_moves()
        self._copy_permutation(sequence, "start")
        kernels.start(self._state)
        return self.value

    def _try(self, kernel: Callable[[kernels.SearchState, int, int], float], one: int, other: int) -> Value:
        if self._session.budget.seconds and self._session.spent:
            raise kernels.BudgetSpent
        delta = kernel(self._state, index(one), index(other))
        return self._state.vector.copy() if self._pareto else delta

    def try_swap(self, one: int, other: int) -> Value:
        """Return what exchanging the units at these positions would add to the value."""
        return self._try(kernels.try_swap, one, other)

    def try_insert(self, source: int, target: int) -> Value:
        """Return what moving the unit at `source`, so that it stands at `target`, would add to the value."""
        return self._try(kernels.try_insert, source, target)

    def try_reverse(self, one: int, other: int) -> Value:
        """Return what reversing the units between these positions, both included, would add to the value."""
        return self._try(kernels.try_reverse, one, other)

    def accept(self) -> None:
        """Make the move that was tried last."""
        kernels.accept(self._state)

    @property
    def spent(self) -> bool:
        """Tell whether the budget is used, or a value is reached that cannot be beaten."""
        return self._session.spent or (self._run.stopped and self._run.evaluations > 0)

    @property
    def progress(self) -> float:
        """Return the fraction of the budget that is used."""
        return self._session.progress

    @property
    def sequence(self) -> Units:
        """Return a read-only view of the current sequence, which changes with each accepted move."""
        if not self._state.started:
            raise RuntimeError(kernels.NOT_STARTED)
        return read_only(self._run.move.sequence)

    @property
    def value(self) -> Value:
        if not self._state.started:
            raise RuntimeError(kernels.NOT_STARTED)
        if not self._pareto:
            return self._run.value
        kernels.store_current_vector(self._state)
        return self._state.vector.copy()
