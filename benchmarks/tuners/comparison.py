"""Every tuner on every scenario, with several seeds, and the table of it."""

import json
import logging
import math
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from scipy.stats import mannwhitneyu

from benchmarks.tables import show
from benchmarks.tuners import foreign_targets, libraries, racers
from benchmarks.tuners.landscapes import landscape
from benchmarks.tuners.ours import mmal
from benchmarks.tuners.own_targets import built_in
from benchmarks.tuners.released import release
from benchmarks.tuners.scenario import Found, Scenario

RUNS = 1000
_FRONT = ["setups", "usage_variation"]
REPORTED: dict[str, Callable[[], Scenario]] = {
    "cadical": foreign_targets.cadical,
    "modcma": foreign_targets.modcma,
    "pymoo": foreign_targets.pymoo,
    "gasa": partial(built_in, "gasa", 5000, family="delay", units=30, stations=8),
}
DEVELOPED_ON: dict[str, Callable[[], Scenario]] = {
    "ga": partial(built_in, "ga", 5000, family="stoppage", units=50),
    "mohs": partial(built_in, "mohs", 4000, _FRONT, family="level", units=30, models=8),
    "calm bowl": partial(landscape, 6, 0, noise=0.03),
    "rippled bowl": partial(landscape, 8, 2, noise=0.15, ripple=0.25),
    "heavy tail": partial(landscape, 7, 5, noise=0.6),
    "very noisy": partial(landscape, 6, 8, noise=1.0, instances=40),
    "diverse instances": partial(landscape, 3, 9, noise=0.2, variety=0.12),
    "30 parameters": partial(landscape, 18, 12, noise=0.15),
}
OURS, HALF, IRACE, SMAC, RANDOM = "mmal", "mmal, half the runs", "irace", "SMAC3", "random search"
TUNERS: dict[str, tuple[Callable[[Scenario, int, int], Found], int]] = {
    OURS: (mmal, RUNS),
    HALF: (mmal, RUNS // 2),
    "release 0.1": (release, RUNS),
    IRACE: (racers.irace, RUNS),
    "crace": (racers.crace, RUNS),
    SMAC: (libraries.smac, RUNS),
    "Optuna TPE": (libraries.tpe, RUNS),
    "Optuna TPE with Wilcoxon pruner": (libraries.wilcoxon, RUNS),
    RANDOM: (libraries.random_search, RUNS),
}
Result = dict[str, Any]


@cache
def _scenario(name: str) -> Scenario:
    return (REPORTED | DEVELOPED_ON)[name]()


def _measure(task: Result) -> Result:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    scenario, (tuner, runs) = _scenario(task["scenario"]), TUNERS[task["tuner"]]
    found = tuner(scenario, runs, task["seed"])
    return task | {"runs": found.runs, "rounds": found.rounds, "cost": round(scenario.test(found.point), 4)}


def _cell(results: list[Result], scenario: str, tuner: str) -> str:
    def costs_of(tuner: str) -> list[float]:
        return [result["cost"] for result in results if (result["scenario"], result["tuner"]) == (scenario, tuner)]

    costs, rivals = costs_of(tuner), costs_of(IRACE if tuner == HALF else OURS)
    text = f"{np.mean(costs):.2f} ± {np.std(costs, ddof=1) / math.sqrt(len(costs)):.2f}"
    return f"{text} (p {mannwhitneyu(costs, rivals).pvalue:.2g})" if rivals and tuner != OURS else text


def _row(results: list[Result], scenarios: list[str], tuner: str) -> list[str]:
    own = [result for result in results if result["tuner"] == tuner]
    runs, rounds = ([result[name] for result in own] for name in ("runs", "rounds"))
    cells = (_cell(results, scenario, tuner) for scenario in scenarios)
    return [tuner, f"{np.mean(runs):,.0f}", "" if None in rounds else f"{np.mean(rounds):,.0f}", *cells]


def main(
    seeds: int = 10,
    smac_seeds: int = 3,
    workers: int = 2,
    developed_on: Annotated[bool, typer.Option(help="The scenarios on which the method was developed.")] = False,
    scenario: Annotated[list[str] | None, typer.Option(help="Only these.")] = None,
    tuner: Annotated[list[str] | None, typer.Option(help="Only these.")] = None,
    keep: Annotated[Path | None, typer.Option(help="A file from which an interrupted measurement goes on.")] = None,
) -> None:
    """Tuners at equal runs."""
    scenarios, tuners = scenario or list(DEVELOPED_ON if developed_on else REPORTED), tuner or list(TUNERS)
    kept = [json.loads(line) for line in keep.read_text().splitlines()] if keep and keep.exists() else []
    tasks = [
        {"scenario": scenario, "tuner": name, "seed": seed}
        for seed in range(seeds)
        for scenario in scenarios
        for name in tuners
        if name != SMAC or seed < smac_seeds
    ]
    results = [result for result in kept if any(task.items() <= result.items() for task in tasks)]
    todo = [task for task in tasks if not any(task.items() <= result.items() for result in results)]
    with ProcessPoolExecutor(workers) as pool:
        futures = [pool.submit(_measure, task) for task in todo]
        for done in as_completed(futures):
            if done.exception():  # it is raised below, when the others are kept
                print(f"{todo[futures.index(done)]}: {done.exception()!r}", file=sys.stderr)
            elif keep:
                with keep.open("a") as file:
                    print(json.dumps(done.result()), file=file)
    results += [future.result() for future in futures]
    defaults = (f"{s.test(s.default):.2f}" if s.default else "" for s in map(_scenario, scenarios))
    rows = [_row(results, scenarios, name) for name in tuners]
    show(["tuner", "runs", "rounds", *scenarios], [*rows, ["the default", "", "", *defaults]])
