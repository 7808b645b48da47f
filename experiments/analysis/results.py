"""An edition's comparison as a data frame, read from the ledger alone."""

import itertools
import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from experiments.analysis.best_known import TOLERANCE, as_table, best_known_values, proven_optima, unrounded
from experiments.analysis.fronts import best_fronts
from experiments.analysis.ranking import RANKING_COLUMNS, add_duplicates, by_instance, ranking
from experiments.analysis.run_tables import contestant_name, published_table, run_table
from experiments.analysis.statistics import Tests, compare
from mmal_core.common.space import Setting
from mmal_core.common.values import format_value
from mmal_core.compiled.struct import Matrix
from mmal_core.instances.bundled import natural_sort_key
from mmal_core.results.pareto import is_approximated
from tuning.ledger.campaign_record import BETTER_HIGH, PER_CLASS, PUBLISHED, CampaignRecord
from tuning.ledger.editions import Edition
from tuning.ledger.provisional import ProvisionalEdition
from tuning.ledger.records import RunRecord
from tuning.targets.line_problem import LineProblem, as_line_problem
from tuning.targets.protocol import Problem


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
    published: pd.DataFrame
    """These rows are like `runs`, but come from other people's tables."""
    sources: dict[str, str]
    """This says where each instance's best known value comes from."""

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
        return self.edition.problems[0].maximised

    @property
    def indicator(self) -> str | None:
        """Return the Pareto indicator by which the contestants are ranked, unless that is the runs' `value`."""
        return self.campaign.metric if self.pareto and self.campaign.metric != "hypervolume" else None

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
    def all_runs(self) -> pd.DataFrame:
        """Return the runs and the published rows."""
        return pd.concat([self.runs, self.published], ignore_index=True) if len(self.published) else self.runs

    def on(self, instances: Iterable[str]) -> Self:
        """Return the results on these instances alone, with the same deviations."""
        problems = {name: self.problems[name] for name in instances}
        runs, published = (table[table["instance"].isin(list(problems))] for table in (self.runs, self.published))
        return replace(self, problems=problems, runs=runs, published=published)

    @cached_property
    def contestants(self) -> dict[str, tuple[str, str]]:
        """Return each contestant's algorithm and setting."""
        rows = self.all_runs[["contestant", "algorithm", "setting"]].drop_duplicates().itertuples(index=False)
        return {name: (algorithm, setting) for name, algorithm, setting in rows}

    def contestant_of(self, run: RunRecord) -> str:
        return contestant_name(run, self.edition)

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
        """Return the rows that are ranked and tested. A published contestant needs a deviation on every instance."""
        covered = self.published[self.published["deviation"].notna()].groupby("contestant")["instance"].nunique()
        unranked = set(self.published["contestant"]) - set(covered.index[covered == len(self.problems)])
        return self.all_runs[~self.all_runs["contestant"].isin([*self.duplicates, *unranked])]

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
    def own_ranking(self) -> pd.DataFrame:
        """Return the ranking of the contestants that ran here, with their places among themselves."""
        ranked = self.ranking[self.ranking["setting"] != PUBLISHED]
        ahead = self.ranking.loc[self.ranking["setting"] == PUBLISHED, "place"].to_numpy()
        return ranked.assign(place=ranked["place"] - np.searchsorted(ahead, ranked["place"]))

    @cached_property
    def full_ranking(self) -> pd.DataFrame:
        """Return the ranking, and below it the published contestants that it lacks, with no place or rank."""
        rest = self.published[~self.published["contestant"].isin(self.ranking.index)]
        if rest.empty:
            return self.ranking
        rows = rest.groupby("contestant")[["algorithm", "setting", "family"]].first().assign(failed=0)
        means = rest.groupby(["contestant", "instance"])[["deviation", "seconds"]].mean().groupby("contestant").mean()
        return pd.concat([self.ranking, rows.join(means)]).astype({"place": "Int64", "wins": "Int64"})

    @cached_property
    def tests(self) -> Tests:
        stated = self.campaign.control
        control = stated if stated and stated in self.contestants else f"{stated} (tuned)"
        control = self.duplicates.get(control, control)
        return replace(compare(self.by_instance, control if stated else None), duplicates=self.duplicates)

    @cached_property
    def equal_time(self) -> Self | None:
        """Return the results of the comparison at equal time, if there was one."""
        return (
            replace(self, runs=self.equal_time_runs, published=self.published[:0]) if self.campaign.equal_time else None
        )

    @cached_property
    def at_end(self) -> Self | None:
        """Return the results by each run's final value, if these go by its whole curve."""
        if not self.campaign.anytime:
            return None
        final = replace(self, campaign=self.campaign.with_tuning(goal="final"))
        return replace(final, runs=final.with_deviation(self.runs), published=final.with_deviation(self.published))

    def setting(self, algorithm: str, which: str) -> Setting:
        """Return the "default" or the "tuned" setting, without the parameters that are None by default too.

        The settings for each class come as one, in which each parameter's name has its class in front.
        """
        if which == PUBLISHED:
            return {}
        planned = self.campaign.algorithms[algorithm]
        if which == PER_CLASS:
            settings = self.edition.class_settings.get(algorithm, {}).items()
            points = ((name, planned.with_sizes(planned.search_space.active(each))) for name, each in settings)
            return {f"{name}/{key}": value for name, point in points for key, value in point.items()}
        return planned.without_unset(self.tuned[algorithm] if which == "tuned" else planned.default or {})

    def params(self, contestant: str) -> Setting:
        return self.setting(*self.contestants[contestant])

    def fixed_values(self, algorithm: str) -> Setting:
        """Return the fixed values that differ from the algorithm's built-in defaults."""
        return {} if algorithm in self.campaign.published else self.campaign.algorithms[algorithm].fixed_values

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
        return labels | {name: f"{name} ({PUBLISHED})" for name in self.published["contestant"].unique()}

    def deviation(self, values: Any, best: Any, rounding_scale: Any = 1.0, maximised: bool | None = None) -> Any:
        """Return the per cent behind the best known value. Where that is 0, the rounding scale is the divisor."""
        gaps = best - values if (self.pareto if maximised is None else maximised) else values - best
        behind = gaps / np.where(best == 0, rounding_scale, np.abs(best))
        return 100 * np.where(np.abs(behind) < TOLERANCE, 0.0, behind)

    def deviation_on(self, instance: str, values: Any) -> Any:
        return self.deviation(values, self.best.get(instance, np.nan), self.problems[instance].rounding_scale)

    def rounding_scales(self, instances: "pd.Series[str]", training: bool = False) -> "pd.Series[float]":
        problems = self.edition.train if training else self.edition.test
        return instances.map({name: item.rounding_scale for name, item in problems.items()}).astype(float)

    @property
    def is_better_high(self) -> bool:
        return self.pareto and self.campaign.metric in BETTER_HIGH

    @cached_property
    def best_indicators(self) -> dict[str, float]:
        """Return each instance's best value of the indicator. The best known front has an IGD+ of 0."""
        best = self.runs.groupby("instance")[self.campaign.metric].agg("max" if self.is_better_high else "min")
        return {str(name): 0.0 if self.indicator == "igd_plus" else value for name, value in best.dropna().items()}

    def with_deviation(self, runs: pd.DataFrame) -> pd.DataFrame:
        best = runs["instance"].map(self.best_indicators if self.indicator else self.best).astype(float)
        if self.indicator:
            return runs.assign(
                deviation=self.deviation(runs[self.indicator].astype(float), best, 1, self.is_better_high)
            )
        values = runs["anytime" if self.campaign.anytime else "unrounded" if "unrounded" in runs else "value"]
        return runs.assign(deviation=self.deviation(values, best, self.rounding_scales(runs["instance"])))


