"""Rows of cells, as a text file or a workbook gives them."""

import unicodedata

Rows = list[tuple[int, list[str]]]
"""Each row's number in the file, and its cells."""


class Typed(str):
    """A workbook's cell that holds a number, date or truth value."""

    value: object


def trimmed(text: str) -> str:
    """With one spelling for each accented letter."""
    return unicodedata.normalize("NFC", text.strip(" \t\r\n\xa0\u200b"))
