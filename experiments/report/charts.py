"""Figures as Vega-Lite specifications. The page draws each one interactively, and the exports draw the same.

A user's text goes only into data, titles and scale domains. Vega-Lite would read it as code in a field's name or a
tooltip's title.
"""

import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Spec = dict[str, Any]
Rows = Iterable[Mapping[str, Any]]
INK = "#1c2530"
DEVIATION = "deviation from the best known (%)"
_EXPORT_WIDTH, _AXIS_WIDTH = 840, 80  # pixels
_MAX_TICKS = 50
# Vega fails on a name that every JavaScript object has, so such a name gets a space.
_INHERITED_NAME = re.compile(
    r'(?<!\\)"(constructor|to(?:Locale)?String|valueOf|hasOwnProperty|isPrototypeOf|propertyIsEnumerable|__\w+__)"'
)
_TEXT = {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal", "labelColor": INK, "titleColor": INK}
_CONFIG = {
    "aria": False,
    "font": "Liberation Sans, Arial, Helvetica, sans-serif",
    "view": {"stroke": None},
    "axis": _TEXT | {"gridColor": "#e3e7eb", "labelLimit": 220, "titleLimit": 280},
    "axisQuantitative": {"labelOverlap": "greedy", "labelSeparation": 6, "tickCount": 6},
    "legend": _TEXT | {"orient": "bottom", "columns": 4, "labelLimit": 190, "symbolLimit": 0, "symbolOpacity": 1},
    "title": {"fontSize": 13, "fontWeight": "normal", "color": INK, "limit": 300},
    "text": {"fontSize": 12, "color": INK, "limit": 200},
    "point": {"opacity": 1, "size": 45, "strokeWidth": 1.3},
    "circle": {"opacity": 1},  # a mark with an opacity of its own makes a PDF file much larger
    "line": {"strokeWidth": 1.6},
}


@dataclass(frozen=True)
class Chart:
    panels: list[Spec]
    columns: int = 3  # at most; a narrow screen has fewer
    rows: Rows = ()  # for the layers that have none of their own
    title: str = ""
    extra: Spec = field(default_factory=dict)  # for the page's script

    def spec(self) -> Spec:
        """Return it as plain JSON data, in which null replaces NaN and infinity."""
        columns = min(self.columns, len(self.panels))
        panels = [item | {"width": _EXPORT_WIDTH // columns - _AXIS_WIDTH} for item in self.panels]
        spec = {"concat": panels, "columns": columns, "data": {"values": list(self.rows)}, "config": _CONFIG}
        spec |= {"resolve": {"scale": {"color": "independent", "xOffset": "independent"}}}
        spec |= {"title": self.title} if self.title else {}
        text = _INHERITED_NAME.sub(r'"\1 "', json.dumps(spec, default=lambda array: array.tolist()))
        return dict(json.loads(text, parse_constant=lambda _: None), usermeta=self.extra)


def panel(*layers: Spec, height: int = 230, title: str = "", **encoding: Any) -> Spec:
    """Return a panel, whose layers share this encoding."""
    return {"layer": layers, "height": height, "encoding": encoding} | ({"title": title} if title else {})


def layer(mark: str | Spec, rows: Rows | None = None, transform: Iterable[Spec] = (), **encoding: Any) -> Spec:
    data = {} if rows is None else {"data": {"values": list(rows)}}
    return {"mark": mark, "transform": list(transform), "encoding": encoding} | data


def where(condition: str) -> list[Spec]:
    return [{"filter": condition}]


def number(name: str, title: str | None = None, **more: Any) -> Spec:
    """Return a channel for a field of numbers, whose axis need not start at 0."""
    return {"field": name, "type": "quantitative", "title": title, "scale": {"zero": False, "padding": 8}} | more


def category(name: str, title: str | None = None, **more: Any) -> Spec:
    """Return a channel for a field of names, in the order of the rows."""
    return {"field": name, "type": "nominal", "title": title, "sort": None} | more


def tooltip(*texts: str, **numbers: str) -> list[Spec]:
    """Return a tooltip with these fields of text, and these fields of numbers under their titles."""
    return [{"field": name} for name in texts] + [
        {"field": name, "title": title, "type": "quantitative", "format": ",.6~r"} for name, title in numbers.items()
    ]


def _log_ticks(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    return [float(f"{step}e{power}") for power in powers for step in ((1, 2, 5) if high < 200 * low else (1,))]


def logarithmic(name: str, title: str, values: ArrayLike) -> Spec:
    """Return a channel with a logarithmic axis for these positive values."""
    low, high = float(np.min(values)), float(np.max(values))
    ticks = {"values": _log_ticks(low, high), "tickCount": _MAX_TICKS} if high > 5 * low else {}
    axis = ticks | {"format": "~s" if low >= 1 else "~g"}
    return number(name, title, scale={"type": "log", "nice": False, "padding": 8}, axis=axis)


def deviations(name: str, values: ArrayLike, title: str = DEVIATION, guide: str = "axis") -> Spec:
    """Return a channel whose scale is linear near 0, and logarithmic beyond the smallest of these deviations."""
    positive = np.asarray(values, dtype=float)
    positive = positive[np.isfinite(positive) & (positive > 0)]
    high = float(positive.max()) if len(positive) else 1.0
    low = 10.0 ** math.floor(math.log10(max(np.quantile(positive, 0.05), high / 1e4))) if len(positive) else 1.0
    scale = {"type": "symlog", "constant": low, "zero": True, "nice": False}
    ticks = {"values": [0, *(tick for tick in _log_ticks(low, high) if tick <= high)], "format": ",~r"}
    return number(name, title, scale=scale) | {guide: ticks | {"tickCount": _MAX_TICKS}}
