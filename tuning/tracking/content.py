"""The content of MLflow's runs. The same ledger always gives the same runs, with the same keys."""

import json
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mmal_core.common.digests import digest
from mmal_core.common.space import Setting
from mmal_core.common.values import quote_if_ambiguous
from tuning.ledger.campaign_record import PER_CLASS, PUBLISHED, CampaignRecord
from tuning.ledger.records import RunRecord, TrialRecord
from tuning.targets.job import without_defaults
from tuning.tracking.annotations import NOTE
from tuning.tracking.charts import COLOUR_TAG, TRIAL_COLOUR, WINNER_COLOUR, family_colour
from tuning.tracking.front_pages import Front, fronts_page, solutions_page
from tuning.tracking.views import RUNS, contestant_links, links_note, trial_links

SCORE = "score"
LATE_RUN_METRICS = ("deviation", "igd_plus")
LATE_METRICS = (*LATE_RUN_METRICS, SCORE)
"""These metrics of a run or a trial depend on the other runs."""
_MAX_TRIAL_STEPS = 900
_RUN_DEFAULTS = {"phase": "comparison", "try": "first"}
RunName = tuple[str, str, str, str, int]
"""A run is identified by its phase, algorithm, setting, instance and seed, and a trial as by `trial_name`."""


@dataclass(frozen=True)
class RunContent:
    key: str
    name: str
    ended: float
    tags: dict[str, str]
    params: dict[str, str]
    metrics: dict[str, float]
    series: dict[str, list[tuple[int, float]]] = field(default_factory=dict)
    artifacts: dict[str, str | Path] = field(default_factory=dict)  # by name: a text, or a file to copy
    seconds: float = 0.0
    failed: bool = False


@dataclass(frozen=True)
class Standing:
    """A contestant's results in the comparison."""

    algorithm: str
    setting: str
    name: str
    tags: dict[str, str]
    params: Setting
    metrics: dict[str, float]
    curve: list[tuple[int, float]]
    kept_default: bool = False  # tuning chose this default, so it stands for the tuned setting too
    fronts: Sequence[Front] = ()

    @property
    def linked_setting(self) -> str:
        """Return the setting whose runs it links to. A kept default links to the tuned ones, and so to the trials."""
        return "tuned" if self.kept_default else self.setting


@dataclass(frozen=True)
class Standings:
    """The figures that need the analysis of a whole edition."""

    contestants: list[Standing]
    late_metrics: Mapping[RunName, dict[str, float]]
    caveat: str = ""  # what they lack, if the campaign has not finished
    description: str = ""  # in Markdown, for the experiment of a finished campaign


def _params(campaign: CampaignRecord, algorithm: str, setting: Setting) -> dict[str, str]:
    space = campaign.algorithms[algorithm].space if algorithm in campaign.algorithms else {}
    choices = {name: item.choices for name, item in space.items()}
    return {
        name: str(quote_if_ambiguous(value, choices.get(name, ())))
        for name, value in setting.items()
        if value is not None
    }


def _tags(campaign: CampaignRecord, phase: str, algorithm: str, **more: str) -> dict[str, str]:
    return {"phase": phase, "algorithm": algorithm, "family": campaign.family(algorithm), **more}


def run_name(run: RunRecord) -> RunName:
    return run.phase, run.algorithm, run.setting, run.instance, run.seed


def trial_name(trial: TrialRecord) -> RunName:
    return "tuning", trial.algorithm, "", trial.instance_class, trial.number


def run_key(campaign: CampaignRecord, run: RunRecord) -> str:
    """Return the key of its run in MLflow. As in all keys, a field that has its default is left out."""
    details = without_defaults({"phase": run.phase, "try": "retried" if run.retried else "first"}, _RUN_DEFAULTS)
    details |= {"class": campaign.class_of(run.instance)} if campaign.classes else {}
    return digest(run.algorithm, run.setting, run.instance, run.seed, run.mirror_id, *details.values())


def _artifacts(run: RunRecord) -> dict[str, str | Path]:
    artifacts: dict[str, str | Path] = {}
    if solutions := run.problem.solutions(run.outcome):
        pareto = run.problem.maximised
        artifacts["solutions.json"] = json.dumps({"solutions": solutions})
        artifacts["front.html" if pareto else "sequence.html"] = solutions_page(solutions, pareto)
    return artifacts | ({"log.txt": run.outcome.log} if run.outcome.log else {})


def run_content(
    campaign: CampaignRecord, run: RunRecord, late_metrics: dict[str, float], experiment: str
) -> RunContent:
    outcome = run.outcome
    setting = " + ".join(["default", *json.loads(run.setting)]) if run.phase == "ablation" else run.setting
    tags = _tags(campaign, run.phase, run.algorithm, setting=setting, instance=run.instance, seed=str(run.seed))
    tags |= {"class": campaign.class_of(run.instance)} if campaign.classes else {}
    tags[NOTE] = links_note(experiment, {"all runs": RUNS})
    metrics = {"seconds": outcome.seconds, "evaluations": float(outcome.evaluations)}
    if outcome.value is not None:
        metrics |= {"value": outcome.value} | run.problem.metrics(outcome) | late_metrics
    suffix = "" if run.phase == "comparison" else f" ({run.phase})"
    return RunContent(
        key=run_key(campaign, run),
        name=f"{run.algorithm} {setting} {run.instance} {run.seed}{suffix}",
        ended=run.finished,
        tags=tags | run.problem.tags | ({} if outcome.error is None else {"error": outcome.error}),
        params=_params(campaign, run.algorithm, run.params),
        metrics=metrics,
        series={"convergence": json.loads(outcome.curve)},
        artifacts=_artifacts(run),
        seconds=outcome.seconds,
        failed=outcome.error is not None,
    )


