"""The sequences among a program's output, and the best of them."""

import json
import time
from dataclasses import dataclass, replace
from typing import Any

from mmal_core.common.errors import InputError
from mmal_core.compiled.struct import Matrix, Units
from mmal_core.problems.problem import Problem
from mmal_core.results.result import Result
from mmal_core.user_code.score_sequences import best_of
from tuning.targets.transcript import Transcript

_KEY = b'"sequence"'
_SPARE_BYTES = 1 << 20  # of a line, beside its sequence
_MOST_WAITING_UNITS, _MOST_WAITING = 2_000_000, 20_000
_CHECKPOINT_RATIO = 1.3


@dataclass(frozen=True)
class _Found:
    sequence: Units
    evaluations: int | None
    """By the program's own count, which only places it on the curve."""
    seconds: float


class Answers:
    """Sequences wait to be scored until there are many, so that the program is seldom held up."""

    def __init__(self, problem: Problem, budget: int | None, transcript: Transcript) -> None:
        """`budget` is the evaluations that the program is told of."""
        self._problem, self._budget, self._transcript = problem, budget, transcript
        name_bytes = max(len(json.dumps(model.name)) for model in problem.instance.models)
        self._longest = _SPARE_BYTES + 2 * problem.instance.size * (name_bytes + 2)
        self._line, self._overlong, self._started = b"", False, time.monotonic()
        self._waiting: list[_Found] = []
        self._best: Result | None = None
        self._trace: list[tuple[int, Matrix, float]] = []
        self.count = 0
        self.claimed = 0
        """The most evaluations, by its own count."""
        self.garbled = False
        """Whether a line looked like a solution, and was no JSON."""
        self.has_log = False
        """Whether there were other lines."""
        self.invalid = ""
        """What is wrong with the sequence that ended the run."""
        self.breaking: Units | None = None
        """The last sequence that broke a hard rule. Those are passed over."""

    def read(self, data: bytes) -> None:
        whole, end, rest = data.replace(b"\r", b"\n").rpartition(b"\n")
        if end:
            whole = whole.partition(b"\n")[2] if self._overlong else self._line + whole
            self._line, self._overlong = b"", False
            for line in whole.split(b"\n") if _KEY in whole else [whole]:
                if not (_KEY in line and self._take(line)) and line.strip():
                    self.has_log = True
        self._line += b"" if self._overlong else rest
        if len(self._line) > self._longest:
            if self._line.lstrip().startswith(b"{") and _KEY in self._line[:100]:
                raise self._refused(f"its line is longer than {self._longest:,} bytes")
            self._line, self._overlong, self.has_log = b"", True, True

    def _refused(self, why: str) -> InputError:
        self.invalid = why
        return InputError("printed an invalid sequence")

    def _take(self, line: bytes) -> bool:
        """Whether it is a solution."""
        try:  # numbers stay text, as the names of models are
            document: Any = json.loads(line.decode("utf-8-sig", "replace"), parse_int=str, parse_float=str)
        except (ValueError, RecursionError):
            self.garbled |= line.lstrip().startswith(b"{")
            return False
        if not isinstance(document, dict) or "sequence" not in document:
            return False
        names = document["sequence"]
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise self._refused("sequence: should be a list of the models' names")
        try:
            sequence = self._problem.instance.indices(names)
        except InputError as error:
            raise self._refused(str(error)) from None
        self.count += 1
        told = str(document.get("evaluations"))
        at = int(told) if told.isdecimal() and len(told) < 19 else None if self._budget else self.count
        self.claimed = max(self.claimed, at or 0, self.count - 1)
        if self._problem.breach(sequence):
            self.breaking = sequence
            return True
        self._waiting.append(_Found(sequence, at, time.monotonic() - self._started))
        if len(self._waiting) > min(_MOST_WAITING, _MOST_WAITING_UNITS // len(sequence)):
            self._score_waiting()
        return True

    def _score(self, found: list[_Found]) -> Result:
        kept = [self._problem.instance.indices(item.sequence) for item in self._best.solutions] if self._best else []
        best = best_of(self._problem, kept + [item.sequence for item in found], self._transcript)
        self._best = replace(best, truncated_to=self._best.truncated_to) if self._best and not best.truncated else best
        return self._best

    def _score_waiting(self) -> None:
        first = 0
        for last, found in enumerate(self._waiting):
            due = int(self._trace[-1][0] * _CHECKPOINT_RATIO) + 1 if self._trace else 1
            if found.evaluations is not None and due <= found.evaluations <= (self._budget or found.evaluations):
                best, first = self._score(self._waiting[first : last + 1]), last + 1
                self._trace.append((found.evaluations, best.trace[-1][1], found.seconds))
        if self._waiting[first:]:
            self._score(self._waiting[first:])
        self._waiting.clear()

    def result(self, seconds: float) -> Result | None:
        """mmal cannot count a program's evaluations. It takes it to have used its budget."""
        self.read(b"\n")
        self._score_waiting()
        if self._best is None:
            return None
        evaluations = max(self._budget or 0, self.count, *(at for at, _, _ in self._trace))
        earlier = [entry for entry in self._trace if entry[0] < evaluations]
        return replace(
            self._best,
            evaluations=evaluations,
            seconds=seconds,
            trace=(*((at, points) for at, points, _ in earlier), (evaluations, self._best.trace[-1][1])),
            trace_seconds=(*(min(when, seconds) for _, _, when in earlier), seconds),
        )
