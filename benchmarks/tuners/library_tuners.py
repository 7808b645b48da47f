"""Tuners that are Python libraries. Each makes one run at a time, and starts from the default if there is one."""

import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import optuna

from benchmarks.tuners.scenario import Scenario, TuningResult
from mmal_core.common.space import Setting
from tuning.search.proposals import suggest

_BLOCKS = 10  # on which Optuna's samplers try a setting


def _optuna(scenario: Scenario, runs: int, seed: int, sampler: Any, pruner: Any = None) -> tuple[Setting, int]:
    space, cost, rng = scenario.space, scenario.on_blocks(seed), np.random.default_rng(seed)
    study, finished, spent = optuna.create_study(sampler=sampler, pruner=pruner), [], 0
    if scenario.default:
        study.enqueue_trial({n: space[n].position(v) if space[n].choices else v for n, v in scenario.default.items()})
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
