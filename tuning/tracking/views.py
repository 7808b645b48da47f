"""What MLflow's table shows. It loads 100 runs at a time, and by itself shows no metric or parameter."""

import json
import re
from collections.abc import Mapping, Sequence

from mmal_core.common.digests import digest
from tuning.ledger.campaign_record import CampaignRecord

CONTESTANTS, RUNS = "mmal", "mmal-runs"
"""Saved views. `mmal ui` opens the first, which shows the comparison's runs until there are contestants."""
_MOST_PARAMETERS = 20
_NARROWEST = {"tags": 110, "metrics": 80, "params": 90}  # pixels
_TRIED = "the settings that tuning tried"


def view_tag(view: str) -> str:
    return f"mlflow.sharedViewState.{view}"


def page_of(experiment: str, view: str) -> str:
    return f"#/experiments/{experiment}/runs?workflowType=machine_learning&viewStateShareKey={view}"


def _view(condition: str, columns: Mapping[str, Sequence[str]], **order: object) -> str:
    """Left to itself, MLflow puts metrics in the order of the alphabet, and tags far to the right."""
    widths = {
        f"{kind}.`{name}`": max(_NARROWEST[kind], 30 + 7 * len(name)) for kind in columns for name in columns[kind]
    }
    view: dict[str, object] = {"searchFilter": condition, "selectedColumns": list(widths), "columnWidths": widths}
    view["columnOrder"] = ["attributes.`Run Name`", "runDateAndNestInfo", *widths, "duration"]
    return json.dumps(view | order)


def _parameters(campaign: CampaignRecord, algorithm: str | None = None) -> list[str]:
    chosen = [item for label, item in campaign.algorithms.items() if algorithm in (None, label)]
    return list(dict.fromkeys(name for item in chosen for name in [*item.space, *item.fixed]))[:_MOST_PARAMETERS]


def runs_view(campaign: CampaignRecord, headline: Sequence[str]) -> str:
    columns = {"tags": ["family"], "metrics": ["deviation", *headline], "params": _parameters(campaign)}
    return _view("tags.phase = 'comparison'", columns)


def contestants_view(campaign: CampaignRecord, headline: Sequence[str]) -> str:
    equal_time = ["equal_time_rank"] if campaign.equal_time else []
    metrics = ["rank", "deviation", "seconds", *equal_time, "mean_rank", headline[0]]
    fixed = ["fixed"] if any(item.fixed for item in campaign.algorithms.values()) else []
    columns = {"tags": ["family", *fixed], "metrics": metrics, "params": _parameters(campaign)}
    return _view("tags.phase = 'contestant'", columns, orderByKey="metrics.`rank`", orderByAsc=True)


def _is(tag: str, text: str) -> str:
    """MLflow's filters have no escapes. A sign that would need one is matched by LIKE's wildcard."""
    plain = re.sub(r"['\"\\`]", "_", text)
    return f"tags.{tag} {'=' if plain == text else 'LIKE'} '{plain}'"


def filters_for(campaign: CampaignRecord, algorithm: str, setting: str) -> dict[str, str]:
    """For each kind of run behind a contestant, in words."""
    phases = {"its runs": "comparison"} | ({"its runs at equal time": "equal_time"} if campaign.equal_time else {})
    conditions = {words: [_is("phase", phase), _is("setting", setting)] for words, phase in phases.items()}
    if setting == "tuned":
        conditions[_TRIED] = [_is("phase", "tuning")]
        conditions |= {"its ablation": [_is("phase", "ablation")]} if campaign.ablation else {}
    return {words: " and ".join([*parts, _is("algorithm", algorithm)]) for words, parts in conditions.items()}


def _name_of(condition: str) -> str:
    return f"mmal-{digest(condition)[:12]}"


def views_behind(campaign: CampaignRecord, headline: Sequence[str], algorithm: str, setting: str) -> dict[str, str]:
    """By name. An address can hold a filter, but only a saved view can choose the columns."""
    parameters = _parameters(campaign, algorithm)
    of_runs = {
        "tags": ["instance"],
        "metrics": ["deviation", *headline, "seconds", "evaluations"],
        "params": parameters,
    }
    of_trials = {"tags": ["status"], "metrics": ["score", "solver_runs"], "params": parameters}
    most_run = {"orderByKey": "metrics.`solver_runs`", "orderByAsc": False}
    return {
        _name_of(condition): _view(condition, of_trials, **most_run) if words == _TRIED else _view(condition, of_runs)
        for words, condition in filters_for(campaign, algorithm, setting).items()
    }


def links_to_runs(campaign: CampaignRecord, experiment: str, algorithm: str, setting: str) -> str:
    """Markdown, with none of the user's text in it."""
    links = (
        f"[{words}]({page_of(experiment, _name_of(condition))})"
        for words, condition in filters_for(campaign, algorithm, setting).items()
    )
    return f"See {', '.join(links)}."
