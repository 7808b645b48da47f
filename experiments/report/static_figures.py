"""Matplotlib's figures: those of a day's plan, and those that a study draws itself."""

import io
import math
import warnings

from matplotlib.axes import Axes
from matplotlib.figure import Figure

_DPI = 130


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


def png_and_pdf(figure: Figure) -> tuple[bytes, bytes]:
    png, pdf = io.BytesIO(), io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # one for each letter that no font has
        figure.savefig(png, format="png", dpi=_DPI)
        figure.set_layout_engine("none")  # it is laid out now, which is most of the work
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()
