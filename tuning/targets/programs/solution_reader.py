"""The reader of a program's output, which finds its sequences and keeps the best."""

import json
import time
from dataclasses import dataclass, replace
from typing import Any

from mmal_core.common.errors import InputError
from mmal_core.compiled.struct import Matrix, Units
from mmal_core.problems.problem import Problem
from mmal_core.results.result import Result
from mmal_core.user_code.score_sequences import best_result
from tuning.targets.transcript import Transcript

_KEY = b'"sequence"'
_SPARE_BYTES = 1 << 20  # of a line, beside its sequence
_MAX_QUEUED_UNITS, _MAX_QUEUED = 2_000_000, 20_000
_CHECKPOINT_RATIO = 1.3


@dataclass(frozen=True)
class _Solution:
    sequence: Units
    evaluations: int | None  # the program's own count, which only places the solution on the curve
    seconds: float


class SolutionReader:
    """A streaming parser that scores sequences in batches, so that the program is seldom held up."""

    def __init__(self, problem: Problem, budget: int | None, transcript: Transcript) -> None:
        """`budget` is the number of evaluations that the program is given."""
        self._problem, self._budget, self._transcript = problem, budget, transcript
        name_bytes = max(len(json.dumps(model.name)) for model in problem.instance.models)
        self._max_line_bytes = _SPARE_BYTES + 2 * problem.instance.size * (name_bytes + 2)
        self._line, self._overlong, self._started = b"", False, time.monotonic()
        self._queue: list[_Solution] = []
        self._best: Result | None = None
        self._trace: list[tuple[int, Matrix, float]] = []
        self.count = 0
        self.reported_evaluations = 0  # the highest count of evaluations that the program has shown
        self.has_bad_json = False  # a line looked like a solution, but was not JSON
        self.has_log = False  # there were lines other than solutions
        self.invalid_reason = ""  # the fault of the sequence that ended the run
        self.last_infeasible: Units | None = None  # the last sequence that was skipped for breaking a hard rule

    def read(self, data: bytes) -> None:
        whole, end, rest = data.replace(b"\r", b"\n").rpartition(b"\n")
        if end:
            whole = whole.partition(b"\n")[2] if self._overlong else self._line + whole
            self._line, self._overlong = b"", False
            for line in whole.split(b"\n") if _KEY in whole else [whole]:
                if not (_KEY in line and self._parse(line)) and line.strip():
                    self.has_log = True
        if not self._overlong:
            self._line += rest
        if len(self._line) > self._max_line_bytes:
            if self._line.lstrip().startswith(b"{") and _KEY in self._line[:100]:
                raise self._reject(f"its line is longer than {self._max_line_bytes:,} bytes")
            self._line, self._overlong, self.has_log = b"", True, True

    def _reject(self, why: str) -> InputError:
        self.invalid_reason = why
        return InputError("printed an invalid sequence")

    def _parse(self, line: bytes) -> bool:
        """Queue the line's sequence for scoring, and return whether the line is a solution."""
        try:  # numbers stay text, as the names of models are
            document: Any = json.loads(line.decode("utf-8-sig", "replace"), parse_int=str, parse_float=str)
        except (ValueError, RecursionError):
            self.has_bad_json |= line.lstrip().startswith(b"{")
            return False
        if not isinstance(document, dict) or "sequence" not in document:
            return False
        names = document["sequence"]
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise self._reject("sequence: should be a list of the models' names")
        try:
            sequence = self._problem.instance.indices(names)
        except InputError as error:
            raise self._reject(str(error)) from None
        self.count += 1
        reported = str(document.get("evaluations"))
        at = None if self._budget else self.count
        if reported.isdecimal() and len(reported) < 19:
            at = int(reported)
        self.reported_evaluations = max(self.reported_evaluations, at or 0, self.count - 1)
        if self._problem.violation(sequence):
            self.last_infeasible = sequence
            return True
        self._queue.append(_Solution(sequence, at, time.monotonic() - self._started))
        if len(self._queue) > min(_MAX_QUEUED, _MAX_QUEUED_UNITS // len(sequence)):
            self._score_queue()
        return True

    def _score(self, batch: list[_Solution]) -> Result:
        kept = [self._problem.instance.indices(item.sequence) for item in self._best.solutions] if self._best else []
        best = best_result(self._problem, kept + [item.sequence for item in batch], self._transcript)
        self._best = replace(best, truncated_to=self._best.truncated_to) if self._best and not best.truncated else best
        return self._best

    def _score_queue(self) -> None:
        first = 0
        for last, solution in enumerate(self._queue):
            due = int(self._trace[-1][0] * _CHECKPOINT_RATIO) + 1 if self._trace else 1
            if solution.evaluations is not None and due <= solution.evaluations <= (
                self._budget or solution.evaluations
            ):
                best, first = self._score(self._queue[first : last + 1]), last + 1
                self._trace.append((solution.evaluations, best.trace[-1][1], solution.seconds))
        if self._queue[first:]:
            self._score(self._queue[first:])
        self._queue.clear()

    def result(self, seconds: float) -> Result | None:
        """Return the best solutions, if any. mmal cannot count a program's evaluations, and assumes the full budget."""
        self.read(b"\n")
        self._score_queue()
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
