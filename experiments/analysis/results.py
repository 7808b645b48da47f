"""An edition's comparison as a data frame, read from the ledger alone."""

import itertools
import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from experiments.analysis.fronts import best_fronts
from experiments.analysis.ranking import RANKING_COLUMNS, add_duplicates, by_instance, ranking
from experiments.analysis.statistics import Tests, compare
from mmal_core.common.budget import Budget
from mmal_core.common.space import Setting
from mmal_core.common.values import format_value
from mmal_core.compiled.struct import Matrix
from mmal_core.instances.bundled import natural_sort_key
from mmal_core.results.pareto import METRICS, is_approximated
from tuning.ledger.campaign_record import CampaignRecord
from tuning.ledger.editions import Edition
from tuning.ledger.provisional import ProvisionalEdition
from tuning.ledger.records import Phase, RunRecord
from tuning.targets.anytime import Goal
from tuning.targets.line_problem import LineProblem, as_line_problem
from tuning.targets.protocol import Problem

KEYS = ("algorithm", "setting", "instance", "seed")
_TOLERANCE = 1e-8  # of the best known value; published optima have six decimals


@dataclass(frozen=True)
class Results:
    """A campaign's results. The study kit exports this class, so its names are public."""

    folder: Path
    campaign: CampaignRecord
    problems: dict[str, Problem]
    """These are the test problems, by name. A scenario may have none."""
    tuned: dict[str, Setting]
    runs: pd.DataFrame
    """Each row is a run. `contestant` names its algorithm and setting, and `deviation` is in per cent."""
    best: dict[str, float]
    optima: dict[str, float]
    fronts: dict[str, Matrix]
    edition: Edition
    equal_time_runs: pd.DataFrame
    ablation_runs: pd.DataFrame
    """These two tables are like `runs`, with deviations from the same best known values."""
    allowed_seconds: dict[str, float]
    """This maps each instance to the time of a run in the comparison at equal time."""
    duplicates: dict[str, str]
    """This maps a contestant to an earlier one with the same jobs. Only the earlier one counts in ranks and tests."""

    @cached_property
    def outline(self) -> dict[str, Any]:
        """Return the campaign as plain data, as users' studies read it."""
        return dict(json.loads(json.dumps(self.campaign.model_dump())))

    @cached_property
    def cases(self) -> dict[str, LineProblem]:
        """Return the test problems as assembly-line problems, which a scenario's are not."""
        return {name: as_line_problem(problem) for name, problem in self.problems.items()}

    @property
    def scenario(self) -> bool:
        return self.campaign.scenario is not None

    @property
    def provisional(self) -> bool:
        """Tell whether the campaign has yet to finish."""
        return isinstance(self.edition, ProvisionalEdition)

    def has_default(self, algorithm: str) -> bool:
        return self.campaign.algorithms[algorithm].default is not None

    @property
    def pareto(self) -> bool:
        return next(iter(self.edition.problems.values())).maximised

    @property
    def failures(self) -> int:
        return int(self.runs["error"].notna().sum())

    @property
    def any_ended(self) -> bool:
        return self.failures < len(self.runs)

    @cached_property
    def instances(self) -> list[str]:
        return sorted(self.problems, key=natural_sort_key)

    @cached_property
    def approximated(self) -> list[str]:
        """Return the instances whose best hypervolume is an approximation."""
        return [name for name in self.instances if name in self.fronts and is_approximated(self.fronts[name])]

    @property
    def measure(self) -> str:
        """Return the word for what a run's `value` measures."""
        if self.approximated:
            return "approximate hypervolume"
        if self.pareto:
            return "hypervolume"
        return "cost" if self.scenario else "value"

    @cached_property
    def contestants(self) -> dict[str, tuple[str, str]]:
        """Return each contestant's algorithm and setting."""
        rows = self.runs[["contestant", "algorithm", "setting"]].drop_duplicates().itertuples(index=False)
        return {name: (algorithm, setting) for name, algorithm, setting in rows}

    def contestant_of(self, run: RunRecord) -> str:
        return _contestant_name(run, self.tuned)

    def kept_default(self, algorithm: str) -> bool:
        """Return whether tuning chose the algorithm's default setting."""
        default, tuned = f"{algorithm} (default)", f"{algorithm} (tuned)"
        return self.duplicates.get(tuned) == self.duplicates.get(default, default)

    @cached_property
    def listed(self) -> list[str]:
        """Return the contestants that readers see: all but the tuned settings that equal their defaults."""
        return [
            name
            for name, (algorithm, setting) in self.contestants.items()
            if not (setting == "tuned" and self.kept_default(algorithm))
        ]

    @cached_property
    def twins(self) -> dict[str, str]:
        """Return the duplicates that are listed, since the campaign gives them labels of their own."""
        return {name: first for name, first in self.duplicates.items() if name in self.listed}

    @cached_property
    def distinct_runs(self) -> pd.DataFrame:
        return self.runs[~self.runs["contestant"].isin(list(self.duplicates))]

    @cached_property
    def by_instance(self) -> pd.DataFrame:
        return by_instance(self.distinct_runs, self.instances)

    @cached_property
    def distinct_ranking(self) -> pd.DataFrame:
        return ranking(self.distinct_runs, self.by_instance)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Return a row for each listed contestant, the best first."""
        if not self.problems:
            return pd.DataFrame(columns=RANKING_COLUMNS)
        return add_duplicates(self.distinct_ranking, self.twins, self.contestants)

    @cached_property
    def tests(self) -> Tests:
        return replace(compare(self.by_instance), duplicates=self.duplicates)

    @cached_property
    def equal_time(self) -> Self | None:
        """Return the results of the comparison at equal time, if there was one."""
        return replace(self, runs=self.equal_time_runs) if self.campaign.equal_time else None

    @cached_property
    def at_end(self) -> Self | None:
        """Return the results by each run's final value, if these go by its whole curve."""
        if not self.campaign.anytime:
            return None
        final = replace(self, campaign=self.campaign.with_tuning(goal="final"))
        return replace(final, runs=final.with_deviation(self.runs))

    def setting(self, algorithm: str, which: str) -> Setting:
        """Return the "default" or the "tuned" setting, without the parameters that are None by default too."""
        planned = self.campaign.algorithms[algorithm]
        return planned.without_unset(self.tuned[algorithm] if which == "tuned" else planned.default or {})

    def params(self, contestant: str) -> Setting:
        return self.setting(*self.contestants[contestant])

    def fixed_values(self, algorithm: str) -> Setting:
        """Return the fixed values that differ from the algorithm's built-in defaults."""
        return self.campaign.algorithms[algorithm].fixed_values

    def fixed(self, algorithm: str) -> str:
        """Return `fixed_values` as text."""
        return ", ".join(f"{name}={format_value(value)}" for name, value in self.fixed_values(algorithm).items())

    @cached_property
    def labels(self) -> dict[str, str]:
        """Return each contestant's name for readers. A setting with fixed values shows those in place of "default"."""
        labels = {}
        for name, (algorithm, setting) in self.contestants.items():
            fixed = self.fixed(algorithm)
            labels[name] = f"{algorithm} ({fixed})" if name != algorithm and setting == "default" and fixed else name
        return labels

    def deviation(self, values: Any, best: Any, rounding_scale: Any = 1.0) -> Any:
        """Return the per cent behind the best known value. Where that is 0, the rounding scale is the divisor."""
        behind = (best - values if self.pareto else values - best) / np.where(best == 0, rounding_scale, np.abs(best))
        return 100 * np.where(np.abs(behind) < _TOLERANCE, 0.0, behind)

    def deviation_on(self, instance: str, values: Any) -> Any:
        return self.deviation(values, self.best.get(instance, np.nan), self.problems[instance].rounding_scale)

    def rounding_scales(self, instances: "pd.Series[str]") -> "pd.Series[float]":
        return instances.map({name: item.rounding_scale for name, item in self.edition.problems.items()}).astype(float)

    def with_deviation(self, runs: pd.DataFrame) -> pd.DataFrame:
        best = runs["instance"].map(self.best).astype(float)
        values = runs["anytime" if self.campaign.anytime else "value"]
        return runs.assign(deviation=self.deviation(values, best, self.rounding_scales(runs["instance"])))


