"""What a user's search receives as `problem` when it is compiled: `SearchProblem`'s members, on the same kernels."""
# Numba compares an overload's signature with its implementation's, so those of lambdas stay without annotations.
# mypy: allow-untyped-defs, allow-untyped-decorators, disable-error-code="attr-defined"

import dis
import inspect
import math
from collections.abc import Callable
from functools import partial
from types import CodeType
from typing import Any

import numba
import numpy as np
from numba.core import types
from numba.extending import overload, overload_attribute, overload_method, register_jitable

from mmal_core.compiled.struct import Struct, StructType, record_of, with_methods
from mmal_core.search import run as books
from mmal_core.user_code.algorithms import kernels
from mmal_core.user_code.algorithms.compiled_generator import CompiledGenerator
from mmal_core.user_code.algorithms.compiled_rounding import in_python, significant_or_nan
from mmal_core.user_code.algorithms.search_problem import SearchProblem
from mmal_core.user_code.compiler.function_copy import names_in
from mmal_core.user_code.compiler.tracebacks import call_with_lines
from mmal_core.user_code.compiler.user_function import user_function
from mmal_core.user_code.objectives.fields import is_known

_EVALUATING = {"evaluate", "start", "try_swap", "try_insert", "try_reverse"}
_NO_START, _NO_EVALUATION = (f"problem.{method} {kernels.NO_PERMUTATION}" for method in ("start", "evaluate"))


@with_methods
class ProblemType(StructType):
    """Its fields are `units`, `data` and `_walk`; on a Pareto problem also `_vectors`."""


def _gives_vectors(kind: ProblemType) -> bool:
    return "_vectors" in kind.owner._fields


def _answer(problem: Any, number: float, vector: Any) -> Any:
    """The one that the problem gives."""


@overload(_answer, inline="always")
def _compiled_answer(problem: Any, number: Any, vector: Any) -> Any:
    def vectors(problem: Any, number: Any, vector: Any) -> Any:
        return vector.copy()

    def numbers(problem: Any, number: Any, vector: Any) -> Any:
        return number

    return vectors if _gives_vectors(problem) else numbers


@register_jitable
def _take(state: kernels.Walk, sequence: Any) -> bool:
    """Whether it is a permutation."""
    kernels.end_if(books.spent(state.run))
    given = state.given
    if len(sequence) != len(given):
        return False
    for position in range(len(given)):
        given[position] = min(max(sequence[position], -1), len(state.demand))
    return kernels.meets_demand(state)


def _holds_models(kind: Any) -> bool:
    flat = isinstance(kind, types.List) or (isinstance(kind, types.Array) and kind.ndim == 1)
    return flat and isinstance(kind.dtype, types.Integer)


@overload_method(ProblemType, "evaluate")
def _evaluate(problem: Any, sequence: Any) -> Any:
    def evaluate(problem: Any, sequence: Any) -> Any:
        state = problem._walk
        if not _take(state, sequence):
            raise ValueError(_NO_EVALUATION)
        value = kernels.evaluate(state)
        rounded = significant_or_nan(value, state.decimals)
        rounded = in_python(value, state.decimals) if math.isnan(rounded) else rounded
        return _answer(problem, rounded, state.answer)

    return evaluate if _holds_models(sequence) else None


@overload_method(ProblemType, "start")
def _start(problem: Any, sequence: Any) -> Any:
    def start(problem: Any, sequence: Any) -> Any:
        state = problem._walk
        if not _take(state, sequence):
            raise ValueError(_NO_START)
        kernels.start(state)
        return problem.value

    return start if _holds_models(sequence) else None


def _add_move(kernel: Any) -> None:
    @overload_method(ProblemType, kernel.__name__, prefer_literal=False)
    def _try(problem: Any, one: Any, other: Any) -> Any:
        def try_move(problem: Any, one: Any, other: Any) -> Any:
            delta = kernel(problem._walk, np.int64(one), np.int64(other))
            return _answer(problem, delta, problem._walk.answer)

        return try_move if isinstance(one, types.Integer) and isinstance(other, types.Integer) else None


for _kernel in (kernels.try_swap, kernels.try_insert, kernels.try_reverse):
    _add_move(_kernel)


@overload_method(ProblemType, "accept")
def _accept(problem: Any) -> Any:
    def accept(problem: Any) -> Any:
        kernels.accept(problem._walk)

    return accept


@overload_attribute(ProblemType, "spent")
def _spent(problem):
    return lambda problem: books.spent(problem._walk.run)


@overload_attribute(ProblemType, "progress")
def _progress(problem):
    return lambda problem: min(1.0, books.progress(problem._walk.run))


@register_jitable
def _started(state: kernels.Walk) -> kernels.Walk:
    if not state.started:
        kernels.check_started(state)
    return state


@overload_attribute(ProblemType, "sequence")
def _sequence(problem: Any) -> Any:
    def sequence(problem: Any) -> Any:
        _started(problem._walk)
        return problem._sequence

    return sequence


@overload_attribute(ProblemType, "value")
def _value(problem: Any) -> Any:
    def value(problem: Any) -> Any:
        state = _started(problem._walk)
        if state.run.pareto:
            kernels.note_current(state)
        return _answer(problem, state.run.value, state.answer)

    return value


def _record(problem: SearchProblem, names: set[str]) -> Struct:
    """Only the data that the code mentions, so that instances with other data share one compilation."""
    wanted = sorted(name for name in names if is_known(problem.instance, name)) if "data" in names else []
    data = record_of({name: getattr(problem.data, name) for name in wanted if hasattr(problem.data, name)})
    sequence = problem._run.move.sequence.view()
    sequence.flags.writeable = False
    fields = {"units": problem.units, "data": data, "_walk": problem._walk, "_sequence": sequence}
    return record_of(fields | ({"_vectors": True} if problem._pareto else {}), ProblemType)


def _catches(code: CodeType) -> bool:
    return any(step.opname == "PUSH_EXC_INFO" for step in dis.get_instructions(code))


def compiled_call(
    function: Callable[..., object], problem: SearchProblem, rng: np.random.Generator, setting: dict[str, Any]
) -> Callable[[], object] | None:
    """The search, ready to run. None, after one notice, if it does not compile."""
    user = user_function(function)
    bound = inspect.signature(getattr(function, "py_func", function)).bind(problem, rng, **setting)
    bound.apply_defaults()
    rest = [user.argument(value) for value in list(bound.arguments.values())[2:]]
    arguments = [
        _record(problem, {name for code in user.rebuilt.codes for name in names_in(code)}),
        CompiledGenerator(rng),
        *rest,
    ]

    def make(dispatcher: Any) -> Any:
        if any(_catches(code) and not _EVALUATING.isdisjoint(code.co_names) for code in user.rebuilt.codes):
            raise TypeError("compiled, its `except` would also catch the end of the budget")
        return dispatcher.compile(tuple(map(numba.typeof, arguments)))

    entry = user.compiled(user.kinds(arguments), make)
    if entry is None:
        return None
    problem._use_moves()
    return partial(call_with_lines, entry, *arguments)
