"""The charts of a saved view, in the form in which MLflow's UI stores them."""

from collections.abc import Mapping, Sequence
from typing import Any

Chart = dict[str, Any]
COLOUR_TAG = "mlflow.runColor"
WINNER_COLOUR, TRIAL_COLOUR = "#d55e00", "#8fb4cf"
_FAMILY_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#555555")


def family_colour(family: int, lightness: float) -> str:
    """Return the colour of the family with this number, mixed with a share of white."""
    channels = bytes.fromhex(_FAMILY_COLOURS[family % len(_FAMILY_COLOURS)].removeprefix("#"))
    return "#" + bytes(round(channel + lightness * (255 - channel)) for channel in channels).hex()


def bar_chart(metric: str) -> Chart:
    return {"type": "BAR", "metricKey": metric}


def scatter_plot(kind: str, name: str, metric: str) -> Chart:
    """Return a plot of a metric against a `PARAM` or another `METRIC`."""
    return {"type": "SCATTER", "xaxis": {"type": kind, "key": name}, "yaxis": {"type": "METRIC", "key": metric}}


def parallel_coordinates(parameters: Sequence[str], metric: str) -> Chart:
    return {"type": "PARALLEL", "selectedParams": list(parameters), "selectedMetrics": [metric], "showAllRuns": True}


def chart_state(sections: Mapping[str, Sequence[Chart]]) -> dict[str, Any]:
    """Return the fields of a view with these charts, by section. MLflow adds one for each other metric below them."""
    return {
        "runsHiddenMode": "SHOW_ALL",  # or the charts draw the first ten runs
        "isAccordionReordered": True,
        "compareRunSections": [{"uuid": name, "name": name, "display": True, "isReordered": True} for name in sections],
        "compareRunCharts": [
            chart | {"uuid": f"{name} {number}", "metricSectionId": name, "deleted": False, "isGenerated": False}
            for name, charts in sections.items()
            for number, chart in enumerate(charts)
        ],
    }
