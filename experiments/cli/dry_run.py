"""What `mmal run --dry-run` prints."""

import logging
import shlex
from dataclasses import asdict
from datetime import timedelta
from typing import Any

from experiments.cli.options import print_json, print_table
from experiments.report.tables import format_cell
from experiments.running.change_notices import Forecast
from experiments.running.estimate import seconds_per_run, solving_seconds, trial_call
from mmal_core.common.cores import usable_cores
from mmal_core.common.errors import format_count, format_names
from tuning.plan import Plan
from tuning.search.spec import tuning_width
from tuning.targets.line_problem import LineProblem

_START_AND_REPORT_SECONDS = 30
_MAX_FILES = 20


def _shipped_files(plan: Plan) -> dict[str, list[str]]:
    """Return the files that are shipped with each of the user's functions and programs."""
    objectives = (
        item.user_objectives
        for item in [*plan.train, *plan.test]
        if isinstance(item, LineProblem) and item.user_objectives
    )
    shipped = {bundle.name: list(bundle.files) for item in objectives for bundle in item.bundles.values()}
    for item in plan.algorithms:
        if item.target.files:
            shipped[item.label if item.family == "program" else item.target.identity["name"]] = list(item.target.files)
    return shipped


def _print_call(call: dict[str, Any]) -> None:
    output = "".join(f"\n  {line}" for line in call["output"].splitlines())
    verdict = "It rejects this setting" if call["cost"] is None else f"The cost is {call['cost']:.15g}"
    print(f"One call, in {call['folder']}:\n  $ {shlex.join(call['command'])}{output}\n{verdict}.\n")


def print_estimate(plan: Plan, forecast: Forecast, workers: int | None, as_json: bool) -> None:
    for warning in plan.warnings:
        logging.getLogger("mmal").warning(warning)
    workers = workers or usable_cores()
    call = trial_call(plan) if plan.scenario else None
    seconds_each = {item.label: call["seconds"] if call else seconds_per_run(plan, item) for item in plan.algorithms}
    cut_runs = 0  # the runs for which a budget of time seems to leave no room
    if call and plan.tuning and plan.tuning_seconds:
        cut_runs = max(0, plan.tuning.total_runs - int(plan.tuning_seconds / call["seconds"]))
    each = {item.label: (plan.runs(item) - cut_runs, seconds_each[item.label]) for item in plan.algorithms}
    runs = sum(count for count, _ in each.values())
    solving = sum(
        item.target.env.cores * solving_seconds(plan, item, seconds_each[item.label]) for item in plan.algorithms
    )
    solving *= min(runs, forecast.new_runs) / (runs + cut_runs)
    seconds = round(solving / workers + _START_AND_REPORT_SECONDS)
    races = plan.tuning if plan.tuning and plan.record.tuning_keys and not plan.tuning.repeats else None
    width = tuning_width(races.total_runs - cut_runs, races.batch) if races else None
    if as_json:
        algorithms = {label: {"runs": count, "seconds_per_run": time} for label, (count, time) in each.items()}
        estimate = {"name": plan.name, "runs": runs, "seconds": seconds, "workers": workers, "algorithms": algorithms}
        estimate |= {"width": width, "files": _shipped_files(plan)}
        print_json(estimate | asdict(forecast) | ({"call": call} if call else {}))
        return
    print(f"{plan.name} is in order: {len(plan.train)} training and {len(plan.test)} test instances.\n")
    if call:
        _print_call(call)
    rows = [[label, f"{count:,}", format_cell(time)] for label, (count, time) in each.items()]
    print_table(["algorithm", "runs", "seconds each"], rows, [False, True, True])
    if shipped := _shipped_files(plan):
        print("", *(f"{name} ships {format_names(files, _MAX_FILES)}." for name, files in shipped.items()), sep="\n")
    exact = ", without the exact methods" if any(time is None for _, time in each.values()) else ""
    new = f" {forecast.new_runs:,} of them new," if forecast.new_runs < runs else ""
    count = f"{'About' if plan.tuning_seconds else 'At most'} {format_count(runs, 'run')}"
    count += " (ten short runs count as one)" if plan.has_short_runs else ""
    duration = timedelta(seconds=seconds)
    print(f"\n{count},{new} in about {duration} on {format_count(workers, 'worker')} like this one{exact}.")
    if width:
        print(f"The tuning of one algorithm can use up to {format_count(width, 'worker')}: that is its width.")
