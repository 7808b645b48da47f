"""A user's objective on one instance: its term, the checks on it, and the messages when it fails."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from threading import Lock
from typing import Any

import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from mmal_core.common.errors import InputError, RunError, format_names
from mmal_core.compiled.struct import Units
from mmal_core.instances.instance import Instance
from mmal_core.problems.moves import REVERSE, SWAP, Move, apply
from mmal_core.problems.objectives.term import Term
from mmal_core.problems.watchdog import run_watched
from mmal_core.user_code.files.errors import explain
from mmal_core.user_code.files.loading import load
from mmal_core.user_code.files.plugin import Plugin
from mmal_core.user_code.objectives import kernels
from mmal_core.user_code.objectives.binding import Binding, NotANumberError
from mmal_core.user_code.objectives.fields import read_only
from mmal_core.user_code.objectives.sampling import estimate_magnitude, sample_moves, sample_sequences
from mmal_core.user_code.stopwatch import Stopwatch

CHANGE_ATTRIBUTE = "_mmal_change"
"""`change_of` stores an objective's change function in this attribute of the objective."""
_MOVES_PER_AUDIT = 256
_MAX_UNITS_SHOWN = 400


def _another_thread_compiles() -> bool:
    if free := global_compiler_lock._lock.acquire(blocking=False):
        global_compiler_lock._lock.release()
    return not free


