"""Tuners at equal solver runs: how good, on unseen instances, is the setting that each one finds?"""

import json
import logging
import math
import os
import tempfile
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from scipy.stats import mannwhitneyu

from benchmarks.tables import show
from mmal_core.algorithms.pilot import pilot
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.algorithms.runner import run
from mmal_core.common.budget import Budget
from mmal_core.common.space import Setting, Space
from mmal_core.instances.generation import Recipe, generate
from mmal_core.problems.problem import Problem
from tuning.search.course import Course
from tuning.search.proposals import suggest
from tuning.search.race import Tuner, TuningSpec

RUNS = 300
INSTANCES = 10
TEST_SEEDS = 10
# Fixed parameters for the reference runs of `auto`, so that tuning it anew does not move the scale.
_YARDSTICK = {"heat": 1.0, "quantile": 0.1, "chill": 0.1, "near": 0.3, "walk": 50.0}
_YARDSTICK |= {"swap": 0.4, "insert": 0.2, "reverse": 0.3, "block": 0.1}
SCENARIOS: dict[str, tuple[str, dict[str, Any], list[str] | None, int]] = {
    "sa on delay": ("sa", {"family": "delay", "units": 40, "stations": 16}, None, 20_000),
    "ga on stoppage": ("ga", {"family": "stoppage", "units": 50}, None, 5_000),
    "mohs on a front": ("mohs", {"family": "level", "units": 30, "models": 8}, ["setups", "usage_variation"], 4_000),
}


