"""A campaign's results as plain files. Every number in the report can be recomputed from them."""

import csv
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.analysis.ablation import ablation_steps
from experiments.analysis.classes import class_entries
from experiments.analysis.convergence import curves
from experiments.analysis.leaders import leaders
from experiments.analysis.provisional import OPENING
from experiments.analysis.results import Results
from experiments.analysis.run_tables import KEYS
from experiments.analysis.trials import trial_columns, trial_rows, tuning_runs
from experiments.export.logs import write_logs
from experiments.export.optuna_log import write_studies
from experiments.export.yaml_text import as_yaml
from mmal_core.common.files import atomic_write, escape_formula, write_text
from mmal_core.results.pareto import METRICS

_CURVE = ("evaluations", "seconds", "value", "deviation")


def _write_rows(path: Path, header: Iterable[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a CSV file. The caller has passed the rows' text through `escape_formula`."""
    with atomic_write(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(escape_formula, header))
        writer.writerows(rows)


def write_table(path: Path, table: pd.DataFrame) -> None:
    cells = table.astype(object).where(table.notna(), None)
    rows = (list(map(escape_formula, row)) for row in cells.itertuples(index=False))
    _write_rows(path, map(str, table.columns), rows)


def _run_table(results: Results, runs: pd.DataFrame) -> pd.DataFrame:
    metrics = METRICS if results.pareto else ()
    error = ["error"] if runs["error"].notna().any() else []
    anytime = ["anytime"] if results.campaign.anytime else []
    classes = ["class"] if results.campaign.classes else []
    return runs[[*KEYS, "evaluations", "seconds", "value", *metrics, *error, "deviation", *anytime, *classes]]


def _curve_rows(results: Results) -> Iterator[Sequence[Any]]:
    for run, curve in curves(results):
        keys = [escape_formula(getattr(run, key)) for key in KEYS]
        for evaluations, *rest in zip(*(curve[name].tolist() for name in _CURVE), strict=True):
            yield [*keys, int(evaluations), *rest]


def _best_known(results: Results) -> pd.DataFrame:
    rows = []
    for name in results.instances:
        best, source = results.best.get(name, float("nan")), results.sources.get(name, "best run")
        divisor = abs(best) or results.problems[name].rounding_scale
        source = "all fronts together" if results.pareto and source == "best run" else source
        if results.indicator:
            best = results.best_indicators.get(name, float("nan"))
            source, divisor = source if results.indicator == "igd_plus" else "best run", abs(best) or 1
        rows.append((name, best, source, divisor, name in results.approximated))
    return pd.DataFrame(rows, columns=["instance", "best_known", "source", "divisor", "approximated"])


def _write_data(results: Results, folder: Path) -> None:
    """Write the files of report/data. A file has no rows if the campaign had no such part."""
    equal = results.equal_time_runs
    allowed = equal["instance"].map(results.allowed_seconds)
    tables = {
        "best_known": _best_known(results),
        "equal_time_runs": _run_table(results, equal).assign(budget=equal["budget"], allowed_seconds=allowed),
        "ablation_runs": _run_table(results, results.ablation_runs),
        "ablation": ablation_steps(results),
        "tuning_runs": tuning_runs(results),
        "leaders": leaders(results),
    }
    for name, table in tables.items():
        write_table(folder / f"{name}.csv", table)
    columns = trial_columns(results)
    trials = ([escape_formula(row.get(column)) for column in columns] for row in trial_rows(results))
    _write_rows(folder / "trials.csv", columns, trials)
    _write_rows(folder / "curves.csv", [*KEYS, *_CURVE], _curve_rows(results))


def _solution_lines(results: Results) -> Iterator[dict[str, Any]]:
    for run in results.edition.runs():
        yield {key: getattr(run, key) for key in KEYS} | {"solutions": run.problem.solutions(run.outcome)}
    for keys in json.loads(results.published[list(KEYS)].to_json(orient="records")):
        yield keys | {"solutions": []}


def write_exports(results: Results) -> None:
    folder, labels = results.folder, (label for label in results.campaign.algorithms if label in results.tuned)
    tuned = {label: results.setting(label, "tuned") | class_entries(results, label) for label in labels}
    comment = f"# {OPENING}\n" if results.provisional else ""
    write_text(folder / "tuned.yaml", comment + as_yaml(tuned, inline=False))
    write_table(folder / "runs.csv", _run_table(results, results.all_runs))
    with atomic_write(folder / "solutions.jsonl") as path, path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(json.dumps(line) + "\n" for line in _solution_lines(results))
    _write_data(results, folder / "report" / "data")


def write_results(results: Results) -> None:
    write_exports(results)
    write_logs(results)
    write_studies(results)