class Evaluator:
    """The `ExternalEvaluator` of a user's function. If `magnitude` is given, it has been examined already."""

    def __init__(
        self,
        name: str,
        source: Plugin | Callable[..., Any],
        time_limit: float,
        magnitude: float | None,
        instance: Instance,
    ) -> None:
        self._name, self._time_limit, self._magnitude, self._instance = name, time_limit, magnitude, instance
        self._plugin = source if isinstance(source, Plugin) else None
        self._function = load(source, compiles=True) if isinstance(source, Plugin) else source
        self._error: RunError | None = None
        self._diagnosing = Lock()  # a search's thread and its watchdog may both see a fault
        self._polled_calls, self._in_this_call = 0, Stopwatch()
        moved = instance.units
        self._value = self._bind(self._function, {"sequence": read_only(moved)}, None)
        self._change: Binding | None = None
        self._data = kernels.UserTerm(
            value_function=self._value.callee,
            change_function=kernels.Callee(),
            current=instance.units,
            moved=moved,
            tried=Move(sequence=moved),
            audited=instance.units,
            accepted=np.zeros((_MOVES_PER_AUDIT, 4), dtype=np.int64),
        )

    def _bind(self, function: Callable[..., Any], provided: dict[str, Any], move: Move | None) -> Binding:
        try:
            return Binding(function, self._plugin, self._instance, provided, move)
        except InputError as error:
            what = f"the change of {self._name}" if move else self._name
            raise InputError(f"{self._instance.name}: cannot compute {what}: {error}") from None

    @property
    def _bindings(self) -> list[Binding]:
        return [self._value, self._change] if self._change else [self._value]

    @property
    def is_compiled(self) -> bool:
        return all(binding.is_compiled for binding in self._bindings)

    def term(self) -> Term:
        self._data.magnitude = self._magnitude or estimate_magnitude(self._sample_values, self._instance.size)
        return Term(self._data, kernels.score, kernels.change, self._data.magnitude, bound=-np.inf, absolute=True)

    def _call(self, binding: Binding) -> Any:
        self._data.calls += 1
        try:
            return binding()
        except BaseException as error:
            raise self._explain(binding, error) from (None if self._plugin else error)
        finally:
            self._data.calls += 1

    def _evaluate(self, sequence: Units) -> float:
        self._data.moved[:] = sequence
        return float(self._call(self._value))

    @cached_property
    def _sample_values(self) -> list[float]:
        """Return the values of the sample sequences. Those that fail are skipped: a search may never meet them."""

        def sample() -> list[float]:
            values = []
            for sequence in sample_sequences(self._instance):
                with suppress(RunError):
                    values.append(self._evaluate(sequence))
                    if len(values) == 1 and (second := self._evaluate(sequence)) != values[0]:
                        raise InputError(
                            f"{self._value.title} gave {values[0]!r} and then {second!r} for one sequence. "
                            "It must always give the same: seed its random numbers within the function."
                        )
            return values

        return run_watched([self], sample)

    def examine(self) -> float:
        """Return the magnitude. Raise a RunError if every sample fails, and an InputError for a wrong change."""
        if not self._sample_values:
            run_watched([self], lambda: self._evaluate(self._instance.units))
        self.use_change()
        self.confirm()
        return self._data.magnitude

    def seconds(self) -> float:
        def timed() -> float:
            started = time.perf_counter()
            self._call(self._value)
            return time.perf_counter() - started

        return run_watched([self], lambda: min(timed() for _ in range(3)))

    def use_change(self) -> None:
        """Check the user's change function, if there is one, and score moves with it from now on."""
        data, function = self._data, getattr(self._function, CHANGE_ATTRIBUTE, None)
        if function is None or self._change:
            return
        provided = self._value.constants | {"sequence": read_only(data.current), "moved": read_only(data.moved)}
        change = self._bind(function, provided, data.tried)
        if self._magnitude is None:
            for sequence, moves in sample_moves(self._instance):
                if message := run_watched([self], partial(self._counter_example, change, sequence, moves)):
                    raise InputError(message)
        self._change, data.change_function, data.change_reads_moved = change, change.callee, "moved" in change.values

    def _counter_example(self, change: Binding, start: Units, moves: list[list[int]]) -> str | None:
        """Make these moves one after another, and describe the first on which the change function is wrong."""
        data, move, sequence = self._data, self._data.tried, start.copy()
        before = self._evaluate(sequence)
        for row in moves:
            move.kind, move.first, move.last, move.shift = row
            data.current[:] = sequence
            apply(move, sequence)
            after, claimed = self._evaluate(sequence), self._call(change)
            scale = max(abs(before), abs(after), data.magnitude)
            if claimed is not None and not kernels.agree(before + claimed, after, scale):
                kind = {SWAP: "a swap", REVERSE: "a reversal"}.get(move.kind, "a shift")
                old, new = (format_names(list(map(str, units)), _MAX_UNITS_SHOWN) for units in (data.current, sequence))
                return (
                    f"{change.title} is wrong on {self._instance.name}: for {kind} with first={move.first} and "
                    f"last={move.last} it gave {claimed:.12g}, but {self._name} changes by {after - before:.12g}. "
                    "A counter-example:\n"
                    f"  sequence = [{old}], where {self._name} is {before:.12g}\n"
                    f"  moved    = [{new}], where it is {after:.12g}"
                )
            before = after
        return None

    def confirm(self) -> None:
        if self._data.accepted_count:
            run_watched([self], lambda: kernels.audit(self._data))
        for binding in self._bindings:
            binding.check_arrays_unchanged()

    def hangs(self) -> bool:
        calls = self._data.calls
        if calls % 2 == 0 or calls != self._polled_calls or _another_thread_compiles():
            self._in_this_call.reset()
        self._polled_calls = calls
        return self._in_this_call.tick() > self._time_limit and calls % 2 == 1

    def check(self) -> None:
        if self.hangs():
            title = f"{self._value.title} or {self._change.name}" if self._change else self._value.title
            self._error = RunError(f"{title} was still in one evaluation at its time limit of {self._time_limit:g} s")
            self._error.add_note(self._last_sequence(self._value))
            self._data.fault = kernels.VALUE_FAILED
        if self._data.fault:
            with self._diagnosing:
                self._error = self._error or self._diagnose()
            raise self._error

    def _diagnose(self) -> RunError:
        """Return the error behind a fault, of which a kernel notes only the kind."""
        data = self._data
        binding = self._change if self._change and data.fault != kernels.VALUE_FAILED else self._value
        if binding.error:
            return self._explain(binding, binding.error)
        if data.fault == kernels.DRIFTED:
            message = self._counter_example(binding, data.audited, data.accepted[: data.accepted_count].tolist())
            return RunError(message or f"{binding.title}: its changes do not add up to those of {self._name}")
        return RunError(f"{binding.title} failed once, but not when it was called again in the same way")

    def _explain(self, binding: Binding, error: BaseException) -> RunError:
        if isinstance(error, NotANumberError):
            explained = RunError(f"{binding.title} returned {error}")
        else:
            explained = explain(error, binding.title, self._plugin, RunError)
        explained.add_note(self._last_sequence(binding))
        return explained

    def _last_sequence(self, binding: Binding) -> str:
        """Return a note with the sequence of the function's last call, in the form that `--sequence` takes."""
        sequence = self._data.moved if binding is self._value else self._data.current
        names = ",".join(self._instance.models[model].name for model in sequence[:_MAX_UNITS_SHOWN])
        more = f" and {len(sequence) - _MAX_UNITS_SHOWN:,} more" if len(sequence) > _MAX_UNITS_SHOWN else ""
        return f"The sequence, on {self._instance.name}: {names}{more}"
