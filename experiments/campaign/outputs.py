"""The plain files of a campaign's folder."""

import csv
import json
import os
from pathlib import Path
from typing import Any

import yaml

from experiments.analysis.results import KEYS, Results
from experiments.campaign.cases import expand
from experiments.campaign.spec import FORMAT, CampaignSpec, Demands, Generated
from mmal_core.bundled import bundled
from mmal_core.files import csv_cell, replacing, write_text
from mmal_core.pareto import METRICS
from mmal_core.space import Dimension
from tuning.ledger import Ledger
from tuning.plan import Entry, Plan

_WRITTEN = "# Written by mmal: the campaign with every default filled in.\n"


class _Dumper(yaml.SafeDumper):
    """Quotes text that would be read back as a number, such as 1e3."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_str(self, data: str) -> yaml.ScalarNode:
        style = None if data[:1].isalpha() else "'"
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)


_Dumper.add_representer(str, _Dumper.represent_str)


def as_yaml(document: Any, inline: bool = True) -> str:
    plain = json.loads(json.dumps(document))
    style = None if inline else False
    return yaml.dump(plain, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=style, width=110)


def _dimension(item: Dimension) -> dict[str, Any]:
    values = {"choices": item.choices} if item.choices else {"low": item.low, "high": item.high, "log": item.log}
    return values | ({"when": item.when} if item.when else {})


def write_campaign(spec: CampaignSpec, plan: Plan, source: Path, folder: Path) -> None:
    """Its paths lead from the folder, so it can be run there. A user's own file of that name is left alone."""
    target = folder / "campaign.yaml"
    if target.exists() and (target.samefile(source) or not target.read_bytes().startswith(_WRITTEN.encode())):
        return

    def moved(path: str) -> str:
        return os.path.relpath((source.parent / path).resolve(), folder.resolve())

    def sources(items: tuple[Any, ...]) -> list[Any]:
        listed: list[Any] = []
        for item in items:
            if isinstance(item, Generated):
                listed.append(item.model_dump(exclude_none=True))
            elif isinstance(item, Demands):
                listed += [{"file": file, "demands": item.demands} for file in sources((item.file,))]
            else:
                matches = expand(item, source.parent.absolute())
                listed += [name if name in bundled() else moved(name) for name in matches]
        return listed

    def algorithm(entry: Entry) -> dict[str, Any]:
        use = moved(entry.use) if entry.method.plugin else entry.use
        limit = {"time_limit": entry.method.time_limit} if entry.method.plugin else {}
        space = {"space": {name: _dimension(item) for name, item in entry.space.items()}} if entry.space else {}
        fixed = {name: value for name, value in entry.complete({}).items() if name not in entry.space}
        return {"use": use, "tune": bool(entry.space), **limit, **space, "fixed": fixed}

    given = spec.instances
    document: dict[str, Any] = spec.model_dump(exclude_none=True, exclude={"instances": {"train", "test"}}) | {
        "format": FORMAT
    }
    document["instances"] |= {"train": sources(given.train), "test": sources(given.test)}
    document["instances"] |= {"line": moved(given.line)} if given.line else {}
    document["algorithms"] = {entry.label: algorithm(entry) for entry in plan.entries}
    write_text(target, _WRITTEN + as_yaml(document))


def write_results(ledger: Ledger, results: Results) -> None:
    folder = ledger.folder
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
        for run in ledger.runs():
            solutions = [solution.to_dict() for solution in run.outcome.solutions(run.case)]
            line = {key: getattr(run, key) for key in KEYS} | {"solutions": solutions}
            file.write(json.dumps(line) + "\n")
