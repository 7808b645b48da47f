"""Turns `search(problem, rng, **params)` into an algorithm."""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, create_model

from mmal_core.algorithms.algorithm import Algorithm, Params
from mmal_core.common.errors import InputError, RunError
from mmal_core.common.validation import parse_scalars
from mmal_core.common.values import same_value
from mmal_core.search.session import Session
from mmal_core.user_code.algorithms.compiled_problem import compile_search
from mmal_core.user_code.algorithms.kernels import BudgetSpent, keep_best_tried
from mmal_core.user_code.algorithms.search_problem import SearchProblem
from mmal_core.user_code.compiler.user_function import is_marked
from mmal_core.user_code.files.global_rng import share_generators_with_numba

REVISION = 1
"""Raise this when a change to mmal makes a user's function give another result for the same seed."""
_GRACE = 0.5  # seconds for a function in another thread to notice Ctrl-C


def is_storable(value: object) -> bool:
    """Tell whether a parameter's value can be stored. A default of another kind stays with the function."""
    if isinstance(value, list | tuple):
        return all(map(is_storable, value))
    return value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))


class _UserParams(Params):
    model_config = ConfigDict(serialize_by_alias=True)


class _ParamsWithKeywords(_UserParams):
    model_config = ConfigDict(extra="allow")


def _parameter_value(default: Any, given: Any) -> Any:
    """Return the value for the function. A default that is a tuple stays one, though a ledger stores it as a list."""
    value = parse_scalars(given)
    return default if isinstance(default, tuple) and isinstance(value, list) and same_value(value, default) else value


def _params_model(function: Callable[..., object], name: str) -> type[Params]:
    signature = inspect.signature(function)
    try:
        signature.bind_partial("problem", "rng")
    except TypeError:
        raise InputError(f"{name}: must take (problem, rng), and then its parameters by name") from None
    rest = list(signature.parameters.values())[2:]
    # Aliases, since a parameter may be called anything that pydantic keeps for itself.
    fields: dict[str, Any] = {
        f"parameter_{number}": (
            Annotated[Any, BeforeValidator(partial(_parameter_value, item.default))],
            Field(... if item.default is item.empty else item.default, alias=item.name),
        )
        for number, item in enumerate(rest)
        if item.kind in (item.POSITIONAL_OR_KEYWORD, item.KEYWORD_ONLY)
    }
    base = _ParamsWithKeywords if any(item.kind is item.VAR_KEYWORD for item in rest) else _UserParams
    return create_model("Params", __base__=base, **fields)


def _run_search(function: Callable[..., object], session: Session, setting: dict[str, Any]) -> None:
    problem, rng = SearchProblem(session), np.random.default_rng(session.seed)
    with session.paused():
        compiled = compile_search(function, problem, rng, setting) if is_marked(function) else None

    def work() -> None:
        with suppress(BudgetSpent), session.compiling_paused():
            if compiled:
                with share_generators_with_numba():
                    compiled()
            else:
                getattr(function, "py_func", function)(problem, rng, **setting)

    try:
        if compiled or session.problem.user_objectives:
            session.watch(work, _GRACE)
        else:
            work()
    finally:
        if problem._state.pending:
            keep_best_tried(problem._state)


def make_algorithm(function: Callable[..., object], name: str) -> Algorithm:
    def search(session: Session, params: Params) -> None:
        before = session.run.evaluations
        _run_search(function, session, parse_scalars(params.model_dump()))
        if session.run.evaluations == before and not session.spent:
            raise RunError(f"{name} returned without evaluating a sequence")
        if any((np.sort(found) != session.instance.units).any() for found in session.best_sequences()):
            raise RunError(f"{name} wrote to problem.sequence, which is read-only. Work on a copy.")

    summary = (inspect.getdoc(function) or "").split("\n")[0]
    return Algorithm(name, "custom", summary, _params_model(function, name), search, revision=REVISION)
