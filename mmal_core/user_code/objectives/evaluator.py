"""A user's objective on one instance: its term, and what went wrong in words."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from threading import Lock
from typing import Any

import numpy as np

from mmal_core.common.errors import InputError, RunError
from mmal_core.compiled.struct import Units
from mmal_core.instances.instance import Instance
from mmal_core.problems.moves import Move, apply
from mmal_core.problems.objectives.term import Term
from mmal_core.user_code.files.bundle import Bundle
from mmal_core.user_code.files.errors import explained
from mmal_core.user_code.files.loading import load
from mmal_core.user_code.files.plugin import Plugin
from mmal_core.user_code.objectives import kernels
from mmal_core.user_code.objectives.binding import Binding, NoNumber
from mmal_core.user_code.objectives.messages import counter_example, listed
from mmal_core.user_code.objectives.objective import CHANGE, UserObjective
from mmal_core.user_code.objectives.samples import magnitude_of, sample_moves, sample_sequences
from mmal_core.user_code.objectives.watchdog import guarded

_MOVES_PER_AUDIT = 256


def _read_only(array: Units) -> Units:
    view = array.view()
    view.flags.writeable = False
    return view


class Evaluator:
    def __init__(self, objective: UserObjective, instance: Instance) -> None:
        source = objective.source
        assert not isinstance(source, Bundle)
        self.name, self.time_limit = objective.name, objective.time_limit
        self._objective, self._instance = objective, instance
        self._plugin = source if isinstance(source, Plugin) else None
        self._function = load(source, compiles=True) if isinstance(source, Plugin) else source
        self._fault: RunError | None = None
        self._diagnosing = Lock()  # a search's thread and its watcher may both see a fault
        self._change: Binding | None = None
        self._originals: list[tuple[Binding, str, Any]] = []
        moved = instance.units
        self._value = self._bound(self._function, {"sequence": _read_only(moved)}, None)
        self._data = kernels.Own(
            value_of=self._value.callee,
            change_of=kernels.Callee(),
            current=instance.units,
            moved=moved,
            tried=Move(sequence=moved),
            audited=instance.units,
            made=np.zeros((_MOVES_PER_AUDIT, 4), dtype=np.int64),
        )

    def _bound(self, function: Callable[..., Any], provided: dict[str, Any], move: Move | None) -> Binding:
        try:
            binding = Binding(function, self._plugin, self._instance, provided, move)
        except InputError as error:
            what = f"the change of {self.name}" if move else self.name
            raise InputError(f"{self._instance.name}: cannot compute {what}: {error}") from None
        self._originals += [(binding, name, array.tobytes()) for name, array in binding.arrays.items()]
        return binding

    def term(self) -> Term:
        """Nothing is known of its least value."""
        self._data.magnitude = self._objective.magnitude or magnitude_of(self._sampled, self._instance.size)
        return Term(self._data, kernels.score, kernels.change, self._data.magnitude, -np.inf, absolute=True)

    @property
    def calls(self) -> int:
        return self._data.calls

    @property
    def is_compiled(self) -> bool:
        return all(binding.callee.second_try for binding in (self._value, self._change) if binding)

    def _call(self, binding: Binding) -> Any:
        self._data.calls += 1
        try:
            return binding()
        except BaseException as error:
            raise self._in_words(binding, error) from (None if self._plugin else error)
        finally:
            self._data.calls += 1

    def _in_words(self, binding: Binding, error: BaseException) -> RunError:
        if isinstance(error, NoNumber):
            fault = RunError(f"{self._title(binding)} returned {error}")
        else:
            fault = explained(error, self._title(binding), self._plugin, RunError)
        fault.add_note(self._last_sequence(binding))
        return fault

    def _title(self, binding: Binding) -> str:
        return f"{self._plugin.path.name}:{binding.name}" if self._plugin else binding.name

    def _last_sequence(self, binding: Binding) -> str:
        sequence = self._data.moved if binding is self._value else self._data.current
        return f"The sequence, on {self._instance.name}: {listed(self._instance, sequence)}"

    def _value_of(self, sequence: Units) -> float:
        self._data.moved[:] = sequence
        return float(self._call(self._value))

    @cached_property
    def _sampled(self) -> list[float]:
        """The values of those samples on which it does not fail. A search may never meet the others."""

        def sample() -> list[float]:
            values = []
            for sequence in sample_sequences(self._instance):
                with suppress(RunError):
                    values.append(first := self._value_of(sequence))
                    if len(values) == 1 and (second := self._value_of(sequence)) != first:
                        raise InputError(
                            f"{self._title(self._value)} gave {first!r} and then {second!r} for one sequence. "
                            "It must always give the same: seed its random numbers within the function."
                        )
            return values

        return guarded([self], sample)

    def examine(self) -> float:
        """Its magnitude. Raises a RunError if it fails on every sample, and an InputError for a wrong change."""
        if not self._sampled:
            guarded([self], lambda: self._value_of(self._instance.units))
        self.use_change()
        self.confirm()
        return self._data.magnitude

    def seconds(self) -> float:
        """Of one evaluation, at most. Only before any move."""

        def timed() -> float:
            started = time.perf_counter()
            self._value_of(self._data.moved.copy())
            return time.perf_counter() - started

        return guarded([self], lambda: min(timed() for _ in range(3)))

    def use_change(self) -> None:
        """From now on, moves are scored by the user's function for them, if there is one."""
        data, function = self._data, getattr(self._function, CHANGE, None)
        if function is None or self._change:
            return
        provided = self._value.constants | {"sequence": _read_only(data.current), "moved": _read_only(data.moved)}
        change = self._bound(function, provided, data.tried)
        if self._objective.magnitude is None:
            for sequence, moves in sample_moves(self._instance):
                if wrong := guarded([self], lambda: self._counter_example(change, sequence, moves)):  # noqa: B023
                    raise InputError(wrong)
        self._change, data.change_of, data.shows_moved = change, change.callee, "moved" in change.values

    def _counter_example(self, change: Binding, start: Units, moves: list[list[int]]) -> str | None:
        """Makes these moves one after another."""
        data, move, sequence = self._data, self._data.tried, start.copy()
        before = self._value_of(sequence)
        for move.kind, move.first, move.last, move.shift in moves:
            data.current[:] = sequence
            apply(move, sequence)
            after, claimed = self._value_of(sequence), self._call(change)
            scale = max(abs(before), abs(after), data.magnitude)
            if claimed is not None and not kernels.agree(before + claimed, after, scale):
                names = self._title(change), self.name
                return counter_example(names, self._instance, data.current, move, (before, after, claimed))
            before = after
        return None

    def confirm(self) -> None:
        """After a search. Compiled code gets past a read-only flag in a few ways, such as `sort`."""
        if self._data.made_count:
            guarded([self], lambda: kernels.audit(self._data))
        for binding, name, original in self._originals:
            if binding.arrays[name].tobytes() != original:
                raise RunError(f"{self._title(binding)} wrote to `{name}`, which is read-only. Work on a copy.")

    def give_up(self) -> None:
        """On a call that hangs."""
        title = self._title(self._value) + (f" or {self._change.name}" if self._change else "")
        self._fault = RunError(f"{title} was still in one evaluation at its time limit of {self.time_limit:g} s")
        self._fault.add_note(self._last_sequence(self._value))
        self._data.fault = kernels.VALUE_FAILED

    def raise_fault(self) -> None:
        if self._data.fault:
            with self._diagnosing:
                self._fault = self._fault or self._diagnosis()
            raise self._fault

    def _diagnosis(self) -> RunError:
        """A kernel only notes that something failed."""
        data = self._data
        binding = self._change if self._change and data.fault != kernels.VALUE_FAILED else self._value
        if binding.error:
            return self._in_words(binding, binding.error)
        if data.fault == kernels.DRIFTED:
            wrong = self._counter_example(binding, data.audited, data.made[: data.made_count].tolist())
            return RunError(wrong or f"{self._title(binding)}: its changes do not add up to those of {self.name}")
        return RunError(f"{self._title(binding)} failed once, but not when it was called again in the same way")
