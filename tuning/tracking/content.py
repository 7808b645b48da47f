"""What each MLflow run holds. The same ledger always gives the same runs, with the same keys."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mmal_core.common.digests import digest
from mmal_core.common.space import Setting
from tuning.ledger.records import Outline, RunRecord, TrialRecord
from tuning.targets.protocol import Problem

_STEPS = 900  # a batch holds 1000 metrics, parameters and tags


@dataclass(frozen=True)
class RunContent:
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


def _tags(outline: Outline, phase: str, algorithm: str, **more: str) -> dict[str, str]:
    return {"phase": phase, "algorithm": algorithm, "family": outline["algorithms"][algorithm]["family"], **more}


def table_view(outline: Outline, problem: Problem) -> str:
    """The comparison's runs, with their metrics and tuned parameters as columns. The UI itself shows none."""
    tuned = dict.fromkeys(name for item in outline["algorithms"].values() for name in item["space"])
    columns = {"metrics": problem.headline, "params": list(tuned)[:30], "tags": ["family"]}
    selected = [f"{kind}.`{name}`" for kind, names in columns.items() for name in names]
    return json.dumps({"searchFilter": "tags.phase = 'comparison'", "selectedColumns": selected})


def comparison_key(run: RunRecord) -> str:
    return digest(run.algorithm, run.setting, run.instance, run.seed, run.job)


def comparison_content(outline: Outline, run: RunRecord, best: Any) -> RunContent:
    """`best` sums up the runs on its instance, or is None while those are not all there."""
    outcome, solutions = run.outcome, run.problem.solutions(run.outcome)
    tags = _tags(outline, "comparison", run.algorithm, setting=run.setting, instance=run.instance, seed=str(run.seed))
    metrics = {"seconds": outcome.seconds, "evaluations": float(outcome.evaluations)}
    if outcome.value is not None:
        metrics |= {"value": outcome.value} | run.problem.metrics(outcome, best)
    return RunContent(
        key=comparison_key(run),
        name=f"{run.algorithm} {run.setting} {run.instance} {run.seed}",
        tags=tags | ({} if outcome.error is None else {"error": outcome.error}),
        params=_params(run.params),
        metrics=metrics,
        series={"convergence": json.loads(outcome.curve)},
        documents={"solutions.json": {"solutions": solutions}} if solutions else {},
        seconds=outcome.seconds,
        failed=outcome.error is not None,
    )


def trial_content(outline: Outline, trial: TrialRecord) -> RunContent:
    values = [(step, value) for step, (_, _, value) in enumerate(trial.runs) if value is not None]
    identity = outline["algorithms"][trial.algorithm]["method"], outline["budget"], outline["seed"]
    return RunContent(
        key=digest(identity, trial.algorithm, trial.number, trial.status, trial.score, trial.params, trial.runs),
        name=f"{trial.algorithm} trial {trial.number}",
        tags=_tags(outline, "tuning", trial.algorithm, status=trial.status),
        params=_params(trial.params),
        metrics={"score": trial.score, "solver_runs": float(len(trial.runs))},
        series={"trial_value": values[:_STEPS]},
        failed=trial.status == "failed",
    )


def summary_content(outline: Outline, algorithm: str, summary: dict[str, Any], figures: list[Path]) -> RunContent:
    return RunContent(
        key=digest(outline, algorithm, summary),
        name=f"{algorithm} summary",
        tags=_tags(outline, "summary", algorithm, setting=summary["setting"]),
        params=_params(summary["params"]),
        metrics=summary["metrics"],
        files=figures,
    )
