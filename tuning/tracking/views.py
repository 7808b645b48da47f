"""What MLflow's table shows. It loads 100 runs at a time, and by itself shows no metric or parameter."""

import json
import re
from collections.abc import Iterable, Sequence
from urllib.parse import quote

from tuning.ledger.records import Outline

CONTESTANTS, RUNS = "mmal", "mmal-runs"
"""Saved views. `mmal ui` opens the first, which shows the comparison's runs until there are contestants."""
_MOST_PARAMETERS = 30


def view_tag(view: str) -> str:
    return f"mlflow.sharedViewState.{view}"


def page_of(experiment: str, view: str | None = None) -> str:
    saved = f"&viewStateShareKey={view}" if view else ""
    return f"#/experiments/{experiment}/runs?workflowType=machine_learning{saved}"


def _view(outline: Outline, phase: str, metrics: Iterable[str], **more: object) -> str:
    tuned = dict.fromkeys(name for item in outline["algorithms"].values() for name in [*item["space"], *item["fixed"]])
    columns = {"metrics": dict.fromkeys(metrics), "params": list(tuned)[:_MOST_PARAMETERS], "tags": ["family"]}
    selected = [f"{kind}.`{name}`" for kind, names in columns.items() for name in names]
    return json.dumps({"searchFilter": f"tags.phase = '{phase}'", "selectedColumns": selected, **more})


def runs_view(outline: Outline, headline: Sequence[str]) -> str:
    return _view(outline, "comparison", ["deviation", *headline])


def contestants_view(outline: Outline, headline: Sequence[str]) -> str:
    equal_time = ["equal_time_rank"] if "equal_time" in outline else []
    metrics = ["rank", "mean_rank", "deviation", "seconds", *equal_time, headline[0]]
    return _view(outline, "contestant", metrics, orderByKey="metrics.`rank`", orderByAsc=True)


def _is(tag: str, text: str) -> str:
    """MLflow's filters have no escapes. A sign that would need one is matched by LIKE's wildcard."""
    plain = re.sub(r"['\"\\`]", "_", text)
    return f"tags.{tag} {'=' if plain == text else 'LIKE'} '{plain}'"


def filters_for(outline: Outline, algorithm: str, setting: str) -> dict[str, str]:
    """For each kind of run behind a contestant, in words."""
    phases = {"its runs": "comparison"} | ({"its runs at equal time": "equal_time"} if "equal_time" in outline else {})
    conditions = {words: [_is("phase", phase), _is("setting", setting)] for words, phase in phases.items()}
    if setting == "tuned":
        conditions["the settings that tuning tried"] = [_is("phase", "tuning")]
        conditions |= {"its ablation": [_is("phase", "ablation")]} if "ablation" in outline else {}
    return {words: " and ".join([*parts, _is("algorithm", algorithm)]) for words, parts in conditions.items()}


def links_to_runs(outline: Outline, experiment: str, algorithm: str, setting: str) -> str:
    """Markdown. A user's name stands only in the addresses, where it is percent-encoded."""
    links = (
        f"[{words}]({page_of(experiment)}&searchFilter={quote(condition, safe='')})"
        for words, condition in filters_for(outline, algorithm, setting).items()
    )
    return f"See {', '.join(links)}."
