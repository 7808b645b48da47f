"""A campaign's comparison as a data frame, read from the ledger alone."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mmal_core.bundled import natural
from mmal_core.compiled.struct import Matrix
from mmal_core.errors import InputError
from mmal_core.pareto import METRICS
from tuning.jobs import Case, Setting
from tuning.ledger import Ledger
from tuning.measures import best_fronts, pareto_metrics

KEYS = ("algorithm", "setting", "instance", "seed")
_TIE = 1e-9  # published optima have six decimals


@dataclass(frozen=True)
class Results:
    folder: Path
    outline: dict[str, Any]
    cases: dict[str, Case]
    tuned: dict[str, Setting]
    runs: pd.DataFrame
    """A row for each run. `contestant` names its algorithm and setting; `deviation` is in per cent."""
    best: dict[str, float]
    optima: dict[str, float]
    fronts: dict[str, Matrix]

    @property
    def pareto(self) -> bool:
        return next(iter(self.cases.values())).pareto

    @property
    def failures(self) -> int:
        return int(self.runs["error"].notna().sum())

    @cached_property
    def instances(self) -> list[str]:
        return sorted(self.cases, key=natural)

    @cached_property
    def contestants(self) -> dict[str, tuple[str, str]]:
        """Each one's algorithm and setting."""
        rows = self.runs[["contestant", "algorithm", "setting"]].drop_duplicates().itertuples(index=False)
        return {name: (algorithm, setting) for name, algorithm, setting in rows}

    def setting(self, algorithm: str, which: str) -> Setting:
        """The default or the tuned one, without the parameters that are unset anyway."""
        entry = self.outline["algorithms"][algorithm]
        chosen: Setting = self.tuned[algorithm] if which == "tuned" else entry["default"]
        stated = {*entry["fixed"], *(name for name, value in entry["default"].items() if value is not None)}
        return {name: value for name, value in chosen.items() if value is not None or name in stated}

    def params(self, contestant: str) -> Setting:
        return self.setting(*self.contestants[contestant])

    def deviation(self, values: Any, best: Any) -> Any:
        """Per cent behind the best known. Where that is 0, each unit of the objective counts as 100%."""
        behind = (best - values if self.pareto else values - best) / np.where(best == 0, 1, np.abs(best))
        return 100 * np.where(np.abs(behind) < 10 * _TIE, 0.0, behind)


def load_results(ledger: Ledger) -> Results:
    outline, tuned = ledger.note("outline"), ledger.note("tuned")
    if tuned is None:
        raise InputError(f"{ledger.folder}: its campaign has not finished. Run the same `mmal run` again to go on.")
    fronts = best_fronts(ledger)
    rows = [
        (
            *(run.algorithm, run.setting, run.instance, run.seed, run.outcome.evaluations, run.outcome.seconds),
            *(run.outcome.value, run.outcome.proven, run.outcome.bound, run.outcome.error),
            *map(pareto_metrics(run, fronts).get, METRICS),
        )
        for run in ledger.runs()
    ]
    runs = pd.DataFrame(rows, columns=[*KEYS, "evaluations", "seconds", "value", "proven", "bound", "error", *METRICS])
    runs = runs.astype(dict.fromkeys(["value", "bound", *METRICS], float)).astype({"front_size": "Int64"})
    runs["seconds"] = runs["seconds"].round(6)
    runs["family"] = runs["algorithm"].map({label: entry["family"] for label, entry in outline["algorithms"].items()})
    runs["contestant"] = runs["algorithm"].where(
        ~runs["algorithm"].isin(tuned), runs["algorithm"] + " (" + runs["setting"] + ")"
    )
    cases = {name: ledger.case(key) for name, key in outline["test"].items()}
    optima = {name: case.optimum for name, case in cases.items() if case.optimum is not None}
    optima |= {
        str(name): value for name, value in runs[runs["proven"] == 1].groupby("instance")["value"].first().items()
    }
    best = {str(name): value for name, value in runs.groupby("instance")["value"].min().items()}
    best |= {name: frame.hypervolume(front) for name, front in fronts.items() if (frame := cases[name].frame)}
    results = Results(ledger.folder, outline, cases, tuned, runs, best | optima, optima, fronts)
    runs["deviation"] = results.deviation(runs["value"], runs["instance"].map(results.best))
    return results
