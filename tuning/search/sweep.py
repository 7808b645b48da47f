"""Every setting meets every block, as in a designed experiment."""

from tuning.search.spec import width_of
from tuning.search.tuner import LARGEST_STEP, Tuner
from tuning.search.tuning_problem import Trial

_FINALISTS = 3
_BATCHES_AHEAD = 2


class Sweep(Tuner):
    def _plan_step(self) -> None:
        spec, course, default = self._spec, self._course, self.field.default
        blocks = range(spec.swept_blocks(course.instances, course.deterministic))
        if self.asked - self.heard >= max(width_of(spec.runs, spec.batch), _BATCHES_AHEAD * spec.batch * len(blocks)):
            return
        if default and not default.runs:
            self._send_to_all(default, blocks)
            return
        race = 1 + (self.field.tried - bool(default)) // spec.batch
        for trial in self._newcomers(min(spec.batch, LARGEST_STEP, (spec.runs - self.asked) // len(blocks))):
            trial.race = race
            self._send_to_all(trial, blocks)

    def _send_to_all(self, trial: Trial, blocks: range) -> None:
        for block in blocks:
            self._send(trial, block)

    def _standing(self, trial: Trial) -> float:
        """By its own runs alone."""
        return trial.score

    def _why_early(self) -> str | None:
        return f"the sampler has no settings beyond the {self.field.tried:,} that it tried" if self.exhausted else None

    def _judge(self) -> None:
        self.field.drop(self._ranked()[_FINALISTS:])
