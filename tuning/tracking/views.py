"""The saved views of MLflow's table, which loads 100 runs at a time and by default shows no metric or parameter."""

import json
import re
from collections.abc import Mapping, Sequence

from mmal_core.common.digests import digest
from tuning.ledger.campaign_record import PER_CLASS, PUBLISHED, CampaignRecord

CONTESTANTS, RUNS = "mmal", "mmal-runs"
"""`mmal ui` opens the first of these views, which shows the comparison's runs until there are contestants."""
_MAX_PARAMETERS = 20
_MIN_WIDTHS = {"tags": 110, "metrics": 80, "params": 90}  # pixels
_TRIALS_LINK = "the settings that tuning tried"


def view_tag(view: str) -> str:
    return f"mlflow.sharedViewState.{view}"


def view_address(experiment: str, view: str) -> str:
    return f"#/experiments/{experiment}/runs?workflowType=machine_learning&viewStateShareKey={view}"


def _view(condition: str, columns: Mapping[str, Sequence[str]], **order: object) -> str:
    """Return a view with these columns in order. MLflow would sort metrics by name, and put tags far to the right."""
    widths = {
        f"{kind}.`{name}`": max(_MIN_WIDTHS[kind], 30 + 7 * len(name)) for kind in columns for name in columns[kind]
    }
    view: dict[str, object] = {"searchFilter": condition, "selectedColumns": list(widths), "columnWidths": widths}
    view["columnOrder"] = ["attributes.`Run Name`", "runDateAndNestInfo", *widths, "duration"]
    return json.dumps(view | order)


def _parameters(campaign: CampaignRecord, algorithm: str | None = None) -> list[str]:
    chosen = [item for label, item in campaign.algorithms.items() if algorithm in (None, label)]
    return list(dict.fromkeys(name for item in chosen for name in [*item.space, *item.fixed]))[:_MAX_PARAMETERS]


def runs_view(campaign: CampaignRecord, headline: Sequence[str]) -> str:
    columns = {"tags": ["family"], "metrics": ["deviation", *headline], "params": _parameters(campaign)}
    return _view("tags.phase = 'comparison'", columns)


def contestants_view(campaign: CampaignRecord, headline: Sequence[str]) -> str:
    equal_time = ["equal_time_rank"] if campaign.equal_time else []
    metrics = ["rank", "deviation", "seconds", *equal_time, "mean_rank", headline[0]]
    fixed = ["fixed"] if any(item.fixed for item in campaign.algorithms.values()) else []
    columns = {"tags": ["family", *fixed], "metrics": metrics, "params": _parameters(campaign)}
    return _view("tags.phase = 'contestant'", columns, orderByKey="metrics.`rank`", orderByAsc=True)


def _tag_is(tag: str, text: str) -> str:
    """Return a filter on a tag. Filters have no escapes, so LIKE's wildcard stands in for quotes and backslashes."""
    plain = re.sub(r"['\"\\`]", "_", text)
    return f"tags.{tag} {'=' if plain == text else 'LIKE'} '{plain}'"


def run_filters(campaign: CampaignRecord, algorithm: str, setting: str) -> dict[str, str]:
    """Return a filter for each kind of run that a contestant links to, by the text of the link."""
    if setting == PUBLISHED:
        return {}
    conditions = {"its runs": [_tag_is("phase", "comparison"), _tag_is("setting", setting)]}
    if campaign.equal_time:
        conditions["its runs at equal time"] = [_tag_is("phase", "equal_time"), _tag_is("setting", setting)]
    if setting in ("tuned", PER_CLASS):
        conditions[_TRIALS_LINK] = [_tag_is("phase", "tuning")]
    if setting == "tuned" and campaign.ablation:
        conditions["its ablation"] = [_tag_is("phase", "ablation")]
    return {text: " and ".join([*parts, _tag_is("algorithm", algorithm)]) for text, parts in conditions.items()}


def _view_name(condition: str) -> str:
    return f"mmal-{digest(condition)[:12]}"


def linked_views(campaign: CampaignRecord, headline: Sequence[str], algorithm: str, setting: str) -> dict[str, str]:
    """Return the views that a contestant links to, by name. An address could hold a filter, but not the columns."""
    parameters, classes = _parameters(campaign, algorithm), ["class"] if campaign.classes else []
    metrics = ["deviation", *headline, "seconds", "evaluations"]
    run_columns = {"tags": ["instance", *classes], "metrics": metrics, "params": parameters}
    trial_columns = {"tags": ["status", *classes], "metrics": ["score", "solver_runs"], "params": parameters}
    order = {"orderByKey": "metrics.`solver_runs`", "orderByAsc": False}
    return {
        _view_name(condition): _view(condition, trial_columns, **order)
        if text == _TRIALS_LINK
        else _view(condition, run_columns)
        for text, condition in run_filters(campaign, algorithm, setting).items()
    }


def links_to_runs(campaign: CampaignRecord, experiment: str, algorithm: str, setting: str) -> str:
    """Return a contestant's links as Markdown, which has none of the user's text in it."""
    links = (
        f"[{text}]({view_address(experiment, _view_name(condition))})"
        for text, condition in run_filters(campaign, algorithm, setting).items()
    )
    return f"See {', '.join(links)}."
