"""Rows of cells, as a text file or a workbook gives them."""

import unicodedata
from dataclasses import dataclass
from typing import Any

Rows = list[tuple[int, list[str]]]
"""Each row's number in the file, and its cells."""


class Typed(str):
    """A workbook's cell that holds a number, date or truth value."""

    value: object


@dataclass(frozen=True)
class Table:
    """What it takes to write a launch order back in the file's own columns."""

    headers: list[str]
    rows: list[list[Any]]
    units: list[tuple[str, int]]
    """The file's own order: each unit's model, and its row."""
    keys: tuple[int, ...] = ()
    """Where no column holds the models' names: the one that a plan must have, and others that tell rows apart."""
    order: int | None = None
    """The column of the orders' numbers."""
    data: tuple[int, ...] = ()
    """The columns that the models are read from."""


def trimmed(text: str) -> str:
    """With one spelling for each accented letter."""
    return unicodedata.normalize("NFC", text.strip(" \t\r\n\xa0\u200b"))
