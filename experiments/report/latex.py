"""A report's tables as LaTeX."""

import sys
from collections.abc import Collection
from typing import Any

import pandas as pd

_LATEX_SIGNS = str.maketrans(
    {
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",  # after \\ it would start an argument, as would *
        "*": "{*}",
        "±": r"$\pm$",
        "×": r"$\times$",
        "–": "--",
        "\n": " ",
    }
)
"""pandas escapes the other signs."""
_BOLD = "\0"  # marks a cell for the formatter, which sees only its text
_COLUMNS = {"number": "r", "text": "l", "prose": "p{6cm}"}
Cells = Collection[tuple[int, int]]
"""These cells are given by their row and column."""


def _latex_cell(text: str) -> str:
    plain = text.removeprefix(_BOLD).translate(_LATEX_SIGNS)
    return rf"\textbf{{{plain}}}" if text.startswith(_BOLD) else plain


def tabular(headers: list[str], rows: list[list[str]], kinds: list[str], bold: Cells) -> str:
    """Return a tabular for the booktabs package."""
    escaping: dict[str, Any] = {"escape": "latex", "formatter": _latex_cell}
    rows = [[_BOLD * ((row, at) in bold) + text for at, text in enumerate(cells)] for row, cells in enumerate(rows)]
    table = pd.DataFrame(rows, columns=headers).style.hide().format(**escaping).format_index(axis="columns", **escaping)
    with pd.option_context("styler.render.max_elements", sys.maxsize):  # or a long table would be cut
        return table.to_latex(column_format="".join(_COLUMNS[kind] for kind in kinds), hrules=True)
