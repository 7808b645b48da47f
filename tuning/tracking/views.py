"""The saved views of MLflow's table and charts, which by default show no metric or parameter, and links to them."""

import base64
import json
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mmal_core.common.digests import digest
from tuning.ledger.campaign_record import BETTER_HIGH, PER_CLASS, PUBLISHED, CampaignRecord
from tuning.tracking.charts import bar_chart, chart_state, parallel_coordinates, scatter_plot

CONTESTANTS, RUNS, FAMILIES, EARLIER_RUNS = "mmal", "mmal-runs", "mmal-families-chart", "mmal-earlier"
"""`mmal ui` opens the first of these views, which shows the comparison's runs until there are contestants."""
EARLIER = "earlier "
"""This precedes the `phase` of a run that the campaign no longer has, and that stays for its notes."""
_CHART = "-chart"  # a view does not hold whether it is a table or a chart, so its key says so
_MAX_PARAMETERS = 20
_MAX_MENU_ENTRIES = 24  # MLflow lets nobody save a view once there are 40
_MENU_DATE = 1_767_225_600_000  # the menu is sorted by date, the latest first; this is 1 January 2026
_MIN_WIDTHS = {"tags": 110, "metrics": 80, "params": 90, "attributes": 500}  # pixels


@dataclass(frozen=True)
class View:
    key: str
    state: dict[str, Any]
    title: str = ""  # in the menu. A view without one is reached by links


def view_tag(view: str) -> str:
    return f"mlflow.sharedViewState.{view}"


def is_prepared_view(tag: str) -> bool:
    """Tell whether an experiment's tag holds one of mmal's views. MLflow gives a user's view a random key."""
    return tag.startswith(view_tag(CONTESTANTS))


def view_address(experiment: str, view: str) -> str:
    mode = "&compareRunsMode=CHART" if view.endswith(_CHART) else ""
    return f"#/experiments/{experiment}/runs?workflowType=machine_learning{mode}&viewStateShareKey={view}"


def view_tags(views: Sequence[View]) -> dict[str, str]:
    """Return the experiment's tags that hold these views, compressed as MLflow does. The menu has them in order."""
    tags, listed = {}, 0
    for view in views:
        value = "deflate;" + base64.b64encode(zlib.compress(json.dumps(view.state).encode())).decode()
        if view.title and (listed := listed + 1) <= _MAX_MENU_ENTRIES:
            value = json.dumps({"name": view.title, "createdAt": _MENU_DATE - listed, "state": value})
        tags[view_tag(view.key)] = value
    return tags


def _table(condition: str, columns: Mapping[str, Sequence[str]], by: str = "", rising: bool = True) -> dict[str, Any]:
    """Return a view with these columns in order. MLflow would sort metrics by name, and put tags far to the right."""
    widths = {
        f"{kind}.`{name}`": max(_MIN_WIDTHS[kind], 30 + 7 * len(name)) for kind in columns for name in columns[kind]
    }
    state: dict[str, Any] = {"searchFilter": condition, "selectedColumns": list(widths), "columnWidths": widths}
    state["columnOrder"] = ["attributes.`Run Name`", "runDateAndNestInfo", *widths, "duration"]
    return state | ({"orderByKey": f"metrics.`{by}`", "orderByAsc": rising} if by else {})


def _tag_is(tag: str, text: str) -> str:
    """Return a filter on a tag. Filters have no escapes, so LIKE's wildcard stands in for quotes and backslashes."""
    plain = re.sub(r"['\"\\`]", "_", text)
    return f"tags.{tag} {'=' if plain == text else 'LIKE'} '{plain}'"


def _filter(**tags: str) -> str:
    return " and ".join(_tag_is(*pair) for pair in tags.items())


def _key(condition: str) -> str:
    return f"{CONTESTANTS}-{digest(condition)[:12]}"


def _parameters(campaign: CampaignRecord, algorithm: str | None = None) -> list[str]:
    chosen = [item for label, item in campaign.algorithms.items() if algorithm in (None, label)]
    return list(dict.fromkeys(name for item in chosen for name in [*item.space, *item.fixed]))[:_MAX_PARAMETERS]


def _contestant_views(campaign: CampaignRecord, headline: Sequence[str]) -> list[View]:
    equal_time = ["equal_time_rank"] if campaign.equal_time else []
    metrics = ["rank", "deviation", "failed", "seconds", *equal_time, "mean_rank", headline[0]]
    fixed = ["fixed"] if any(item.fixed for item in campaign.algorithms.values()) else []
    columns = {"tags": ["family", *fixed], "metrics": metrics, "params": _parameters(campaign)}
    state = _table(_filter(phase="contestant"), columns, "rank")
    # The mean of `value` says little across instances, least of all if some runs have failed.
    charted = [name for name in dict.fromkeys([*headline, "deviation", "seconds", "failed"]) if name != "value"]
    sections = {
        "Higher is better": [bar_chart(name) for name in charted if name in BETTER_HIGH],
        "Lower is better": [bar_chart(name) for name in charted if name not in BETTER_HIGH],
    }
    state |= chart_state({title: charts for title, charts in sections.items() if charts})
    grouped = {"groupBy": {"aggregateFunction": "average", "groupByKeys": [{"mode": "tag", "groupByData": "family"}]}}
    grouped_state = state | grouped | {"useGroupedValuesInCharts": False}  # a mean would mix tuned and default settings
    return [View(CONTESTANTS, state, "Contestants"), View(FAMILIES, grouped_state, "Families: charts")]


