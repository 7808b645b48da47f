"""What tuning tried."""

import math
import warnings
from dataclasses import replace

import optuna

from experiments.analysis.results import Results
from mmal_core.common.space import Dimension
from tuning.ledger.records import TrialRecord
from tuning.search.proposals import study_of
from tuning.search.scoring import score

_FEWEST_FOR_IMPORTANCE, _MOST_FOR_IMPORTANCE = 10, 2000


def space_of(results: Results, algorithm: str) -> dict[str, Dimension]:
    stored = results.outline["algorithms"][algorithm]["space"]
    return {name: Dimension(**(fields | {"choices": tuple(fields["choices"])})) for name, fields in stored.items()}


def trials_of(results: Results, algorithm: str) -> list[TrialRecord]:
    """In the order in which they entered, and scored again with all of tuning's evidence."""
    trials = sorted(results.edition.trials(algorithm), key=lambda trial: trial.number)
    sign = -1 if results.pareto else 1
    costs = [{block: math.inf if value is None else sign * value for block, _, value in t.runs} for t in trials]
    effects = score(costs, len(results.outline["train"])).effects.tolist()
    return [replace(trial, score=effect) for trial, effect in zip(trials, effects, strict=True)]


def importances(trials: list[TrialRecord], space: dict[str, Dimension]) -> dict[str, float]:
    """By Optuna's PED-ANOVA: how far each parameter sets the best quarter apart. Empty if trials are few."""
    history = [(trial.params, trial.score) for trial in trials[:_MOST_FOR_IMPORTANCE]]
    study = study_of(space, history, optuna.samplers.RandomSampler())
    if len(study.trials) < _FEWEST_FOR_IMPORTANCE or len({trial.value for trial in study.trials}) < 2:
        return {}
    with warnings.catch_warnings(action="ignore"):
        evaluator = optuna.importance.PedAnovaImportanceEvaluator(target_quantile=0.25)
        return optuna.importance.get_param_importances(study, evaluator=evaluator)