def _contestant_name(run: RunRecord, tuned: dict[str, Setting]) -> str:
    return f"{run.algorithm} ({run.setting})" if run.algorithm in tuned else run.algorithm


def _pareto_metrics(run: RunRecord, fronts: dict[str, Matrix]) -> dict[str, float]:
    return (
        as_line_problem(run.problem).pareto_metrics(run.outcome, fronts.get(run.instance))
        if run.problem.maximised
        else {}
    )


def _anytime_values(edition: Edition, phase: Phase) -> list[float | None]:
    runs = []
    for run in edition.runs(phase=phase):
        budget = Budget(evaluations=run.budget) if run.budget else edition.campaign.budget
        runs.append((run.problem, budget, replace(run.outcome, sequences=b"", objectives="", log="")))
    return Goal(anytime=True).values(runs)


def _run_table(edition: Edition, phase: Phase, fronts: dict[str, Matrix]) -> pd.DataFrame:
    algorithms = edition.campaign.algorithms
    rows = [
        (
            *(run.algorithm, run.setting, run.instance, run.seed, run.outcome.evaluations, run.outcome.seconds),
            *(run.outcome.value, run.outcome.proven, run.outcome.bound, run.outcome.error),
            *map(_pareto_metrics(run, fronts).get, METRICS),
            *(algorithms[run.algorithm].family, _contestant_name(run, edition.tuned), run.budget, run.job),
        )
        for run in edition.runs(phase=phase)
    ]
    outcome = ["evaluations", "seconds", "value", "proven", "bound", "error"]
    runs = pd.DataFrame(rows, columns=[*KEYS, *outcome, *METRICS, "family", "contestant", "budget", "job"])
    runs = runs.astype(dict.fromkeys(["seconds", "value", "bound", *METRICS], float)).astype({"front_size": "Int64"})
    if edition.campaign.anytime:
        runs["anytime"] = np.array(_anytime_values(edition, phase), dtype=float)
    return runs.round({"seconds": 6})


