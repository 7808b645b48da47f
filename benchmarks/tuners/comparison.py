"""The command that runs every tuner on every scenario, with several seeds, and prints the table."""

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
from benchmarks.tuners import library_tuners, racing_tuners, third_party_targets
from benchmarks.tuners.built_in_targets import built_in
from benchmarks.tuners.landscapes import landscape
from benchmarks.tuners.mmal_tuner import mmal
from benchmarks.tuners.released_tuner import latest_release
from benchmarks.tuners.scenario import Scenario, TuningResult

RUNS = 1000
_FRONT = ["setups", "usage_variation"]
REPORTED: dict[str, Callable[[], Scenario]] = {
    "cadical": third_party_targets.cadical,
    "modcma": third_party_targets.modcma,
    "pymoo": third_party_targets.pymoo,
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
MMAL, HALF, RELEASE, IRACE, SMAC = "mmal", "mmal, half the runs", "latest release", "irace", "SMAC3"
TUNERS: dict[str, tuple[Callable[[Scenario, int, int], TuningResult], int]] = {
    MMAL: (mmal, RUNS),
    HALF: (mmal, RUNS // 2),
    RELEASE: (latest_release, RUNS),
    IRACE: (racing_tuners.irace, RUNS),
    "crace": (racing_tuners.crace, RUNS),
    SMAC: (library_tuners.smac, RUNS),
    "Optuna TPE": (library_tuners.tpe, RUNS),
    "Optuna TPE with Wilcoxon pruner": (library_tuners.wilcoxon, RUNS),
    "random search": (library_tuners.random_search, RUNS),
}
Result = dict[str, Any]


@cache
def _scenario(name: str) -> Scenario:
    return (REPORTED | DEVELOPED_ON)[name]()


def _measure(task: Result) -> Result:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    scenario, (tuner, runs) = _scenario(task["scenario"]), TUNERS[task["tuner"]]
    result = tuner(scenario, runs, task["seed"])
    return task | {"runs": result.runs, "rounds": result.rounds, "cost": round(scenario.test(result.point), 4)}


def _cell(results: list[Result], scenario: str, tuner: str) -> str:
    def test_costs(tuner: str) -> list[float]:
        return [result["cost"] for result in results if (result["scenario"], result["tuner"]) == (scenario, tuner)]

    costs, rivals = test_costs(tuner), test_costs(IRACE if tuner == HALF else MMAL)
    text = f"{np.mean(costs):.2f} ± {np.std(costs, ddof=1) / math.sqrt(len(costs)):.2f}"
    return f"{text} (p {mannwhitneyu(costs, rivals).pvalue:.2g})" if rivals and tuner != MMAL else text


def _row(results: list[Result], scenarios: list[str], tuner: str) -> list[str]:
    tunings = [result for result in results if result["tuner"] == tuner]
    runs, rounds = ([result[name] for result in tunings] for name in ("runs", "rounds"))
    cells = (_cell(results, scenario, tuner) for scenario in scenarios)
    return [tuner, f"{np.mean(runs):,.0f}", "" if None in rounds else f"{np.mean(rounds):,.0f}", *cells]


def main(
    seeds: int = 10,
    smac_seeds: int = 3,
    workers: int = 2,
    developed_on: Annotated[bool, typer.Option(help="The scenarios on which the method was developed.")] = False,
    scenario: Annotated[list[str] | None, typer.Option(help="Only these.")] = None,
    tuner: Annotated[list[str] | None, typer.Option(help="Only these.")] = None,
    keep: Annotated[Path | None, typer.Option(help="A file from which an interrupted measurement resumes.")] = None,
) -> None:
    """Compare tuners at equal runs."""
    scenarios = scenario or list(DEVELOPED_ON if developed_on else REPORTED)
    tuners = tuner or [name for name in TUNERS if name != RELEASE]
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
