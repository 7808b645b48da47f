"""A sweep over an orthogonal array, and then over the settings that its effects predict to be best."""

import itertools

from mmal_core.common.digests import digest
from mmal_core.common.space import Setting
from tuning.search.effects import deviation_table, level_effects, predicted_points
from tuning.search.orthogonal_arrays import orthogonal_array
from tuning.search.sweep import Sweep
from tuning.search.tuning_problem import Trial

MAX_CONFIRMATIONS = 3
"""There are two predictions, and a new best cost on an instance may change them."""


class Taguchi(Sweep):
    def _begin(self) -> None:
        super()._begin()
        self._points = orthogonal_array(self._problem.space).points
        self._untried = itertools.chain(self._problem.starts, self._points)
        self._trials, self._confirmations = list(self.pool.racing), 0

    def _add_trials(self, count: int) -> list[Trial]:
        trials = list(itertools.islice(filter(None, map(self.pool.add, self._untried)), max(0, count)))
        if not trials and not self._steps:
            most = max(0, min(count, MAX_CONFIRMATIONS - self._confirmations))
            trials = list(itertools.islice(filter(None, map(self.pool.add, self._predictions())), most))
            self._confirmations += len(trials)
        self._trials += trials
        return trials

    def _predictions(self) -> tuple[Setting, ...]:
        space, trials = self._problem.space, [trial for trial in self._trials if len(trial.costs) == len(self._blocks)]
        if not self.pool.any_solved or not trials:
            return ()
        deviations, _ = deviation_table([trial.costs for trial in trials], self._problem.instances)
        rows = {digest(space.active(trial.setting)): row for row, trial in enumerate(trials)}
        points = [point for point in self._points if digest(point) in rows]
        return predicted_points(level_effects(points, deviations[[rows[digest(p)] for p in points]], space), space)
