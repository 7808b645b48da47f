"""An edition's runs, and the published ones of its campaign, as data frames with the same columns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mmal_core.common.budget import Budget
from mmal_core.compiled.struct import Matrix
from mmal_core.results.pareto import METRICS
from tuning.ledger.campaign_record import PUBLISHED, CampaignRecord
from tuning.ledger.editions import Edition
from tuning.ledger.records import Phase, RunRecord
from tuning.targets.anytime import Goal
from tuning.targets.line_problem import as_line_problem

KEYS = ("algorithm", "setting", "instance", "seed")
_OUTCOME = ("evaluations", "seconds", "value", "proven", "bound", "error")


def contestant_name(run: RunRecord, edition: Edition) -> str:
    return f"{run.algorithm} ({run.setting})" if run.algorithm in edition.tuned else run.algorithm


def _pareto_metrics(run: RunRecord, fronts: dict[str, Matrix]) -> dict[str, float]:
    if not run.problem.maximised:
        return {}
    return as_line_problem(run.problem).pareto_metrics(run.outcome, fronts.get(run.instance))


def _anytime_values(edition: Edition, phase: Phase) -> list[float | None]:
    runs = []
    for run in edition.runs(phase=phase):
        budget = Budget(evaluations=run.budget) if run.budget else edition.campaign.budget.at(run.problem.sizes)
        runs.append((run.problem, budget, replace(run.outcome, sequences=b"", objectives="", log="")))
    return Goal(anytime=True).values(runs)


def _as_table(rows: Sequence[Any], campaign: CampaignRecord) -> pd.DataFrame:
    runs = pd.DataFrame(rows, columns=[*KEYS, *_OUTCOME, *METRICS, "family", "contestant", "budget", "job"])
    runs = runs.astype(dict.fromkeys(["seconds", "value", "bound", *METRICS], float)).astype({"front_size": "Int64"})
    if campaign.classes:
        runs["class"] = runs["instance"].map(campaign.classes.test)
    if campaign.anytime:
        runs["anytime"] = np.nan
    return runs.round({"seconds": 6})


def run_table(edition: Edition, phase: Phase, fronts: dict[str, Matrix]) -> pd.DataFrame:
    rows = [
        (
            *(run.algorithm, run.setting, run.instance, run.seed),
            *(getattr(run.outcome, name) for name in _OUTCOME),
            *map(_pareto_metrics(run, fronts).get, METRICS),
            *(edition.campaign.family(run.algorithm), contestant_name(run, edition), run.budget, run.job),
        )
        for run in edition.runs(phase=phase)
    ]
    runs = _as_table(rows, edition.campaign)
    if edition.campaign.anytime:
        runs["anytime"] = np.array(_anytime_values(edition, phase), dtype=float)
    return runs


def published_table(campaign: CampaignRecord) -> pd.DataFrame:
    rows = [
        {"algorithm": label, "contestant": label, "setting": PUBLISHED, "family": PUBLISHED} | dict(row)
        for label, table in campaign.published.items()
        for row in table
        if row.instance in campaign.test
    ]
    runs = _as_table(rows, campaign).astype({"seed": "Int64", "evaluations": "Int64", "error": object})
    return runs.sort_values(list(KEYS), kind="stable", ignore_index=True)
