import contextlib

import optuna
import pytest

from mmal_core.common.expression import Expression
from mmal_core.common.space import Dimension, Space, among, between
from tests.tuning.search.support import bowl, tune
from tuning.search import proposer

SPACE = Space(
    {
        "kind": among("a", "b", "c"),
        "n": between(1, 1000, log=True),
        "x": Dimension(0.0, 1.0, when={"kind": ("b", "c")}),
    },
    forbidden=(Expression('kind == "c" and n > 20'),),
)
DEFAULT = {"kind": "a", "x": 0.9, "n": 1}


class Recording(optuna.samplers.RandomSampler):
    def __init__(self, seed):
        super().__init__(seed)
        self.proposed, self.studies = [], []

    def sample_independent(self, study, trial, name, distribution):
        self.proposed.append((name, value := super().sample_independent(study, trial, name, distribution)))
        self.studies.append(study)
        return value


class Given:
    def __init__(self, make):
        self.make, self.running = make, lambda _: contextlib.nullcontext()


@pytest.mark.parametrize("sampler", ["auto", "tpe", "cmaes", "qmc", "random"])
def test_every_sampler_keeps_conditions_and_forbidden_settings_and_repeats_itself(sampler):
    (tuner, finished), (_, again) = (tune(bowl, SPACE, default=DEFAULT, runs=80, sampler=sampler) for _ in range(2))
    assert tuner.completed_runs >= 70
    assert [trial.setting for trial in finished] == [trial.setting for trial in again]
    assert not any(SPACE.violation(SPACE.active(trial.setting)) for trial in finished)
    assert all(trial.setting["x"] == 0.9 for trial in finished if trial.setting["kind"] == "a")
    assert bowl(tuner.leader.setting, 0) < 1.45


def test_tpe_proposes_every_new_setting(monkeypatch):
    proposed = []
    sample = optuna.samplers.TPESampler.before_trial
    monkeypatch.setattr(optuna.samplers.TPESampler, "before_trial", lambda *call: proposed.append(sample(*call)))
    assert tune(bowl, runs=60, sampler="tpe")[0].pool.tried == len(proposed) + 1


def test_a_users_sampler_proposes_every_new_setting_and_sees_real_values_with_the_latest_scores():
    sampler = Recording(1)
    tuner, finished = tune(bowl, SPACE, default=DEFAULT, runs=100, sampling=Given(lambda _: sampler))
    assert {("n", trial.setting["n"]) for trial in finished if trial.number} <= set(sampler.proposed)
    complete = sampler.studies[-1].get_trials(states=[optuna.trial.TrialState.COMPLETE])
    assert {trial.params["kind"] for trial in complete} == {"a", "b", "c"}
    assert sampler.studies[-1].best_value == min(trial.value for trial in complete)
    assert bowl(DEFAULT | sampler.studies[-1].best_params, 0) < bowl(tuner.leader.setting, 0) + 0.2


def test_a_users_grid_ends_the_tuning_and_nothing_else_is_tried():
    grid = Given(lambda seed: optuna.samplers.GridSampler({"x": [0.1, 0.3], "n": [3, 30]}, seed))
    tuner, _ = tune(bowl, runs=300, sampling=grid)
    assert (tuner.pool.tried, tuner.leader.setting) == (5, {"x": 0.3, "n": 30})
    assert "all 5 settings" in tuner.early_end


def test_a_long_tuning_starts_new_studies_from_the_trials_that_matter(monkeypatch):
    monkeypatch.setattr(proposer, "_MAX_STUDY_SIZE", 30)
    made = []
    tune(bowl, runs=200, sampling=Given(lambda seed: made.append(Recording(seed)) or made[-1]))
    assert len(made) > 2
    assert len(made[-1].studies[0].trials) > 60
