"""Each tuner's mean test cost against its work, as tables and as curves."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from benchmarks.tables import show

Result = dict[str, Any]


def _means(results: pd.DataFrame, scenario: str, tuner: str) -> pd.DataFrame:
    rows = results[(results["scenario"] == scenario) & (results["tuner"] == tuner)]
    return rows.groupby("work")["cost"].agg(["mean", "sem", "count"])


def show_tables(results: pd.DataFrame, scenarios: list[str], tuners: list[str]) -> None:
    """A cell has the mean, its standard error and the number of seeds."""
    amounts, rows = sorted(set(results["work"])), []
    for scenario in scenarios:
        for tuner in tuners:
            means = _means(results, scenario, tuner)
            cells = {work: f"{mean:.3g} ± {error:.2g} ({seeds})" for work, mean, error, seeds in means.itertuples()}
            rows += [[scenario, tuner, *(cells.get(work, "") for work in amounts)]] if cells else []
    show(["scenario", "tuner", *(f"{work:,}" for work in amounts)], rows)


def draw_curves(results: pd.DataFrame, scenarios: list[str], tuners: list[str], path: Path) -> None:
    figure = Figure(figsize=(2.6 * max(3, len(scenarios)), 3.4), layout="constrained")
    amounts, lines = sorted(set(results["work"])), {}
    for panel, scenario in zip(figure.subplots(1, len(scenarios), squeeze=False)[0], scenarios, strict=True):
        for number, tuner in enumerate(tuners):
            if len(means := _means(results, scenario, tuner)):
                lines[tuner] = panel.errorbar(means.index, means["mean"], means["sem"], fmt=f"C{number}o-", ms=4)
        panel.set(title=scenario, xscale="log", xlabel="work")
        panel.set_xticks(amounts, [f"{work:,}" for work in amounts])
        panel.minorticks_off()
    figure.supylabel("test cost", fontsize=10)
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=90)
