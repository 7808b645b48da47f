"""How figures look. An algorithm keeps its colour and its marker in every figure, and from report to report."""

import math
import zlib
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tuning.ledger.campaign_record import PER_CLASS, PUBLISHED

# Okabe and Ito's colours, then Paul Tol's; both sets were chosen for colour-blind readers.
COLOURS = [
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#000000", "#882255", "#999933", "#332288", "#888888", "#44AA99"),
]
_MARKERS = "os^DvP*X<>hp"
_FIRST_COLOURS = 4  # other names start their search for a free colour among the first so many
# The place in COLOURS that each built-in algorithm prefers.
_SLOTS = {"sa": 0, "mosa": 0, "ga": 1, "nsga2": 1, "mohs": 2, "cloud_sa": 3, "improved_ga": 4, "sa_connolly": 5}
_SLOTS |= {"auto": 6, "gasa": 7, "descent": 8, "sa_equilibrium": 9, "random": 10, "milp": 11}


def figure_label(text: object, longest: int = 32) -> str:
    """Return a user's name shortened for a figure, and escaped so that it is not read as mathematics."""
    name = str(text)
    return (name if len(name) <= longest else f"{name[: longest // 2]}…{name[1 - longest // 2 :]}").replace("$", r"\$")


def style_axes(panel: Axes) -> Axes:
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(color="#e3e7eb", linewidth=0.6)
    panel.set_axisbelow(True)
    panel.tick_params(labelsize=9)
    return panel


def panels(count: int = 1, columns: int = 3, width: float = 9.5, height: float = 3.6) -> tuple[Figure, list[Axes]]:
    """Return a figure and its panels. `height` is the height of one row."""
    columns = min(count, columns)
    rows = math.ceil(count / columns)
    figure = Figure((width, height * rows), layout="constrained")
    return figure, [style_axes(figure.add_subplot(rows, columns, place + 1)) for place in range(count)]


class Palette:
    def __init__(self, contestants: dict[str, tuple[str, str]], labels: dict[str, str]) -> None:
        """`contestants` maps each contestant to its algorithm and setting, and `labels` to its name for readers."""
        self._contestants, self._labels = contestants, labels
        self._tuned = {algorithm for algorithm, setting in contestants.values() if setting == "tuned"}
        self._slots: dict[str, int] = {}
        for algorithm in sorted({pair[0] for pair in contestants.values()}, key=lambda a: (a not in _SLOTS, a)):
            preferred = _SLOTS.get(algorithm, zlib.crc32(algorithm.encode()) % _FIRST_COLOURS)
            offset = len(self._slots) // len(COLOURS) * len(COLOURS)
            slots = (offset + (preferred + step) % len(COLOURS) for step in range(len(COLOURS)))
            self._slots[algorithm] = next(slot for slot in slots if slot not in self._slots.values())

    def colour(self, algorithm: str) -> str:
        # A scenario without test instances has no contestants, and so no slots.
        return COLOURS[self._slots.get(algorithm, 0) % len(COLOURS)]

    def label(self, contestant: str) -> str:
        return figure_label(self._labels[contestant])

    def line(self, contestant: str) -> dict[str, Any]:
        """Return a contestant's line style. The default of a tuned algorithm is dashed, with hollow markers."""
        algorithm, setting = self._contestants[contestant]
        slot, hollow = self._slots[algorithm], setting == "default" and algorithm in self._tuned
        return {
            "color": self.colour(algorithm),
            "marker": _MARKERS[(slot + slot // len(COLOURS)) % len(_MARKERS)],
            "markersize": 5,
            "markerfacecolor": "white" if hollow else self.colour(algorithm),
            "linestyle": "--" if hollow else {PER_CLASS: "-.", PUBLISHED: ":"}.get(setting, "-"),
            "linewidth": 1.4,
        }

    def legend(self, figure: Figure, contestants: Iterable[str]) -> None:
        names = list(contestants)
        handles = [Line2D([], [], **self.line(name)) for name in names]
        figure.set_figheight(figure.get_figheight() + 0.25 * math.ceil(len(names) / 4))
        figure.legend(handles, map(self.label, names), loc="outside lower center", ncols=4, frameon=False, fontsize=9)
