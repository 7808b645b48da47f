"""The `problem` that a compiled search receives: `SearchProblem`'s members, on the same kernels."""
# mypy: allow-untyped-decorators, disable-error-code="attr-defined,arg-type"

import dis
import inspect
import math
from collections.abc import Callable, Hashable
from functools import partial, wraps
from typing import Any

import numba
import numpy as np
from numba.core import types
from numba.extending import overload, overload_attribute, overload_method, register_jitable, register_model

from mmal_core.compiled.struct import Struct, StructModel, StructType
from mmal_core.search import run as runs
from mmal_core.user_code.algorithms import kernels
from mmal_core.user_code.algorithms.compiled_generator import CompiledGenerator
from mmal_core.user_code.algorithms.compiled_rounding import significant_in_python, significant_or_nan
from mmal_core.user_code.algorithms.search_problem import SearchProblem
from mmal_core.user_code.compiler.function_copy import names_in
from mmal_core.user_code.compiler.records import make_record
from mmal_core.user_code.compiler.tracebacks import call_with_traceback
from mmal_core.user_code.compiler.user_function import compilable, user_function
from mmal_core.user_code.objectives.fields import is_known, read_only

_EVALUATING = {"evaluate", "start", "try_swap", "try_insert", "try_reverse"}
_BAD_START, _BAD_EVALUATION = (f"problem.{method} {kernels.NO_PERMUTATION}" for method in ("start", "evaluate"))


class ProblemType(StructType):
    """The type of the record that `_problem_record` makes."""


register_model(ProblemType)(StructModel)


def _member(register: Any, accepts: Callable[[Any], bool] = lambda kind: True) -> Callable[[Any], None]:
    """Make a function a method or an attribute of `problem`, for arguments whose types pass `accepts`."""

    def decorate(function: Any) -> None:
        @wraps(function)  # Numba reads the signature from here
        def choose(problem: Any, *kinds: Any, **named: Any) -> Any:
            return function if all(map(accepts, [*kinds, *named.values()])) else None

        register(ProblemType, function.__name__)(choose)

    return decorate


def _is_position(kind: Any) -> bool:
    return isinstance(kind, types.Integer)


def _is_sequence(kind: Any) -> bool:
    flat = isinstance(kind, types.List) or (isinstance(kind, types.Array) and kind.ndim == 1)
    return flat and isinstance(kind.dtype, types.Integer)


def _answer(problem: Any, number: Any) -> Any:
    """Return the number, or on a Pareto problem the vector that the last kernel has left. It is only compiled."""


@overload(_answer, inline="always", strict=False)
def _compile_answer(problem: Any, number: Any) -> Any:
    if "_pareto" in problem.owner._fields:
        return lambda problem, number: problem._state.vector.copy()
    return lambda problem, number: number


@register_jitable
def _copy_if_permutation(state: kernels.SearchState, sequence: Any) -> bool:
    kernels.end_search_if(runs.spent(state.run))
    given = state.given
    if len(sequence) != len(given):
        return False
    for position in range(len(given)):
        given[position] = min(max(sequence[position], -1), len(state.demand))  # so that none wraps round to a model
    return kernels.meets_demand(state)


@_member(overload_method, _is_sequence)
def evaluate(problem: Any, sequence: Any) -> Any:
    state = problem._state
    if not _copy_if_permutation(state, sequence):
        raise ValueError(_BAD_EVALUATION)
    exact = kernels.evaluate(state)
    rounded = significant_or_nan(exact, state.decimals)
    return _answer(problem, significant_in_python(exact, state.decimals) if math.isnan(rounded) else rounded)


@_member(overload_method, _is_sequence)
def start(problem: Any, sequence: Any) -> Any:
    if not _copy_if_permutation(problem._state, sequence):
        raise ValueError(_BAD_START)
    kernels.start(problem._state)
    return problem.value


@_member(overload_method, _is_position)
def try_swap(problem: Any, one: Any, other: Any) -> Any:
    return _answer(problem, kernels.try_swap(problem._state, np.int64(one), np.int64(other)))


@_member(overload_method, _is_position)
def try_insert(problem: Any, source: Any, target: Any) -> Any:
    return _answer(problem, kernels.try_insert(problem._state, np.int64(source), np.int64(target)))


@_member(overload_method, _is_position)
def try_reverse(problem: Any, one: Any, other: Any) -> Any:
    return _answer(problem, kernels.try_reverse(problem._state, np.int64(one), np.int64(other)))


@_member(overload_method)
def accept(problem: Any) -> None:
    kernels.accept(problem._state)


@_member(overload_attribute)
def spent(problem: Any) -> bool:
    return runs.spent(problem._state.run)


@_member(overload_attribute)
def progress(problem: Any) -> float:
    return min(1.0, runs.progress(problem._state.run))


@_member(overload_attribute)
def sequence(problem: Any) -> Any:
    if not problem._state.started:
        raise RuntimeError(kernels.NOT_STARTED)
    return problem._sequence


@_member(overload_attribute)
def value(problem: Any) -> Any:
    state = problem._state
    if not state.started:
        raise RuntimeError(kernels.NOT_STARTED)
    if state.run.pareto:
        kernels.store_current_vector(state)
    return _answer(problem, state.run.value)


def _problem_record(problem: SearchProblem, names: set[str]) -> Struct:
    """Return `problem` with only the data in `names`, so that instances with other data share one compilation."""
    state = problem._state
    wanted = sorted(name for name in names if is_known(problem.instance, name)) if "data" in names else []
    data = make_record({name: getattr(problem.data, name) for name in wanted if hasattr(problem.data, name)})
    fields = {"units": problem.units, "data": data, "_state": state, "_sequence": read_only(state.run.move.sequence)}
    return make_record(fields | ({"_pareto": True} if state.run.pareto else {}), ProblemType)


def compile_search(
    function: Callable[..., object], problem: SearchProblem, rng: np.random.Generator, setting: dict[str, Any]
) -> Callable[[], object] | None:
    """Return the search with its arguments, ready to run. If it does not compile, warn once and return None."""
    user = user_function(function)
    bound = inspect.signature(getattr(function, "py_func", function)).bind(problem, rng, **setting)
    bound.apply_defaults()
    record = _problem_record(problem, {name for code in user.copy.codes for name in names_in(code)})
    arguments = [record, CompiledGenerator(rng), *map(compilable, list(bound.arguments.values())[2:])]

    def build(dispatcher: Any) -> Any:
        for code in user.copy.codes:
            catches = any(instruction.opname == "PUSH_EXC_INFO" for instruction in dis.get_instructions(code))
            if catches and not _EVALUATING.isdisjoint(code.co_names):
                raise TypeError("compiled, its `except` would also catch the end of the budget")
        return dispatcher.compile(tuple(map(numba.typeof, arguments)))

    try:
        key: Hashable = tuple(map(numba.typeof, arguments))
    except ValueError as error:  # an argument has no type, which `build` will report
        key = str(error)
    entry = user.compile(key, build)
    if entry is None:
        return None
    problem._use_moves()
    return partial(call_with_traceback, entry, *arguments)