def trial_content(
    campaign: CampaignRecord, trial: TrialRecord, target_id: str, late_metrics: dict[str, float], experiment: str
) -> RunContent:
    """Return a trial's run. The tuner's own score is left out, since the report scores all trials anew."""
    values = [(step, value) for step, (_, _, value) in enumerate(trial.runs) if value is not None]
    identity = target_id, campaign.budget.model_dump(exclude_defaults=True), campaign.seed
    own_class = {"class": trial.instance_class} if trial.instance_class else {}
    facts = trial.algorithm, trial.number, trial.status, trial.score, trial.params, trial.runs, *own_class.values()
    tags = _tags(campaign, "tuning", trial.algorithm, status=trial.status, **own_class)
    tags[COLOUR_TAG] = WINNER_COLOUR if trial.is_best else TRIAL_COLOUR
    tags[NOTE] = links_note(experiment, trial_links(trial.algorithm, trial.instance_class))
    scored_runs = sum(run.kind != "short" for run in trial.all_runs)
    return RunContent(
        key=digest(identity, *facts),
        name=" ".join([trial.algorithm, *own_class.values(), f"trial {trial.number}"]),
        ended=time.time(),
        tags=tags,
        params=_params(campaign, trial.algorithm, trial.params),
        metrics={"runs": float(scored_runs), "solver_runs": float(len(trial.all_runs))} | late_metrics,
        series={"trial_value": values[:_MAX_TRIAL_STEPS]},
        failed=trial.status == "failed",
    )


def summary_content(
    campaign: CampaignRecord,
    campaign_id: object,
    algorithm: str,
    summary: dict[str, Any],
    standings: Standings,
    figures: list[Path],
    experiment: str,
) -> RunContent:
    """Return an algorithm's summary, with the present analysis's metrics in place of those that the ledger has."""
    metrics = dict(summary["metrics"])
    for item in standings.contestants:
        if (item.algorithm, item.setting) == (algorithm, summary["setting"]):
            metrics |= {name: value for name, value in item.metrics.items() if name in metrics}
    return RunContent(
        key=digest(campaign_id, algorithm, summary),
        name=f"{algorithm} summary",
        ended=time.time(),
        tags=_tags(campaign, "summary", algorithm, setting=summary["setting"]) | {NOTE: links_note(experiment, {})},
        params=_params(campaign, algorithm, summary["params"]),
        metrics=metrics,
        artifacts={figure.name: figure for figure in figures},
    )


def _colour(campaign: CampaignRecord, algorithm: str, setting: str) -> str:
    """Return a contestant's shade of its family's colour. A default is lighter than the tuned setting."""
    labels, family = [*campaign.algorithms, *campaign.published], campaign.family(algorithm)
    families = list(dict.fromkeys(map(campaign.family, labels)))
    members = [label for label in labels if campaign.family(label) == family]
    place = members.index(algorithm) + {"default": 0.6, PER_CLASS: 0.3}.get(setting, 0)
    return family_colour(families.index(family), 0.8 * place / len(members))


def contestant_content(
    campaign: CampaignRecord, campaign_id: object, edition: int, standing: Standing, experiment: str
) -> RunContent:
    """Return a contestant's run. Its key omits the numbers, which other library versions round differently."""
    algorithm, setting = standing.algorithm, standing.setting
    kept = "Tuning kept this setting, so there is no tuned contestant. " if standing.kept_default else ""
    remark = "These results are published, and were not run here. " if setting == PUBLISHED else kept
    links = links_note(experiment, contestant_links(campaign, algorithm, standing.linked_setting))
    display = {NOTE: remark + links, COLOUR_TAG: _colour(campaign, algorithm, setting)}
    return RunContent(
        key=digest("contestant", campaign_id, edition, algorithm, setting),
        name=standing.name,
        ended=time.time(),
        tags=_tags(campaign, "contestant", algorithm, setting=setting) | standing.tags | display,
        params=_params(campaign, algorithm, standing.params),
        metrics=standing.metrics,
        series={"mean_curve": standing.curve},
        artifacts={"fronts.html": fronts_page(standing.fronts)} if standing.fronts else {},
    )


def provisional_content(campaign: CampaignRecord, standing: Standing, caveat: str, experiment: str) -> RunContent:
    """Return a contestant of an unfinished campaign. It is a new run whenever its setting or its figures change."""
    run = contestant_content(campaign, None, 0, standing, experiment)
    return replace(
        run,
        key=digest("provisional", run.key, run.params, run.metrics, caveat),
        name=f"{run.name}, provisional",
        tags=run.tags | {"provisional": "yes", NOTE: f"{caveat} {run.tags[NOTE]}"},
    )
