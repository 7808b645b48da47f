"""A campaign's results as plain files."""

import csv
import json

from experiments.analysis.results import KEYS, Results
from experiments.campaign.yaml_text import as_yaml
from mmal_core.common.files import csv_cell, replacing, write_text
from mmal_core.results.pareto import METRICS


def write_results(results: Results) -> None:
    folder = results.folder
    tuned = {
        label: results.setting(label, "tuned") for label in results.outline["algorithms"] if label in results.tuned
    }
    write_text(folder / "tuned.yaml", as_yaml(tuned, inline=False))
    columns = [*KEYS, "evaluations", "seconds", "value", *(METRICS if results.pareto else ())]
    table = results.runs[columns + ["error"] * bool(results.failures)].astype(object)
    with replacing(folder / "runs.csv") as path, path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(table.columns)
        writer.writerows(map(csv_cell, row) for row in table.where(table.notna(), None).itertuples(index=False))
    with replacing(folder / "solutions.jsonl") as path, path.open("w", encoding="utf-8", newline="") as file:
        for run in results.edition.runs():
            line = {key: getattr(run, key) for key in KEYS} | {"solutions": run.problem.solutions(run.outcome)}
            file.write(json.dumps(line) + "\n")
