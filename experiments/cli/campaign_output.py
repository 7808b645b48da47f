"""What the campaign commands print on standard output."""

import json
import shlex
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from experiments.analysis.classes import class_entries
from experiments.analysis.results import Results
from experiments.analysis.unchanged_files import describe_unchanged_files
from experiments.analysis.verdict import answer, caveats, tuning_gains, verdict
from experiments.analysis.winning_command import winning_command
from experiments.campaign.spec import CampaignSpec, ScenarioSpec
from experiments.cli.options import print_json, print_table
from experiments.export.logs import LOGS, log_files
from experiments.report.tables import display_table, equal_time_table, format_cell, ranking_table
from experiments.studies.claims import Claim
from mmal_core.common.errors import format_count
from tuning.driver import Status


def _ranking_as_json(results: Results) -> object:
    ranked = results.full_ranking.assign(fixed=results.full_ranking["algorithm"].map(results.fixed_values))
    return json.loads(ranked.to_json(orient="records"))


def _tuned_as_json(results: Results, label: str) -> object:
    return results.campaign.algorithms[label].with_sizes(results.tuned[label]) | class_entries(results, label)


def _print_ranking(table: pd.DataFrame, results: Results) -> None:
    table = display_table(table.drop(columns=["family", "± 95%"]), results)
    numeric = [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]
    print_table(list(table.columns), [list(map(format_cell, row)) for row in table.itertuples(index=False)], numeric)


def _print_answer(results: Results, gains: list[str]) -> None:
    """Print the verdict last, where a terminal still shows it."""
    for sentences in filter(None, [gains, caveats(results), verdict(results)]):
        print("", *sentences, sep="\n")
    print()


def reading_options(spec: CampaignSpec | ScenarioSpec, path: Path) -> list[str]:
    """Return the options with which `solve` reads an instance as this campaign does."""
    if isinstance(spec, ScenarioSpec):
        return []
    given = spec.instances.model_dump(include={"cycle_time", "sheet", "encoding"}, exclude_none=True)
    given |= {"line": path.parent / spec.instances.line} if spec.instances.line else {}
    return [word for name, value in given.items() for word in (f"--{name.replace('_', '-')}", str(value))]


def print_outcome(
    results: Results, status: Status, logged: bool, server: str | None, reading: list[str], as_json: bool
) -> None:
    folder, command = shlex.quote(str(results.folder)), winning_command(results, reading, results.folder)
    if as_json:
        print_json(
            {
                "name": results.campaign.name,
                "folder": str(results.folder),
                "edition": results.edition.number,
                "changes": results.edition.changes,
                "runs": status.done,
                "computed": status.computed,
                "retried": status.retried,
                "failed": results.failures,
                "mlflow_complete": logged,
                "answer": " ".join(answer(results)),
                "command": command,
                "warnings": results.campaign.warnings,
                "tuned": {label: _tuned_as_json(results, label) for label in results.tuned},
                "early_ends": results.edition.early_ends,
                "ranking": _ranking_as_json(results),
                "equal_time": results.equal_time and _ranking_as_json(results.equal_time),
            }
        )
        return
    edition = f", edition {results.edition.number}" if results.edition.number > 1 else ""
    print(f"\n{results.campaign.name}{edition}: {format_count(status.done, 'run')}, {status.computed:,} of them new.")
    if status.retried:
        print(f"{format_count(status.retried, 'run')} that had failed got another try.")
    if not status.computed and (watched := describe_unchanged_files(results)):
        print(watched)
    if not results.scenario:
        print()
        _print_ranking(ranking_table(results), results)
    if equal := results.equal_time:
        print("\nAt equal time, against the same best known values (a deviation below 0 beats them):\n")
        _print_ranking(equal_time_table(equal), equal)
    _print_answer(results, tuning_gains(results))
    print(f"Report:     {results.folder / 'report.html'}")
    if log_files(results):
        print(f"Logs:       {results.folder / LOGS} (what your code printed, and how it failed)")
    print(f"MLflow:     {server or f'mmal ui {folder}'}")
    print(f"Check it:   mmal verify {folder}")
    if command:
        print(f"The winner: {command}")


def print_comparison(results: Results, report: Path, as_json: bool) -> None:
    if as_json:
        document = {"folder": str(results.folder), "answer": " ".join(answer(results))}
        print_json(document | {"warnings": results.campaign.warnings, "ranking": _ranking_as_json(results)})
        return
    _print_ranking(ranking_table(results), results)
    _print_answer(results, [])
    print(f"Report: {report}")


def print_verdicts(verdicts: dict[str, list[Claim]], out: Path, as_json: bool) -> None:
    if as_json:
        print_json({name: [asdict(claim) for claim in claims] for name, claims in verdicts.items()})
        return
    for name, claims in verdicts.items():
        print(f"\n{name}: {out / name / 'report.html'}\n")
        print_table(["claim", "verdict"], [[claim.claim, claim.verdict] for claim in claims])
    print(f"\nMLflow: mmal ui {shlex.quote(str(out))}")
