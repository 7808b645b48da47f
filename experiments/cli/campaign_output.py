"""What the campaign commands print on standard output."""

import json
import logging
import os
import shlex
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path

import pandas as pd

from experiments.analysis.logs import LOGS, log_files
from experiments.analysis.results import Results
from experiments.analysis.verdict import answer, tuning_gains, winning_command
from experiments.campaign.estimate import seconds_per_run, solving_seconds
from experiments.campaign.notices import Forecast
from experiments.campaign.spec import CampaignSpec
from experiments.cli.options import print_json, print_table
from experiments.report.tables import equal_time_table, printed, ranking_table, shown
from experiments.studies.claims import Claim
from tuning.driver import Status
from tuning.plan import Plan
from tuning.targets.line_problem import as_line

_START_AND_REPORT_SECONDS = 30
_MOST_FILES = 20


def _shipped(plan: Plan) -> dict[str, list[str]]:
    """The files of each of the user's functions."""
    owns = (own for problem in [*plan.train, *plan.test] if (own := as_line(problem).own))
    objectives = {bundle.name: list(bundle.files) for own in owns for bundle in own.bundles.values()}
    targets = (algorithm.target for algorithm in plan.algorithms)
    return objectives | {target.identity["name"]: list(target.files) for target in targets if target.files}


def _few(names: list[str]) -> str:
    return ", ".join(names[:_MOST_FILES]) + f" and {len(names) - _MOST_FILES:,} more" * (len(names) > _MOST_FILES)


def print_estimate(plan: Plan, forecast: Forecast, workers: int | None, as_json: bool) -> None:
    for warning in plan.warnings:
        logging.getLogger("mmal").warning(warning)
    workers = workers or os.cpu_count() or 1
    each = {item.label: (plan.runs(item), seconds_per_run(plan, item)) for item in plan.algorithms}
    runs = sum(count for count, _ in each.values())
    solving = sum(solving_seconds(plan, item, each[item.label][1]) for item in plan.algorithms)
    solving *= forecast.new_runs / runs
    seconds = round(solving / workers + _START_AND_REPORT_SECONDS)
    if as_json:
        algorithms = {label: {"runs": count, "seconds_per_run": time} for label, (count, time) in each.items()}
        estimate = {"name": plan.name, "runs": runs, "seconds": seconds, "workers": workers, "algorithms": algorithms}
        print_json(estimate | asdict(forecast) | {"files": _shipped(plan)})
        return
    print(f"{plan.name} is in order: {len(plan.train)} training and {len(plan.test)} test instances.\n")
    rows = [[label, f"{count:,}", shown(time)] for label, (count, time) in each.items()]
    print_table(["algorithm", "runs", "seconds each"], rows, [False, True, True])
    if shipped := _shipped(plan):
        print("", *(f"{name} ships {_few(files)}." for name, files in shipped.items()), sep="\n")
    exact = ", without the exact methods" if any(time is None for _, time in each.values()) else ""
    new = f" {forecast.new_runs:,} of them new," if forecast.new_runs < runs else ""
    duration = timedelta(seconds=seconds)
    print(f"\nAt most {runs:,} runs,{new} in about {duration} on {workers} workers like this one{exact}.")


def _ranking_as_json(results: Results) -> object:
    return json.loads(
        results.ranking.assign(fixed=results.ranking["algorithm"].map(results.fixed_values)).to_json(orient="records")
    )


def _print_ranking(table: pd.DataFrame, results: Results) -> None:
    table = printed(table.drop(columns=["family", "± 95%"]), results)
    numeric = [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]
    print_table(list(table.columns), [list(map(shown, row)) for row in table.itertuples(index=False)], numeric)


def reading_options(spec: CampaignSpec, path: Path) -> list[str]:
    """With which `solve` reads an instance as the campaign in this file does."""
    given = spec.instances.model_dump(include={"cycle_time", "sheet", "encoding"}, exclude_none=True)
    given |= {"line": path.parent / spec.instances.line} if spec.instances.line else {}
    return [word for name, value in given.items() for word in (f"--{name.replace('_', '-')}", str(value))]


def print_outcome(
    results: Results, status: Status, logged: bool, server: str | None, reading: list[str], as_json: bool
) -> None:
    folder = shlex.quote(str(results.folder))
    if as_json:
        print_json(
            {
                "name": results.outline["name"],
                "folder": str(results.folder),
                "edition": results.edition.number,
                "changes": results.edition.changes,
                "runs": status.done,
                "computed": status.computed,
                "failed": results.failures,
                "mlflow_complete": logged,
                "answer": " ".join(answer(results)),
                "warnings": results.outline["warnings"],
                "tuned": results.tuned,
                "ranking": _ranking_as_json(results),
                "equal_time": results.equal_time and _ranking_as_json(results.equal_time),
            }
        )
        return
    edition = f", edition {results.edition.number}" if results.edition.number > 1 else ""
    print(f"\n{results.outline['name']}{edition}: {status.done:,} runs, {status.computed:,} of them new.\n")
    _print_ranking(ranking_table(results), results)
    if equal := results.equal_time:
        print("\nAt equal time, against the same best known values (a deviation below 0 beats them):\n")
        _print_ranking(equal_time_table(equal), equal)
    print("", *answer(results), *tuning_gains(results), "", sep="\n")
    print(f"Report:     {results.folder / 'report.html'}")
    if log_files(results):
        print(f"Logs:       {results.folder / LOGS} (what your code printed, and its tracebacks)")
    print(f"MLflow:     {server or f'mmal ui {folder}'}")
    print(f"Check it:   mmal verify {folder}")
    if results.failures < len(results.runs):
        print(f"The winner: {winning_command(results, reading)}")


def print_verdicts(verdicts: dict[str, list[Claim]], out: Path, as_json: bool) -> None:
    if as_json:
        print_json({name: [asdict(claim) for claim in claims] for name, claims in verdicts.items()})
        return
    for name, claims in verdicts.items():
        print(f"\n{name}: {out / name / 'report.html'}\n")
        print_table(["claim", "verdict"], [[claim.claim, claim.verdict] for claim in claims])
    print(f"\nMLflow: mmal ui {shlex.quote(str(out))}")