def _find_duplicates(runs: pd.DataFrame, labels: list[str]) -> dict[str, str]:
    """Map each contestant to the first one with the same jobs, in the campaign's order and with defaults first."""
    groups = dict(iter(runs.groupby(["algorithm", "setting"])))
    firsts: dict[tuple[str, ...], str] = {}
    duplicates = {}
    for key in itertools.product(labels, ("default", "tuned", PER_CLASS)):
        if key in groups:
            name = groups[key]["contestant"].iloc[0]
            if (first := firsts.setdefault(tuple(sorted(groups[key]["job"])), name)) != name:
                duplicates[name] = first
    return duplicates


def load_results(edition: Edition, folder: Path) -> Results:
    campaign = edition.campaign
    problems = {name: edition.test[name] for name in campaign.test}
    fronts = best_fronts(edition.runs(ordered=False)) if any(item.maximised for item in problems.values()) else {}
    runs, published = run_table(edition, "comparison", fronts), published_table(campaign)
    optima = {name: problem.optimum for name, problem in problems.items() if problem.optimum is not None}
    optima |= proven_optima(runs, maximised=bool(fronts))
    found = {str(name): value for name, value in runs.groupby("instance")["value"].min().items()}
    frames = {name: as_line_problem(problems[name]).frame for name in fronts}
    found |= {name: frame.hypervolume(fronts[name]) for name, frame in frames.items() if frame} | optima
    tables = {f"{label} ({PUBLISHED})": rows for label, rows in published.groupby("contestant")}
    published["unrounded"] = pd.concat([unrounded(rows, found) for rows in [published[:0], *tables.values()]])
    best = best_known_values(found, optima, {PUBLISHED: as_table(campaign.best_known)} | tables)
    results = Results(
        folder=folder,
        campaign=campaign,
        problems=problems,
        tuned=edition.tuned,
        runs=runs,
        best={name: item.value for name, item in best.items()},
        optima=optima,
        fronts=fronts,
        edition=edition,
        equal_time_runs=run_table(edition, "equal_time", fronts),
        ablation_runs=run_table(edition, "ablation", fronts),
        allowed_seconds={name: seconds for name in problems if (seconds := edition.equal_seconds(name)) is not None},
        duplicates=_find_duplicates(runs, list(campaign.algorithms)),
        published=published,
        sources={name: item.source for name, item in best.items()},
    )
    names = ("runs", "equal_time_runs", "ablation_runs", "published")
    changes: dict[str, Any] = {name: results.with_deviation(getattr(results, name)) for name in names}
    return replace(results, **changes)
