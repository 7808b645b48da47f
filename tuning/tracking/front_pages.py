"""Solutions as HTML pages for MLflow's artifact viewer. Every run has one, so they are plain text, with no library."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

Points = Sequence[Sequence[float]]
_STYLE = (
    "body{font:14px sans-serif;background:#fff;color:#222}svg{font-size:12px}table{border-collapse:collapse}"
    "td,th{padding:2px 12px;text-align:left;vertical-align:top;border-bottom:1px solid #ddd}"
    "path{fill:none;stroke-linecap:round}"
)
_LEFT, _RIGHT, _TOP, _BOTTOM = 90, 530, 30, 250  # of the plot, in pixels
_MARGIN = 10  # between an axis and the nearest point
_FOUND, _BEST, _AXIS = "#0072b2", "#bbb", "#666"


@dataclass(frozen=True)
class Front:
    """The points on an instance that none of a contestant's runs dominates."""

    instance: str
    objectives: Sequence[str]
    points: Points
    seeds: Sequence[int]  # of a run that found each point
    best: Points  # of all contestants
    total: int  # the points of a large campaign are a sample of so many


@dataclass(frozen=True)
class _Axis:
    name: str
    low: float
    high: float

    def pixel(self, value: float, start: int, end: int) -> int:
        share = (value - self.low) / (self.high - self.low) if self.high > self.low else 0.5
        return round(start + share * (end - start))

    def x(self, value: float) -> int:
        return self.pixel(value, _LEFT, _RIGHT)

    def y(self, value: float) -> int:
        return self.pixel(value, _BOTTOM, _TOP)


def _text(x: int, y: int, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>'


def _path(moves: Iterable[str], colour: str, width: int) -> str:
    return f'<path d="{"".join(dict.fromkeys(moves))}" stroke="{colour}" stroke-width="{width}"/>'


def _scatter_plot(axes: Sequence[_Axis], points: Points, best: Points) -> list[str]:
    (across, up), left, bottom = axes, _LEFT - _MARGIN, _BOTTOM + _MARGIN
    return [
        _path([f"M{left} {_TOP - _MARGIN}V{bottom}H{_RIGHT + _MARGIN}"], _AXIS, 1),
        *(
            _path((f"M{across.x(x)} {up.y(y)}h0" for x, y in some), colour, width)  # a round cap makes the dot
            for some, colour, width in ((best, _BEST, 9), (points, _FOUND, 6))
        ),
        *(_text(across.x(end), bottom + 16, f"{end:g}") for end in (across.low, across.high)),
        *(_text(left - 4, up.y(end) + 4, f"{end:g}", "end") for end in (up.low, up.high)),
        _text((_LEFT + _RIGHT) // 2, bottom + 32, across.name),
        _text(left, 12, up.name, "start"),
    ]


def _parallel_coordinates(axes: Sequence[_Axis], points: Points, best: Points) -> list[str]:
    places = [_LEFT + (_RIGHT - _LEFT) * number // (len(axes) - 1) for number in range(len(axes))]

    def line(point: Sequence[float]) -> str:
        return "M" + " ".join(f"{x} {axis.y(value)}" for x, axis, value in zip(places, axes, point, strict=True))

    parts = [_path(map(line, best), _BEST, 1), _path(map(line, points), _FOUND, 1)]
    for number, (x, axis) in enumerate(zip(places, axes, strict=True)):
        parts += [_text(x, _TOP - 8, f"{axis.high:g}"), _text(x, _BOTTOM + 16, f"{axis.low:g}")]
        parts.append(_text(x, _BOTTOM + 32 + 14 * (number % 2), axis.name))  # in two rows, since names are long
    return [*parts, _path((f"M{x} {_TOP}V{_BOTTOM}" for x in places), _AXIS, 1)]


def _picture(objectives: Sequence[str], points: Points, best: Points = ()) -> str:
    columns = zip(*points, *best, strict=True)
    axes = [_Axis(name, min(values), max(values)) for name, values in zip(objectives, columns, strict=True)]
    parts = (_scatter_plot if len(axes) == 2 else _parallel_coordinates)(axes, points, best)
    return f'<svg width="620" height="305" role="img" aria-label="Pareto front">{"".join(parts)}</svg>'


def _table(objectives: Iterable[str], points: Points, last: str, texts: Iterable[str]) -> str:
    """Return a table of the points, with a last column of texts. HTML needs no end tags for rows and cells."""
    header = "".join(f"<th>{escape(name)}" for name in (*objectives, last))
    rows = (
        "".join(["<tr>", *(f"<td>{value:.10g}" for value in point), "<td>", escape(text)])
        for point, text in zip(points, texts, strict=True)
    )
    return f"<table><tr>{header}{''.join(rows)}</table>"


def _page(*parts: str) -> str:
    return f'<!doctype html><meta charset="utf-8"><style>{_STYLE}</style>{"".join(parts)}'


def solutions_page(solutions: Sequence[dict[str, Any]], pareto: bool) -> str:
    """Return a run's solutions as a table with a sequence in each row, below a picture if they are a front."""
    objectives, points = list(solutions[0]["objectives"]), [list(item["objectives"].values()) for item in solutions]
    separator = ", " if any(" " in model for model in set(solutions[0]["sequence"])) else " "
    table = _table(objectives, points, "sequence", (separator.join(item["sequence"]) for item in solutions))
    return _page(_picture(objectives, points) if pareto else "", table)


def fronts_page(fronts: Iterable[Front]) -> str:
    """Return a contestant's front on each instance, as a picture and a table."""
    legend = "<p>Blue is the front of this contestant's runs together, and grey that of all contestants.</p>"
    sections = (
        f"<h3>{escape(front.instance)}</h3>{_picture(front.objectives, front.points, front.best)}"
        f"<details><summary>Table of the points ({len(front.points):,} of {front.total:,})</summary>"
        f"{_table(front.objectives, front.points, 'seed', map(str, front.seeds))}</details>"
        for front in fronts
    )
    return _page(legend, *sections)
