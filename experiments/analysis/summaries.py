"""The summaries and standings that MLflow shows."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis.best_solutions import best_solutions, thinned
from experiments.analysis.convergence import convergence
from experiments.analysis.glossary import GLOSSARY
from experiments.analysis.provisional import caveat, unfinished_tunings
from experiments.analysis.results import Results
from experiments.analysis.run_tables import KEYS
from experiments.analysis.trials import all_scored_trials
from experiments.analysis.verdict import verdict
from mmal_core.results.pareto import METRICS
from tuning.tracking.content import LATE_RUN_METRICS, SCORE, RunName, Standing, Standings, trial_name
from tuning.tracking.front_pages import Front

_METRIC_NAMES = {"place": "rank", "interval": "deviation_interval"}
_METRIC_NAMES |= {
    name: name for name in ("mean_rank", "deviation", "wins", "value", "seconds", "evaluations", "failed")
}
_MARKUP = re.compile(r"[\\`*_\[\]<>&|~#/@]")
_MAX_VERDICT = 2500  # letters; an experiment's description has room for 5,000
_EQUAL_TIME_METRICS = ("rank", "mean_rank", "deviation", "seconds", "evaluations")


def _finite(metrics: Mapping[Any, Any]) -> dict[str, float]:
    return {name: float(value) for name, value in metrics.items() if pd.notna(value) and np.isfinite(value)}


def summaries(results: Results) -> dict[str, dict[str, Any]]:
    """Return each algorithm's better setting, with its metrics."""
    if not results.problems:
        return {name: {"setting": "tuned", "params": params, "metrics": {}} for name, params in results.tuned.items()}
    return {
        row["algorithm"]: {
            "setting": row["setting"],
            "params": results.params(str(contestant)),
            "metrics": _finite(row[["mean_rank", "deviation", "value"]].to_dict()),
        }
        for contestant, row in results.own_ranking.drop_duplicates("algorithm").iterrows()
    }


def _metrics(results: Results) -> pd.DataFrame:
    """Return a row for each contestant: the ranking's numbers, and the means of its runs' metrics."""
    lowest = pd.DataFrame(
        {"contestant": results.contestant_of(run)} | results.problems[run.instance].lowest(run.outcome)
        for run in results.edition.runs(ordered=False)
        if run.outcome.error is None
    )
    parts = [results.full_ranking[list(_METRIC_NAMES)].rename(columns=_METRIC_NAMES)]
    parts += [results.runs.groupby("contestant")[list(METRICS)].mean().astype(float)]
    parts += [lowest.groupby("contestant").mean()] if len(lowest) else []
    if equal := results.equal_time:
        parts.append(equal.ranking.rename(columns=_METRIC_NAMES)[list(_EQUAL_TIME_METRICS)].add_prefix("equal_time_"))
    return pd.concat(parts, axis=1)


def _untested(results: Results) -> list[Standing]:
    """Return the tuned settings that have no runs on test instances, or none yet."""
    unfinished = unfinished_tunings(results)
    return [
        Standing(name, "tuned", f"{name} ({'best so far' if name in unfinished else 'tuned'})", {}, params, {}, [])
        for name, params in results.tuned.items()
        if f"{name} (tuned)" not in results.contestants
    ]


def _scores(results: Results) -> dict[RunName, dict[str, float]]:
    """Return the report's score of each trial, once that is final."""
    algorithms = [] if results.provisional else results.tuned
    trials = (trial for algorithm in algorithms for trial in all_scored_trials(results, algorithm))
    return {trial_name(trial): _finite({SCORE: trial.score}) for trial in trials}


def _fronts(results: Results) -> dict[str, list[Front]]:
    """Return each contestant's front on each instance, over all its seeds."""
    fronts: dict[str, list[Front]] = {}
    for instance, found in best_solutions(results).items() if results.fronts else ():
        goals, most = list(results.cases[instance].goals), sum(len(each.points) for each in found.values())
        best = thinned(results.fronts[instance], most).tolist() if found else []
        for name, each in found.items():
            fronts.setdefault(name, []).append(
                Front(instance, goals, each.points.tolist(), each.seeds, best, each.total)
            )
    return fronts


def _description(results: Results) -> str:
    """Return the verdict and the meaning of the metrics. Escapes keep the user's names from being Markdown."""
    if results.provisional or results.scenario:
        return ""
    words = _MARKUP.sub(lambda sign: f"&#{ord(sign[0])};", " ".join(verdict(results)))[:_MAX_VERDICT]
    terms = {"deviation": "deviation %", "mean_rank": "mean rank"} | {name: name for name in METRICS if results.pareto}
    heading = "A contestant's metrics are means over its runs that ended."
    return "\n".join([words, "", heading, "", *(f"- `{metric}`: {GLOSSARY[term]}" for metric, term in terms.items())])


def standings(results: Results) -> Standings:
    if not results.problems:
        return Standings(_untested(results), _scores(results), caveat(results))
    phases = {"comparison": results.runs, "equal_time": results.equal_time_runs, "ablation": results.ablation_runs}
    late: dict[RunName, dict[str, float]] = {
        (phase, algorithm, setting, instance, seed): _finite(dict(zip(LATE_RUN_METRICS, values, strict=True)))
        for phase, runs in phases.items()
        for algorithm, setting, instance, seed, *values in runs[[*KEYS, *LATE_RUN_METRICS]].itertuples(index=False)
    }
    metrics, fronts, contestants = _metrics(results), _fronts(results), []
    means = convergence(results).groupby("contestant").mean() if results.any_ended else pd.DataFrame()
    for name in results.listed:
        algorithm, setting = results.contestants[name]
        curve = _finite(means.loc[name].to_dict()) if name in means.index else {}
        tags = {"fixed": results.fixed(algorithm), "hypervolume": "approximated" if results.approximated else ""}
        tags |= {"same_as": results.labels[results.twins[name]]} if name in results.twins else {}
        standing = Standing(
            algorithm=algorithm,
            setting=setting,
            name=results.labels[name],
            tags={tag: text for tag, text in tags.items() if text},
            params=results.params(name),
            metrics=_finite(metrics.loc[name].to_dict()),
            curve=[(int(evaluations), deviation) for evaluations, deviation in curve.items()],
            kept_default=results.kept_default(algorithm),
            fronts=fronts.get(name, ()),
        )
        contestants.append(standing)
    return Standings(contestants + _untested(results), late | _scores(results), caveat(results), _description(results))
