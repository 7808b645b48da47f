"""An edition's comparison as a data frame, read from the ledger alone."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis.ranking import by_instance, ranking
from experiments.analysis.statistics import Tests, compare
from mmal_core.common.space import Setting
from mmal_core.compiled.struct import Matrix
from mmal_core.instances.bundled import natural
from mmal_core.results.pareto import METRICS
from tuning.ledger.editions import Edition
from tuning.ledger.records import best_of
from tuning.targets.line_problem import LineProblem, as_line

KEYS = ("algorithm", "setting", "instance", "seed")
_TIE = 1e-9  # published optima have six decimals


@dataclass(frozen=True)
class Results:
    folder: Path
    """Where its files go."""
    outline: dict[str, Any]
    problems: dict[str, LineProblem]
    """Those of the test, by name."""
    tuned: dict[str, Setting]
    runs: pd.DataFrame
    """A row for each run. `contestant` names its algorithm and setting; `deviation` is in per cent."""
    best: dict[str, float]
    optima: dict[str, float]
    fronts: dict[str, Matrix]
    edition: Edition

    @property
    def cases(self) -> dict[str, LineProblem]:
        """The name under which studies know `problems`."""
        return self.problems

    @property
    def pareto(self) -> bool:
        return next(iter(self.problems.values())).pareto

    @property
    def failures(self) -> int:
        return int(self.runs["error"].notna().sum())

    @cached_property
    def instances(self) -> list[str]:
        return sorted(self.problems, key=natural)

    @cached_property
    def contestants(self) -> dict[str, tuple[str, str]]:
        """Each one's algorithm and setting."""
        rows = self.runs[["contestant", "algorithm", "setting"]].drop_duplicates().itertuples(index=False)
        return {name: (algorithm, setting) for name, algorithm, setting in rows}

    @cached_property
    def _by_instance(self) -> pd.DataFrame:
        return by_instance(self.runs, self.instances)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """A row for each contestant, the best first."""
        return ranking(self.runs, self._by_instance)

    @cached_property
    def tests(self) -> Tests:
        return compare(self._by_instance)

    def setting(self, algorithm: str, which: str) -> Setting:
        """The default or the tuned one, without the parameters that are unset anyway."""
        planned = self.outline["algorithms"][algorithm]
        chosen: Setting = self.tuned[algorithm] if which == "tuned" else planned["default"]
        stated = {*planned["fixed"], *(name for name, value in planned["default"].items() if value is not None)}
        return {name: value for name, value in chosen.items() if value is not None or name in stated}

    def params(self, contestant: str) -> Setting:
        return self.setting(*self.contestants[contestant])

    def deviation(self, values: Any, best: Any) -> Any:
        """Per cent behind the best known. Where that is 0, each unit of the objective counts as 100%."""
        behind = (best - values if self.pareto else values - best) / np.where(best == 0, 1, np.abs(best))
        return 100 * np.where(np.abs(behind) < 10 * _TIE, 0.0, behind)


def load_results(edition: Edition, folder: Path) -> Results:
    outline, tuned = edition.outline, edition.tuned
    problems = {name: as_line(edition.problems[name]) for name in outline["test"]}
    fronts = best_of(edition.runs(ordered=False))
    rows = [
        (
            *(run.algorithm, run.setting, run.instance, run.seed, run.outcome.evaluations, run.outcome.seconds),
            *(run.outcome.value, run.outcome.proven, run.outcome.bound, run.outcome.error),
            *map(problems[run.instance].pareto_metrics(run.outcome, fronts.get(run.instance)).get, METRICS),
        )
        for run in edition.runs()
    ]
    runs = pd.DataFrame(rows, columns=[*KEYS, "evaluations", "seconds", "value", "proven", "bound", "error", *METRICS])
    runs = runs.astype(dict.fromkeys(["value", "bound", *METRICS], float)).astype({"front_size": "Int64"})
    runs["seconds"] = runs["seconds"].round(6)
    runs["family"] = runs["algorithm"].map(
        {label: planned["family"] for label, planned in outline["algorithms"].items()}
    )
    runs["contestant"] = runs["algorithm"].where(
        ~runs["algorithm"].isin(tuned), runs["algorithm"] + " (" + runs["setting"] + ")"
    )
    optima = {name: problem.optimum for name, problem in problems.items() if problem.optimum is not None}
    optima |= {
        str(name): value for name, value in runs[runs["proven"] == 1].groupby("instance")["value"].first().items()
    }
    best = {str(name): value for name, value in runs.groupby("instance")["value"].min().items()}
    best |= {name: frame.hypervolume(front) for name, front in fronts.items() if (frame := problems[name].frame)}
    results = Results(folder, outline, problems, tuned, runs, best | optima, optima, fronts, edition)
    runs["deviation"] = results.deviation(runs["value"], runs["instance"].map(results.best))
    return results
