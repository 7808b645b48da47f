"""New trials, from an Optuna sampler that sees a study of the scores so far."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, suppress
from typing import Protocol

import optuna
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

from mmal_core.common.digests import digest
from mmal_core.common.space import Setting
from tuning.search.distributions import as_optuna, suggest
from tuning.search.samplers import (
    OPTUNA_SAMPLERS,
    PROGRESS,
    ModelSampler,
    NoPointLeftError,
    PointSampler,
    SequenceSampler,
    fallback_points,
)
from tuning.search.spaces import grid
from tuning.search.surrogate import Surrogate
from tuning.search.tuning_problem import Trial, TuningProblem

_MAX_STUDY_SIZE = 1000  # most samplers take longer for each trial that the study has
_WORST_SCORE = 4.0
_PATIENCE, _USER_PATIENCE = 12, 500  # forbidden or repeated points in a row

optuna.logging.set_verbosity(optuna.logging.ERROR)


class UserSampler(Protocol):
    def make(self, seed: int) -> BaseSampler: ...

    def running(self, seed: int) -> AbstractContextManager[None]:
        """Return the context in which the sampler's code may be called."""


class _RevisableStorage(optuna.storages.InMemoryStorage):
    """A storage in which a finished trial's value may change, as a score does with every further run."""

    def check_trial_is_updatable(self, trial_id: int, trial_state: TrialState) -> None:
        return

    def get_best_trial(self, study_id: int) -> FrozenTrial:
        complete = self.get_all_trials(study_id, deepcopy=False, states=(TrialState.COMPLETE,))
        return min(complete, key=lambda trial: trial.values[0]) if complete else super().get_best_trial(study_id)


class _Study(optuna.Study):
    def stop(self) -> None:
        """Do nothing. A sampler that has tried everything calls this, which Optuna allows only within `optimize`."""


class Proposer:
    def __init__(self, problem: TuningProblem, sampler: str | UserSampler, seed: int, surrogate: Surrogate) -> None:
        self._space, self._sampler, self._seed, self._surrogate = problem.space, sampler, seed, surrogate
        self._study: optuna.Study | None = None
        self._numbers: dict[Trial, int] = {}  # in the study
        self._running: list[Trial] = []
        self._told: dict[Trial, float] | None = None  # the scores that the study has
        self._asked = self._seeds = 0
        self.exhausted = False  # the sampler has no untried setting left

    def propose(self, count: int, add: Callable[[Setting], Trial | None], progress: float) -> list[Trial]:
        """Return up to `count` new trials. `add` makes the trial for a point, unless that has been tried."""
        if count <= 0 or self.exhausted:
            return []
        if isinstance(self._sampler, str):
            with warnings.catch_warnings(action="ignore"):  # Optuna calls some of its samplers experimental
                trials = self._sample(count, add, progress)
        else:
            with self._sampler.running(self._next_seed()), warnings.catch_warnings(action="ignore"):
                trials = self._sample(count, add, progress)
        self.exhausted = not trials
        self._surrogate.pending += trials
        return trials

    def _sample(self, count: int, add: Callable[[Setting], Trial | None], progress: float) -> list[Trial]:
        study = self._updated_study()
        study.set_user_attr(PROGRESS, progress)
        patience = None if self._sampler == "grid" else _PATIENCE if isinstance(self._sampler, str) else _USER_PATIENCE
        trials = []
        for trial, number in self._ask(study, count, add, patience):
            trials.append(trial)
            self._numbers[trial] = number
        self._running += trials
        if len(trials) < count and patience == _PATIENCE:
            points = fallback_points(self._space, self._next_seed())
            fallback = optuna.create_study(sampler=SequenceSampler(self._space, points))
            trials += (trial for trial, _ in self._ask(fallback, count - len(trials), add, None))
        return trials

    def _ask(
        self, study: optuna.Study, count: int, add: Callable[[Setting], Trial | None], patience: int | None
    ) -> Iterator[tuple[Trial, int]]:
        """Yield new trials with their numbers in the study. A forbidden point gets the worst score, without a run."""
        useless = 0
        with suppress(NoPointLeftError):
            while count and useless != patience:
                asked, self._asked = study.ask(), self._asked + 1
                point = suggest(asked, self._space)
                if self._space.violation(point):
                    useless += 1
                    self._tell(study, asked.number, _WORST_SCORE)
                elif trial := add(point):
                    count, useless = count - 1, 0
                    yield trial, asked.number
                else:
                    useless += 1
                    self._tell(study, asked.number, self._known_score(study, point))

    def _known_score(self, study: optuna.Study, point: Setting) -> float | None:
        if isinstance(study.sampler, PointSampler):
            return None
        scores = self._surrogate.scores.items()
        return next((score for trial, score in scores if point.items() <= trial.setting.items()), None)

    @staticmethod
    def _tell(study: optuna.Study, number: int, score: float | None) -> None:
        study.tell(number, score, TrialState.PRUNED if score is None else TrialState.COMPLETE)

    def _next_seed(self) -> int:
        self._seeds += 1
        return int(digest(self._seed, self._seeds), 16) % 2**32

    def _new_sampler(self) -> BaseSampler:
        if not isinstance(self._sampler, str):
            return self._sampler.make(self._next_seed())
        if self._sampler in OPTUNA_SAMPLERS:
            return OPTUNA_SAMPLERS[self._sampler](self._next_seed())
        if self._study is not None:
            return self._study.sampler
        if self._sampler == "grid":
            return SequenceSampler(self._space, grid(self._space))  # Optuna's grid knows no conditions
        return ModelSampler(self._space, self._surrogate, self._next_seed())

    def _updated_study(self) -> optuna.Study:
        """Return the study with the latest scores. A full one is replaced by a study of the modelled trials."""
        if self._study is None or self._asked >= _MAX_STUDY_SIZE:
            self._storage = _RevisableStorage()
            name = optuna.create_study(storage=self._storage, study_name="tuning").study_name
            self._study = _Study(name, self._storage, self._new_sampler())
            self._numbers, self._running, self._asked, self._told = {}, [], 0, None
        study, scores = self._study, self._surrogate.scores
        if isinstance(study.sampler, PointSampler):  # it reads the surrogate
            return study
        if self._told is scores:
            return study
        self._told, pending = scores, set(self._surrogate.pending)
        for trial in (trial for trial in self._running if trial not in pending):
            self._tell(study, self._numbers[trial], scores.get(trial, _WORST_SCORE))
        self._running = [trial for trial in self._running if trial in pending]
        for trial, score in scores.items():
            if trial in self._numbers:  # the storage has one study, so a trial's number is its id
                self._storage.set_trial_state_values(self._numbers[trial], TrialState.COMPLETE, [score])
                continue
            params, distributions = as_optuna(point := self._space.active(trial.setting), self._space)
            if len(params) == len(point):
                self._numbers[trial] = len(study.get_trials(deepcopy=False))
                study.add_trial(optuna.trial.create_trial(params=params, distributions=distributions, value=score))
        return study
