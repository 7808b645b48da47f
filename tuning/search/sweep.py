"""A tuner that runs every setting on every block, as in a designed experiment."""

import itertools
import math

from tuning.search.effects import deviation_table
from tuning.search.scoring import score_settings
from tuning.search.spec import tuning_width
from tuning.search.tuner import MAX_STEP_RUNS, Tuner
from tuning.search.tuning_problem import Run, Trial

_FINALISTS = 3
_BATCHES_AHEAD = 2


class Sweep(Tuner):
    def _begin(self) -> None:
        self._blocks = range(self._spec.blocks_per_setting(self._problem.instances, self._problem.deterministic))

    def _plan_step(self) -> None:
        spec, default = self._spec, self.pool.default
        width = max(tuning_width(self.runs, spec.batch), _BATCHES_AHEAD * spec.batch * len(self._blocks))
        if self.requested_runs - self.completed_runs >= width:
            return
        if default and not default.runs:
            trials = [default]
        else:
            race = 1 + (self.pool.tried - bool(default)) // spec.batch
            affordable = (self.runs - self.requested_runs) // len(self._blocks)
            trials = self._add_trials(min(spec.batch, MAX_STEP_RUNS, affordable))
            for trial in trials:
                trial.race = race
        for trial, block in itertools.product(trials, self._blocks):
            self._schedule(trial, Run(trial.setting, block))

    def _review(self) -> None:
        ranked = self._ranked()
        self.leader = next(iter(ranked), None)
        self.pool.drop(ranked[_FINALISTS:])

    def _ranked(self) -> list[Trial]:
        """Rank as the report does: a designed experiment by mean deviations, and any other sweep by scores."""
        trials, instances = list(self._surrogate.scores), self._problem.instances
        if not trials:
            return []
        if self._spec.is_design and self.pool.any_solved:
            costs = [{block: trial.costs.get(block, math.inf) for block in self._blocks} for trial in trials]
            figures = deviation_table(costs, instances)[0].mean(axis=1).round(9)
        else:
            figures = score_settings(list(map(self._valid_costs, trials)), instances)
        scores = dict(zip(trials, figures, strict=True))
        return sorted((trial for trial in trials if trial.status == "racing"), key=lambda t: (scores[t], t.number))

    def _finalists(self) -> list[Trial]:
        return self._ranked()

    def _explain_early_end(self) -> str | None:
        tried = f"the sampler has no settings beyond the {self.pool.tried:,} that it tried"
        return tried if self._proposer.exhausted and not self._spec.is_design else None
