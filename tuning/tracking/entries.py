"""What each MLflow run holds. The same ledger always gives the same entries, with the same keys."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mmal_core.compiled.struct import Matrix
from mmal_core.pareto import METRICS
from tuning.jobs import Setting, digest
from tuning.ledger import RunRecord, TrialRecord
from tuning.measures import pareto_metrics

_STEPS = 900  # a batch holds 1000 metrics, parameters and tags


@dataclass(frozen=True)
class Entry:
    key: str
    name: str
    tags: dict[str, str]
    params: dict[str, str]
    metrics: dict[str, float]
    series: dict[str, list[tuple[int, float]]] = field(default_factory=dict)
    documents: dict[str, Any] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    seconds: float = 0.0
    failed: bool = False


def _params(setting: Setting) -> dict[str, str]:
    return {re.sub(r"[^\w.-]", "_", name): str(value)[:500] for name, value in setting.items() if value is not None}


def _tags(outline: dict[str, Any], phase: str, algorithm: str, **more: str) -> dict[str, str]:
    return {"phase": phase, "algorithm": algorithm, "family": outline["algorithms"][algorithm]["family"], **more}


def table_view(outline: dict[str, Any], pareto: bool) -> str:
    """The comparison's runs, with their metrics and tuned parameters as columns. The UI itself shows none."""
    tuned = dict.fromkeys(name for entry in outline["algorithms"].values() for name in entry["space"])
    columns = {"metrics": METRICS if pareto else ["value", "seconds"], "params": list(tuned)[:30], "tags": ["family"]}
    selected = [f"{kind}.`{name}`" for kind, names in columns.items() for name in names]
    return json.dumps({"searchFilter": "tags.phase = 'comparison'", "selectedColumns": selected})


def comparison_key(run: RunRecord) -> str:
    return digest(run.algorithm, run.setting, run.instance, run.seed, run.job)


def comparison_entry(outline: dict[str, Any], run: RunRecord, fronts: dict[str, Matrix]) -> Entry:
    outcome, solutions = run.outcome, run.outcome.solutions(run.case)
    tags = _tags(outline, "comparison", run.algorithm, setting=run.setting, instance=run.instance, seed=str(run.seed))
    metrics = {"seconds": outcome.seconds, "evaluations": float(outcome.evaluations)}
    if outcome.value is not None:
        # On a Pareto problem each objective's metric is its best value on the front.
        metrics |= {name: min(found.objectives[name] for found in solutions) for name in run.case.goals}
        metrics |= {"value": outcome.value} | pareto_metrics(run, fronts)
    return Entry(
        key=comparison_key(run),
        name=f"{run.algorithm} {run.setting} {run.instance} {run.seed}",
        tags=tags | ({} if outcome.error is None else {"error": outcome.error}),
        params=_params(run.params),
        metrics=metrics,
        series={"convergence": json.loads(outcome.curve)},
        documents={"solutions.json": {"solutions": [found.to_dict() for found in solutions]}} if solutions else {},
        seconds=outcome.seconds,
        failed=outcome.error is not None,
    )


def trial_entry(outline: dict[str, Any], trial: TrialRecord) -> Entry:
    values = [(step, value) for step, (_, _, value) in enumerate(trial.runs) if value is not None]
    identity = outline["algorithms"][trial.algorithm]["method"], outline["budget"], outline["seed"]
    return Entry(
        key=digest(identity, trial.algorithm, trial.number, trial.status, trial.score, trial.params, trial.runs),
        name=f"{trial.algorithm} trial {trial.number}",
        tags=_tags(outline, "tuning", trial.algorithm, status=trial.status),
        params=_params(trial.params),
        metrics={"score": trial.score, "solver_runs": float(len(trial.runs))},
        series={"trial_value": values[:_STEPS]},
        failed=trial.status == "failed",
    )


def summary_entry(outline: dict[str, Any], algorithm: str, summary: dict[str, Any], figures: list[Path]) -> Entry:
    return Entry(
        key=digest(outline, algorithm, summary),
        name=f"{algorithm} summary",
        tags=_tags(outline, "summary", algorithm, setting=summary["setting"]),
        params=_params(summary["params"]),
        metrics=summary["metrics"],
        files=figures,
    )
