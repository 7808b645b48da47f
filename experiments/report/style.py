"""How figures look. An algorithm keeps its colour and its marker in every figure, and from report to report."""

import zlib
from collections.abc import Iterable

from experiments.report.charts import Spec
from tuning.ledger.campaign_record import PER_CLASS, PUBLISHED

# Okabe and Ito's colours, then Paul Tol's; both sets were chosen for colour-blind readers.
COLOURS = [
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#000000", "#882255", "#999933", "#332288", "#888888", "#44AA99"),
]
_SHAPES = ("circle", "square", "triangle-up", "diamond", "triangle-down", "cross", "triangle-left", "triangle-right")
_DASHES = {"default": [5, 3], PER_CLASS: [7, 2, 2, 2], PUBLISHED: [2, 2]}
_FIRST_COLOURS = 4  # other names start their search for a free colour among the first so many
# The place in COLOURS that each built-in algorithm prefers.
_SLOTS = {"sa": 0, "mosa": 0, "ga": 1, "nsga2": 1, "mohs": 2, "cloud_sa": 3, "improved_ga": 4, "sa_connolly": 5}
_SLOTS |= {"auto": 6, "gasa": 7, "descent": 8, "sa_equilibrium": 9, "random": 10, "milp": 11}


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
        return self._labels[contestant]

    def _style(self, contestant: str) -> Spec:
        """The default of a tuned algorithm is dashed, with hollow markers."""
        algorithm, setting = self._contestants[contestant]
        slot, colour = self._slots[algorithm], self.colour(algorithm)
        setting = "" if setting == "default" and algorithm not in self._tuned else setting
        return {
            "stroke": colour,
            "fill": "white" if setting == "default" else colour,
            "shape": _SHAPES[(slot + (setting == PER_CLASS)) % len(_SHAPES)],
            "strokeDash": _DASHES.get(setting, [1, 0]),
        }

    def channels(self, contestants: Iterable[str], *channels: str, legend: bool = True) -> Spec:
        """Return the encoding of the field `contestant`, which holds these contestants' labels."""
        styles = {self.label(name): self._style(name) for name in contestants}
        return {
            channel: {
                "field": "contestant",
                "scale": {"domain": list(styles), "range": [style[channel] for style in styles.values()]},
                "legend": {"title": None, "values": list(styles)} if legend else None,
            }
            for channel in channels
        }

    def lines(self, contestants: Iterable[str], legend: bool = True) -> Spec:
        return self.channels(contestants, "stroke", "strokeDash", legend=legend)

    def points(self, contestants: Iterable[str], legend: bool = True) -> Spec:
        return self.channels(contestants, "stroke", "fill", "shape", legend=legend)