def _trials_filter(algorithm: str) -> str:
    return _filter(phase="tuning", algorithm=algorithm)


def _score_chart_key(algorithm: str, instance_class: str) -> str:
    return _key(f"{instance_class}\n{_trials_filter(algorithm)}") + _CHART


def _trial_views(campaign: CampaignRecord, algorithm: str) -> list[View]:
    """Return a table of its trials, and charts for each of its tunings, since only scores of one tuning compare."""
    tags, condition = ["status", *["class"] * bool(campaign.tuned_classes)], _trials_filter(algorithm)
    columns = {"tags": tags, "metrics": ["score", "runs", "solver_runs"], "params": _parameters(campaign, algorithm)}
    views = [View(_key(condition), _table(condition, columns, "runs", False), f"Trials of {algorithm}")]
    tuned = list(campaign.algorithms[algorithm].space)[:_MAX_PARAMETERS]
    plots = [scatter_plot("METRIC", "runs", "score"), *(scatter_plot("PARAM", name, "score") for name in tuned)]
    charts = chart_state(
        {"Lower is better; the orange dot is the winner": [*plots, parallel_coordinates(tuned, "score")]}
    )
    for name in ("", *campaign.tuned_classes):
        tuning = _tag_is("class", name) if name else "tags.class IS NULL"
        scored = " and ".join([condition, *[tuning] * bool(campaign.tuned_classes), "metrics.runs > 0"])
        title = f"Trials of {algorithm}{name and f' for {name}'}: charts"
        views.append(View(_score_chart_key(algorithm, name), _table(scored, columns, "runs", False) | charts, title))
    return views


def campaign_views(campaign: CampaignRecord, headline: Sequence[str], has_contestants: bool) -> list[View]:
    """Return the views of the menu."""
    columns = {"tags": ["family"], "metrics": ["deviation", *headline], "params": _parameters(campaign)}
    runs = _table(_filter(phase="comparison"), columns)
    earlier = _table(f"tags.phase LIKE '{EARLIER}%'", {"tags": ["phase", "algorithm"], "attributes": ["Description"]})
    views = _contestant_views(campaign, headline)
    views = views if has_contestants else [View(view.key, runs) for view in views]
    views += [View(RUNS, runs, "Runs"), View(EARLIER_RUNS, earlier, "Earlier runs with notes")]
    for algorithm in campaign.tuning_keys if campaign.tuning else ():
        views += _trial_views(campaign, algorithm)
    return views


def run_filters(campaign: CampaignRecord, algorithm: str, setting: str) -> dict[str, str]:
    """Return a filter for each kind of run on test instances that a contestant links to, by the text of the link."""
    if setting == PUBLISHED:
        return {}
    filters = {"its runs": _filter(phase="comparison", setting=setting, algorithm=algorithm)}
    if campaign.equal_time:
        filters["its runs at equal time"] = _filter(phase="equal_time", setting=setting, algorithm=algorithm)
    if setting == "tuned" and campaign.ablation:
        filters["its ablation"] = _filter(phase="ablation", algorithm=algorithm)
    return filters


def linked_views(campaign: CampaignRecord, headline: Sequence[str], algorithm: str, setting: str) -> list[View]:
    """Return the views of a contestant's runs. An address could hold a filter, but not the columns."""
    tags = ["instance", *["class"] * bool(campaign.classes)]
    metrics = ["deviation", *headline, "seconds", "evaluations"]
    columns = {"tags": tags, "metrics": metrics, "params": _parameters(campaign, algorithm)}
    return [View(_key(item), _table(item, columns)) for item in run_filters(campaign, algorithm, setting).values()]


def trial_links(algorithm: str, instance_class: str = "") -> dict[str, str]:
    """Return the keys of a tuning's views, by the text of the link."""
    return {
        "the settings that tuning tried": _key(_trials_filter(algorithm)),
        "their scores as charts": _score_chart_key(algorithm, instance_class),
    }


def contestant_links(campaign: CampaignRecord, algorithm: str, setting: str) -> dict[str, str]:
    links = {text: _key(condition) for text, condition in run_filters(campaign, algorithm, setting).items()}
    trials = trial_links(algorithm) if setting in ("tuned", PER_CLASS) else {}
    return links | trials | {"the families as charts": FAMILIES}


def links_note(experiment: str, links: Mapping[str, str]) -> str:
    """Return a run's way back and its other links as Markdown, which has none of the user's text in it."""
    back = f"Back to [the contestants]({view_address(experiment, CONTESTANTS)})."
    others = ", ".join(f"[{text}]({view_address(experiment, key)})" for text, key in links.items())
    return f"{back} See {others}." if others else back