class Scenario:
    """Ten generated instances to train on and ten to test on. Every tuner sees the same normalised costs."""

    def __init__(self, name: str) -> None:
        algorithm, recipe, objectives, evaluations = SCENARIOS[name]
        self.algorithm, self.budget = ALGORITHMS[algorithm], Budget(evaluations=evaluations)
        self.problems = [Problem(generate(Recipe(seed=n, **recipe)), objectives) for n in range(2 * INSTANCES)]
        self.frames = [pilot(problem, _YARDSTICK) if problem.pareto else None for problem in self.problems]
        strong, long = ALGORITHMS["auto"], Budget(evaluations=500_000)
        results = (run(strong, problem, strong.setting(_YARDSTICK), long, 0) for problem in self.problems)
        self.references = [self._value(number, result.trace[-1][1]) for number, result in enumerate(results)]

    def _value(self, instance: int, points: Any) -> float:
        frame = self.frames[instance]
        return -frame.hypervolume(points) if frame else float(points[0, 0])

    def complete(self, point: Setting) -> Setting:
        """The default of `sa` is spelled out as a point of the space, so that every tuner can start from it."""
        steps = {"steps_per_temperature": (self.budget.evaluations or 0) // 100} if self.algorithm.name == "sa" else {}
        return self.algorithm.setting(steps | point).model_dump()

    def cost(self, point: Setting, instance: int, seed: int) -> float:
        """Per cent behind a long run of `auto`."""
        result = run(self.algorithm, self.problems[instance], self.algorithm.setting(point), self.budget, seed)
        reference = self.references[instance]
        return 100 * (self._value(instance, result.trace[-1][1]) - reference) / abs(reference)

    def test(self, point: Setting) -> float:
        pairs = ((INSTANCES + n, 10**6 + seed) for n in range(INSTANCES) for seed in range(TEST_SEEDS))
        return float(np.mean([self.cost(point, *pair) for pair in pairs]))


def racing(scenario: Scenario, runs: int, seed: int) -> Setting:
    course = Course(Space(scenario.algorithm.space), scenario.complete, scenario.complete({}), INSTANCES)
    tuner = Tuner(TuningSpec(runs=runs), course, seed)
    order, steps = np.random.default_rng(seed).permutation(INSTANCES), tuner.steps()
    try:
        request = next(steps)
        while True:
            request = steps.send([scenario.cost(s, order[b % INSTANCES], 1000 * seed + b) for s, b in request])
    except StopIteration:
        assert tuner.leader is not None
        return tuner.leader.setting


def _optuna(scenario: Scenario, runs: int, seed: int, sampler: Any, pruner: Any = None) -> Setting:
    """Starts from the default, as mmal and SMAC do."""
    space, rng = Space(scenario.algorithm.space), np.random.default_rng(seed)
    study = optuna.create_study(sampler=sampler, pruner=pruner)
    default = {name: value for name, value in scenario.complete({}).items() if name in space}
    study.enqueue_trial({n: space[n].choices.index(v) if space[n].choices else v for n, v in default.items()})
    finished = []
    while runs >= INSTANCES:
        trial, costs = study.ask(), []
        point = suggest(trial, space)
        for instance in rng.permutation(INSTANCES).tolist():
            costs.append(scenario.cost(point, instance, 1000 * seed + instance))
            trial.report(costs[-1], instance)
            if pruner and trial.should_prune():
                break
        runs -= len(costs)
        study.tell(trial, float(np.mean(costs)))  # for a pruned trial too, as the pruner's documentation advises
        if len(costs) == INSTANCES:
            finished.append((np.mean(costs), trial.number, point))
    return min(finished)[2]


def tpe(scenario: Scenario, runs: int, seed: int) -> Setting:
    return _optuna(scenario, runs, seed, optuna.samplers.TPESampler(seed=seed))


def wilcoxon(scenario: Scenario, runs: int, seed: int) -> Setting:
    return _optuna(scenario, runs, seed, optuna.samplers.TPESampler(seed=seed), optuna.pruners.WilcoxonPruner())


def random_search(scenario: Scenario, runs: int, seed: int) -> Setting:
    return _optuna(scenario, runs, seed, optuna.samplers.RandomSampler(seed=seed))


def smac(scenario: Scenario, runs: int, seed: int) -> Setting:
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # threads make its small forests several times slower
    import smac as library
    from ConfigSpace import Categorical, ConfigurationSpace, Float, Integer

    space, defaults = ConfigurationSpace(seed=seed), scenario.complete({})
    for name, dimension in scenario.algorithm.space.items():
        if dimension.choices:
            space.add(Categorical(name, dimension.choices, default=defaults[name]))
        else:
            kind = Integer if dimension.integer else Float
            space.add(kind(name, (dimension.low, dimension.high), default=defaults[name], log=dimension.log))

    def plain(configuration: Any) -> Setting:
        return {name: np.asarray(value).item() for name, value in configuration.items()}

    def target(config: Any, instance: str, seed: int = 0) -> float:
        return scenario.cost(plain(config), int(instance), seed)

    with tempfile.TemporaryDirectory() as folder:
        names = [str(number) for number in range(INSTANCES)]
        setup = library.Scenario(
            space, output_directory=Path(folder), n_trials=runs, seed=seed,
            instances=names,
        )  # fmt: skip
        facade = library.AlgorithmConfigurationFacade(setup, target, overwrite=True, logging_level=False)
        facade.optimizer.save = lambda: None  # it would rewrite its whole history after every run
        return plain(facade.optimize())


OURS, THIRD, PLAIN = "mmal", "mmal, a third of the runs", "Optuna TPE"
TUNERS: dict[str, tuple[Callable[[Scenario, int, int], Setting], int]] = {
    OURS: (racing, RUNS),
    THIRD: (racing, RUNS // 3),
    PLAIN: (tpe, RUNS),
    "Optuna TPE with Wilcoxon pruner": (wilcoxon, RUNS),
    "SMAC3": (smac, RUNS),
    "random search": (random_search, RUNS),
    "default setting": (lambda scenario, runs, seed: scenario.complete({}), 0),
}
_scenario = cache(Scenario)


def measure(scenario: str, tuner: str, seed: int) -> float:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    method, runs = TUNERS[tuner]
    return _scenario(scenario).test(method(_scenario(scenario), runs, seed))


def _cell(results: dict[str, list[float]], tuner: str) -> str:
    costs = results[tuner]
    text = f"{np.mean(costs):.2f} ± {np.std(costs, ddof=1) / math.sqrt(len(costs)):.2f}"
    if tuner in (OURS, "default setting"):
        return text
    return f"{text} (p {mannwhitneyu(costs, results[PLAIN if tuner == THIRD else OURS]).pvalue:.2g})"


def main(seeds: int = 10, workers: int = 2, keep: Path | None = None) -> None:
    """Tuners at equal solver runs. With --keep FILE, an interrupted measurement goes on where it stopped."""
    done: dict[str, float] = json.loads(keep.read_text()) if keep and keep.exists() else {}
    tasks = [(s, t, seed) for seed in range(seeds) for s in SCENARIOS for t in TUNERS]
    todo = [task for task in tasks if str(task) not in done]
    with ProcessPoolExecutor(workers) as pool:
        for task, cost in zip(todo, pool.map(measure, *zip(*todo, strict=True)), strict=True):
            done[str(task)] = cost
            if keep:
                keep.write_text(json.dumps(done, indent=0))
    results = {s: {t: [done[str((s, t, seed))] for seed in range(seeds)] for t in TUNERS} for s in SCENARIOS}
    rows = [[tuner, runs, *(_cell(results[s], tuner) for s in SCENARIOS)] for tuner, (_, runs) in TUNERS.items()]
    show(["tuner", "solver runs", *SCENARIOS], rows)
