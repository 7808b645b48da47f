"""The command that runs tuners on scenarios, with several amounts of work and several seeds."""

import itertools
import json
import logging
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from benchmarks.tuners import library_tuners, racing_tuners, third_party_targets
from benchmarks.tuners.built_in_targets import built_in
from benchmarks.tuners.curves import Result, draw_curves, show_tables
from benchmarks.tuners.landscapes import landscape
from benchmarks.tuners.mmal_tuner import mmal
from benchmarks.tuners.released_tuner import latest_release
from benchmarks.tuners.scenario import Scenario, TuningResult

_FRONT = ["setups", "usage_variation"]
SCENARIOS: dict[str, Callable[[], Scenario]] = {
    "sa": partial(built_in, "sa", 10_000, family="delay", units=50, stations=8),
    "ga": partial(built_in, "ga", 10_000, family="stoppage", units=60),
    "mohs": partial(built_in, "mohs", 6000, _FRONT, family="level", units=30, models=6),
    "mosa": partial(built_in, "mosa", 10_000, _FRONT, family="level", units=40, models=8),
    "nsga2": partial(built_in, "nsga2", 6000, _FRONT, family="level", units=30, models=6),
    "cadical": third_party_targets.cadical,
    "modcma": third_party_targets.modcma,
    "pymoo": third_party_targets.pymoo,
    "cadical, time": third_party_targets.cadical_time,
    "minisat, time": third_party_targets.minisat_time,
    "calm bowl": partial(landscape, 6, 0, noise=0.03),
    "rippled bowl": partial(landscape, 8, 2, noise=0.15, ripple=0.25),
    "heavy tail": partial(landscape, 7, 5, noise=0.6),
    "very noisy": partial(landscape, 6, 8, noise=1.0, instances=40),
    "diverse instances": partial(landscape, 3, 9, noise=0.2, variety=0.12),
    "30 parameters": partial(landscape, 18, 12, noise=0.15),
}
TUNERS: dict[str, Callable[[Scenario, int, int], TuningResult]] = {
    "mmal": mmal,
    "mmal, no runs cut": partial(mmal, cuts=False),
    "mmal with tpe": partial(mmal, sampler="tpe"),
    "release 0.2": latest_release,
    "irace": racing_tuners.irace,
    "crace": racing_tuners.crace,
    "SMAC3": library_tuners.smac,
    "TPE": library_tuners.tpe,
    "TPE with Wilcoxon pruner": library_tuners.wilcoxon,
    "TPE with Hyperband": library_tuners.hyperband,
    "random search": library_tuners.random_search,
}


@dataclass(frozen=True)
class Suite:
    scenarios: tuple[str, ...]
    tuners: tuple[str, ...]
    work: tuple[int, ...]  # in full runs, or in seconds where running time is tuned


_NAMES = tuple(SCENARIOS)
SUITES = {
    "built-ins": Suite(_NAMES[:5], ("mmal", "release 0.2", "TPE with Hyperband"), (30, 100, 300, 900)),
    "programs": Suite(_NAMES[5:8], ("mmal", *list(TUNERS)[3:]), (250, 500, 1000)),
    "capping": Suite(_NAMES[8:10], ("mmal", "mmal, no runs cut", "irace"), (15, 60)),
    "synthetic": Suite(_NAMES[10:], ("mmal", "release 0.2", "random search"), (250, 1000)),
}


@cache
def _scenario(name: str) -> Scenario:
    return SCENARIOS[name]()


def _measure(task: Result) -> Result:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    scenario = _scenario(task["scenario"])
    result = TUNERS[task["tuner"]](scenario, task["work"], task["seed"])
    cost = round(scenario.test(result.point, task["seed"]), 4)
    return task | {"runs": result.runs, "rounds": result.rounds, "cost": cost}


def _measure_all(tasks: list[Result], workers: int, keep: Path | None) -> list[Result]:
    with ProcessPoolExecutor(workers) as pool:
        futures = {pool.submit(_measure, task): task for task in tasks}
        for done in as_completed(futures):
            if done.exception():  # it is raised below, when the others are kept
                print(f"{futures[done]}: {done.exception()!r}", file=sys.stderr)
            elif keep:
                with keep.open("a") as file:
                    print(json.dumps(done.result()), file=file)
    return [future.result() for future in futures]


def main(
    suite: Annotated[str, typer.Argument(help=", ".join(SUITES))] = "built-ins",
    seeds: int = 10,
    workers: int = 2,
    scenario: Annotated[list[str] | None, typer.Option(help="These in place of the suite's.")] = None,
    tuner: Annotated[list[str] | None, typer.Option(help="These in place of the suite's.")] = None,
    work: Annotated[list[int] | None, typer.Option(help="These in place of the suite's.")] = None,
    keep: Annotated[Path | None, typer.Option(help="A file from which an interrupted measurement resumes.")] = None,
    figure: Annotated[Path | None, typer.Option(help="Draw the curves there.")] = None,
) -> None:
    """Compare the tuners' quality against their work. A seed count of 0 shows only what `--keep` has."""
    chosen = SUITES[suite]
    scenarios, tuners = scenario or list(chosen.scenarios), tuner or list(chosen.tuners)
    kept = [json.loads(line) for line in keep.read_text().splitlines()] if keep and keep.exists() else []
    keys = ("seed", "scenario", "tuner", "work")
    done = {tuple(result[key] for key in keys) for result in kept}
    wanted = itertools.product(range(seeds), scenarios, tuners, work or chosen.work)
    tasks = [dict(zip(keys, task, strict=True)) for task in wanted if task not in done]
    results = pd.DataFrame(kept + _measure_all(tasks, workers, keep))
    results = results[results["scenario"].isin(scenarios) & results["tuner"].isin(tuners)]
    show_tables(results, scenarios, tuners)
    if figure:
        draw_curves(results, scenarios, tuners, figure)