def _find_duplicates(runs: pd.DataFrame, labels: list[str]) -> dict[str, str]:
    """Map each contestant to the first one with the same jobs, in the campaign's order and with defaults first."""
    groups = dict(iter(runs.groupby(["algorithm", "setting"])))
    firsts: dict[tuple[str, ...], str] = {}
    duplicates = {}
    for key in itertools.product(labels, ("default", "tuned")):
        if key in groups:
            name = groups[key]["contestant"].iloc[0]
            if (first := firsts.setdefault(tuple(groups[key]["job"]), name)) != name:
                duplicates[name] = first
    return duplicates


def _proven_optima(runs: pd.DataFrame, maximised: bool) -> dict[str, float]:
    """Return the optima that runs have proven, except those that another run has beaten."""
    proven = runs[runs["proven"] == 1].groupby("instance")["value"].first()
    best = runs.groupby("instance")["value"].agg("max" if maximised else "min")
    unbeaten = (proven - best[proven.index]).abs() <= _TOLERANCE * proven.abs()
    return {str(name): value for name, value in proven[unbeaten].items()}


def load_results(edition: Edition, folder: Path) -> Results:
    problems = {name: edition.problems[name] for name in edition.campaign.test}
    fronts = best_fronts(edition.runs(ordered=False)) if any(item.maximised for item in problems.values()) else {}
    runs = _run_table(edition, "comparison", fronts)
    optima = {name: problem.optimum for name, problem in problems.items() if problem.optimum is not None}
    optima |= _proven_optima(runs, maximised=bool(fronts))
    best = {str(name): value for name, value in runs.groupby("instance")["value"].min().items()}
    frames = {name: as_line_problem(problems[name]).frame for name in fronts}
    best |= {name: frame.hypervolume(fronts[name]) for name, frame in frames.items() if frame}
    allowed = {name: seconds for name in problems if (seconds := edition.equal_seconds(name)) is not None}
    equal, ablation = _run_table(edition, "equal_time", fronts), _run_table(edition, "ablation", fronts)
    best |= optima
    duplicates = _find_duplicates(runs, list(edition.campaign.algorithms))
    campaign, tuned = edition.campaign, edition.tuned
    results = Results(
        folder, campaign, problems, tuned, runs, best, optima, fronts, edition, equal, ablation, allowed, duplicates
    )
    runs, equal, ablation = map(results.with_deviation, (runs, equal, ablation))
    return replace(results, runs=runs, equal_time_runs=equal, ablation_runs=ablation)
