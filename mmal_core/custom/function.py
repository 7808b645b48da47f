"""Turns `search(problem, rng, **params)` into an algorithm."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, ConfigDict, Field, create_model

from mmal_core.algorithms.algorithm import Algorithm, Params
from mmal_core.common.errors import InputError, RunError
from mmal_core.common.validation import literal
from mmal_core.compiled.struct import Floats
from mmal_core.problems.rounding import significant
from mmal_core.search.session import Session

REVISION = 1
"""Of how a function is run. Raise it when the same function gives another result for the same seed."""


class _Spent(BaseException):
    """Ends the function. It is no Exception, so that `except Exception` in the user's loop lets it pass."""


class SearchProblem:
    """What a user's function receives."""

    def __init__(self, session: Session) -> None:
        self.instance = session.instance
        self.objectives = session.problem.names
        self.units = session.instance.units
        """Model indices that meet the demand."""
        self._session, self._sorted = session, session.instance.units

    def evaluate(self, sequence: ArrayLike) -> float | Floats:
        """The sequence's value, a vector for a Pareto problem. Ends the run once the budget is spent."""
        session, given = self._session, np.asarray(sequence)
        if session.spent:
            raise _Spent
        if given.dtype.kind not in "iu" or given.shape != self._sorted.shape or (np.sort(given) != self._sorted).any():
            raise ValueError(f"problem.evaluate needs a permutation of problem.units, not {given!r}")
        value = session.evaluate(np.array(given, dtype=np.int32))
        problem = session.problem
        return session.run.scorer.values.copy() if problem.pareto else significant(value, problem.grain)


class _OwnParams(Params):
    model_config = ConfigDict(serialize_by_alias=True)


class _OpenParams(_OwnParams):
    model_config = ConfigDict(extra="allow")


def _listed(value: Any) -> Any:
    return [_listed(item) for item in value] if isinstance(value, tuple) else value


def _received(default: Any, given: Any) -> Any:
    """A ledger gives a tuple back as a list. The function still gets its own default."""
    value = literal(given)
    return default if isinstance(default, tuple) and isinstance(value, list) and value == _listed(default) else value


def _params(function: Callable[..., object], name: str) -> type[Params]:
    signature = inspect.signature(function)
    try:
        signature.bind_partial("problem", "rng")
    except TypeError:
        raise InputError(f"{name}: must take (problem, rng), and then its parameters by name") from None
    rest = list(signature.parameters.values())[2:]
    # Aliases, since a parameter may be called anything that pydantic keeps for itself.
    fields: dict[str, Any] = {
        f"parameter_{number}": (
            Annotated[Any, BeforeValidator(partial(_received, item.default))],
            Field(... if item.default is item.empty else item.default, alias=item.name),
        )
        for number, item in enumerate(rest)
        if item.kind in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY)
    }
    base = _OpenParams if any(item.kind is item.VAR_KEYWORD for item in rest) else _OwnParams
    return create_model("Params", __base__=base, **fields)


def algorithm_of(function: Callable[..., object], name: str) -> Algorithm:
    def search(session: Session, params: Params) -> None:
        with suppress(_Spent):
            function(SearchProblem(session), np.random.default_rng(session.seed), **literal(params.model_dump()))
        if not session.run.evaluations:
            raise RunError(f"{name} returned without evaluating a sequence")

    summary = (inspect.getdoc(function) or "").split("\n")[0]
    return Algorithm(name, "custom", summary, _params(function, name), search, revision=REVISION)
