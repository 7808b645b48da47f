"""A tuner that runs every setting on every block, as in a designed experiment."""

import itertools

from tuning.search.spec import tuning_width
from tuning.search.tuner import MAX_STEP_RUNS, Tuner

_FINALISTS = 3
_BATCHES_AHEAD = 2


class Sweep(Tuner):
    def _plan_step(self) -> None:
        spec, problem, default = self._spec, self._problem, self.pool.default
        blocks = range(spec.blocks_per_setting(problem.instances, problem.deterministic))
        width = max(tuning_width(spec.runs, spec.batch), _BATCHES_AHEAD * spec.batch * len(blocks))
        if self.requested_runs - self.completed_runs >= width:
            return
        if default and not default.runs:
            trials = [default]
        else:
            race = 1 + (self.pool.tried - bool(default)) // spec.batch
            trials = self._add_trials(min(spec.batch, MAX_STEP_RUNS, (spec.runs - self.requested_runs) // len(blocks)))
            for trial in trials:
                trial.race = race
        for trial, block in itertools.product(trials, blocks):
            self._schedule(trial, block)

    def _explain_early_end(self) -> str | None:
        return f"the sampler has no settings beyond the {self.pool.tried:,} that it tried" if self.exhausted else None

    def _prune(self) -> None:
        self.pool.drop(self._ranked()[_FINALISTS:])
