"""Tuners that are Python libraries. Each makes one run at a time, and starts from the default if there is one."""

import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import optuna

from benchmarks.tuners.scenario import Scenario, TuningResult
from mmal_core.common.space import Setting
from tuning.search.distributions import as_optuna, suggest

_BLOCKS = 10  # on which Optuna's samplers try a setting
_HYPERBAND_BLOCKS = 3  # at each budget


def _optuna(scenario: Scenario, runs: int, seed: int, sampler: Any, pruner: Any = None) -> tuple[Setting, int]:
    space, cost, rng = scenario.space, scenario.on_blocks(seed), np.random.default_rng(seed)
    study, finished, spent = optuna.create_study(sampler=sampler, pruner=pruner), [], 0
    if scenario.default:
        study.enqueue_trial(as_optuna(scenario.default, space)[0])
    while spent + _BLOCKS <= runs:
        trial, costs = study.ask(), []
        point = suggest(trial, space)
        for block in rng.permutation(_BLOCKS).tolist():
            costs.append(cost(point, block))
            trial.report(costs[-1], block)
            if pruner and trial.should_prune():
                break
        spent += len(costs)
        study.tell(trial, float(np.mean(costs)))  # for a pruned trial too, as the pruner's documentation advises
        if len(costs) == _BLOCKS:
            finished.append((np.mean(costs), trial.number, point))
    return min(finished)[2], spent


def random_search(scenario: Scenario, runs: int, seed: int) -> TuningResult:
    return TuningResult(*_optuna(scenario, runs, seed, optuna.samplers.RandomSampler(seed=seed)), rounds=1)


def tpe(scenario: Scenario, runs: int, seed: int) -> TuningResult:
    point, spent = _optuna(scenario, runs, seed, optuna.samplers.TPESampler(seed=seed))
    return TuningResult(point, spent, spent // _BLOCKS)


def wilcoxon(scenario: Scenario, runs: int, seed: int) -> TuningResult:
    sampler, pruner = optuna.samplers.TPESampler(seed=seed), optuna.pruners.WilcoxonPruner()
    point, spent = _optuna(scenario, runs, seed, sampler, pruner)
    return TuningResult(point, spent, spent)


def hyperband(scenario: Scenario, runs: int, seed: int) -> TuningResult:
    """Run TPE with Hyperband. The resource is the budget of a run if the target has one, and otherwise the blocks."""
    pruner = optuna.pruners.HyperbandPruner(min_resource=1, max_resource=9, reduction_factor=3)
    sampler, cost = optuna.samplers.TPESampler(seed=seed), scenario.on_blocks(seed)
    study = optuna.create_study(study_name=f"seed {seed}", sampler=sampler, pruner=pruner)  # the name picks brackets
    blocks, finished, spent = range(_HYPERBAND_BLOCKS), [], 0.0
    if scenario.default:
        study.enqueue_trial(as_optuna(scenario.default, scenario.space)[0])
    while spent + 13 / 9 * len(blocks) * (1 if scenario.short_cost else 3) <= runs:
        trial, costs = study.ask(), list[float]()
        point = suggest(trial, scenario.space)
        for resource in (1, 3, 9):
            if scenario.short_cost:
                costs = [cost(point, block, resource / 9) for block in blocks]
                spent += len(blocks) * resource / 9
            else:
                spent += resource - len(costs)
                costs += [cost(point, block) for block in range(len(costs), resource)]
            trial.report(float(np.mean(costs)), resource)
            if resource < 9 and trial.should_prune():
                study.tell(trial, state=optuna.trial.TrialState.PRUNED)
                break
        else:
            study.tell(trial, float(np.mean(costs)))
            finished.append((np.mean(costs), trial.number, point))
    return TuningResult(min(finished)[2], round(spent), None)


def _configuration_space(scenario: Scenario, seed: int) -> Any:
    from ConfigSpace import Categorical, ConfigurationSpace, Float, InCondition, Integer

    space = ConfigurationSpace(seed=seed)
    for name, dimension in scenario.space.items():
        default = {"default": scenario.default[name]} if scenario.default and name in scenario.default else {}
        if dimension.choices:
            space.add(Categorical(name, dimension.choices, **default))
        else:
            kind = Integer if dimension.integer else Float
            space.add(kind(name, (dimension.low, dimension.high), log=dimension.log, **default))
        for other, values in dimension.when.items():
            space.add(InCondition(space[name], space[other], list(values)))
    return space


def smac(scenario: Scenario, runs: int, seed: int) -> TuningResult:
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # threads make its small forests several times slower
    import smac as library

    def to_setting(configuration: Any) -> Setting:
        return {name: np.asarray(value).item() for name, value in configuration.items()}

    def target(config: Any, instance: str, seed: int = 0) -> float:
        return scenario.cost(to_setting(config), int(instance), seed)

    with tempfile.TemporaryDirectory() as folder:
        space, names = _configuration_space(scenario, seed), list(map(str, range(scenario.instances)))
        setup = library.Scenario(space, output_directory=Path(folder), n_trials=runs, seed=seed, instances=names)
        facade = library.AlgorithmConfigurationFacade(setup, target, overwrite=True, logging_level=False)
        facade.optimizer.save = lambda: None  # it would rewrite its whole history after every run
        return TuningResult(to_setting(facade.optimize()), facade.runhistory.finished, facade.runhistory.finished)
