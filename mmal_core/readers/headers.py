"""Where a table's header is, and what a column's header says."""

import itertools
import re
import unicodedata
from collections.abc import Collection
from typing import Literal

from mmal_core.readers import words

Role = Literal[
    "model", "order", "demand", "bypass", "part", "option", "variance", "time", "data", "earliest", "latest", "note",
    "station", "other",
]  # fmt: skip

_DEMAND_WORDS = ("demand", "quantity", "qty", "units", "count", "amount", "volume", "pieces", "pcs", "menge", "anzahl")
_MODEL_WORDS = ("model", "product", "name", "variant", "type", "item", "sku", "article", "modell", "produkt")
_ORDER_WORDS = ("order", "job", "vin", "serial", "chassis", "unit", "vehicle", "auftrag", "id")
_NUMBERING = re.compile(r"(.*?) ?\b(name|id|no|nr|num|number|code)")
_POSITIONS = ("", "position", "pos", "seq", "sequence", "row", "line", "index", "no", "nr", "number", "unnamed 0")
_PREFIX = re.compile(r"(part|option|variance|time|data|note)s?\s*:\s*(.+)", re.IGNORECASE | re.DOTALL)
_BRACKETS = re.compile(r"[(\[（](.*?)[)\]）]")  # noqa: RUF001
_LAST_WORD = re.compile(r"(.*\S)(?:\s+in\s+|\s*[,/_]\s*|\s+)([^\W\d_]+)\.?")
_FIGURE = re.compile(r"[-+]?[0-9][0-9.,:' ]*[^\W\d]{0,4}")
_DATE = re.compile(r"[0-9]{1,4}[-./][0-9]{1,2}[-./]([0-9]{2,4})?|[0-9]{1,2}/[0-9]{1,2}|[0-9]{1,2}\W[^\W\d]{3}\b.*")
_MIDNIGHT = re.compile(r"[ T]0?0:00(:00)?$")
TITLE_ROWS = 50
FURTHER = 99
"""The precedence of a word from `words`."""


def folded(header: str) -> str:
    """Without case, punctuation and stray spaces."""
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", header).casefold()))


def tidy(header: str) -> str:
    return " ".join(header.replace("\u200b", "").split())


def key_of(name: str) -> str:
    """The same for names that differ only in case and spaces."""
    return tidy(name).casefold()


def _word(header: str) -> str:
    return folded(re.sub(r"[(\[].*?[)\]]", "", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))) or folded(header)


def _stems(header: str) -> tuple[str, ...]:
    numbering = _NUMBERING.fullmatch(word := _word(header))
    stem = numbering[1] if numbering and numbering[1] else word
    return stem, stem.removesuffix("s"), folded(header)


def _is_demand(header: str) -> bool:
    word = _word(header)
    if word.removeprefix("order ") in _DEMAND_WORDS or folded(header) in _DEMAND_WORDS:
        return True
    return words.DEMAND.within(word) and not words.OF_THE_DAY.removed_from(words.DEMAND.removed_from(word))


def meaning(header: str) -> tuple[Role, str]:
    """The role that the words alone give the column, and its name without the prefix."""
    header = tidy(header)
    if match := _PREFIX.fullmatch(header):
        return match[1].lower(), match[2]  # type: ignore[return-value]
    word = _word(header)
    if _is_demand(header):
        return "demand", header
    if "bypass" in (word, folded(header)):
        return "bypass", header
    if word in _POSITIONS:
        return "note", header
    for stem in _stems(header):
        if stem in _MODEL_WORDS or stem in _ORDER_WORDS:
            return "model" if stem in _MODEL_WORDS else "order", header
    stem = words.NUMBERING.removed_from(word)
    if words.MODEL.are(stem) or words.ORDER.are(stem):
        return "model" if words.MODEL.are(stem) else "order", header
    return ("note" if _NUMBERING.fullmatch(word) else "other"), header


def has_prefix(header: str) -> bool:
    return bool(_PREFIX.fullmatch(tidy(header)))


def is_position(header: str) -> bool:
    return _word(header) in _POSITIONS


def precedence(header: str) -> int:
    """Of several columns that could name the models, the lowest does."""
    ranks = [rank for rank, word in enumerate(_MODEL_WORDS + _ORDER_WORDS) if word in folded(header).split()]
    if {*_stems(header)}.isdisjoint(_MODEL_WORDS + _ORDER_WORDS):
        return FURTHER
    return min(ranks, default=FURTHER - 1)


def is_unit(text: str) -> bool:
    signs = any(sign == "%" or unicodedata.category(sign) == "Sc" for sign in text)
    return (
        signs
        or bool(words.time_unit(text))
        or words.OTHER_UNIT.are(text)
        or text in ("l", "g", "t")
        or is_clock_unit(text)
    )


def is_clock_unit(text: str) -> bool:
    return bool(re.fullmatch(r"(h+:)?m+[:.,]s+|h+[:.,]m+|min:se[ck]", text.casefold()))


def without_unit(header: str) -> tuple[str, str]:
    """`Weld (s)` is Weld and s. A last word counts only if it cannot be a mere letter, as in `Zone H`."""
    for match in _BRACKETS.finditer(header):
        if is_unit(unit := re.sub(r"^in | ?/.*", "", match[1].strip())):
            return tidy(header.replace(match[0], " ")) or header, unit
    if (last := _LAST_WORD.fullmatch(header)) and is_unit(last[2]) and (len(last[2]) > 1 or last[2] in "sh"):
        return last[1].removesuffix(" in"), last[2]
    if words.OTHER_UNIT.are(header):
        return header, header
    signs = "".join(sign for sign in header if not sign.isalnum() and is_unit(sign))
    return header, signs


def in_brackets(header: str) -> str:
    return match[1].strip() if (match := _BRACKETS.search(header)) else ""


def is_date(text: str) -> bool:
    day = _MIDNIGHT.sub("", text)
    first, _, rest = day.partition(" ")
    return bool(_DATE.fullmatch(rest if rest and words.WEEKDAY.are(first) else day))


def is_figure(cell: str) -> bool:
    return len(cell) < 40 and bool(_FIGURE.fullmatch(cell))


def _names_columns(row: list[str], keys: set[str]) -> bool:
    """`Demand, 4, 3, 2` is a row of a table whose models are in columns."""
    short = [cell for cell in row if cell and len(cell) < 100 and not is_figure(cell)]
    roles = {meaning(cell)[0] for cell in short}
    if {"model", "order"} & roles or any(folded(cell) in keys for cell in short):
        return True
    return "demand" in roles and (len(short) > 1 or not any(map(is_figure, row)))


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _figures(row: list[str]) -> int:
    """A dash stands for one."""
    return sum(is_figure(cell) or cell in words.DASHES for cell in row)


def _goes_on(rows: list[list[str]], at: int) -> bool:
    """`Chassis, 52, 59` is a station's row, if a row like it or a header of its width stands above it."""
    width = _filled(rows[at])
    if not at or _filled(rows[at - 1]) not in (width, width - 1) or 2 * _figures(rows[at]) < width:
        return False
    label = next(cell for cell in rows[at] if cell and not is_figure(cell))
    return words.STATION.are(without_unit(label)[0])


def header_row(rows: list[list[str]], keys: Collection[str] = ()) -> int | None:
    """The first row that names a model, order or demand column, or one of the `keys`. Those above it are titles."""
    known = {folded(key) for key in keys} - {""}
    naming = [at for at, row in enumerate(rows[:TITLE_ROWS]) if _names_columns(row, known) and not _goes_on(rows, at)]
    wordy = [at for at in naming if _filled(rows[at]) > 2 and not _figures(rows[at])]
    # Below a row of words, one name among numbers is a model that is called Unit.
    naming = [at for at in naming if not (wordy and at > wordy[0] and _figures(rows[at]) == _filled(rows[at]) - 1)]
    widest = max((_filled(rows[at]) for at in naming), default=0)
    return next((at for at in naming if 2 * _filled(rows[at]) > widest), None)


def header_by_shape(rows: list[list[str]]) -> int | None:
    """Where no word is known: a row of text, above one that has a name and numbers."""
    for at, (row, below) in enumerate(itertools.pairwise(rows[: TITLE_ROWS + 1])):
        figures = _figures(below)
        is_text = not (is_figure(row[0]) or 2 * _figures(row) >= _filled(row))
        is_across = not row[0] and bool(below[0])  # as the corner of a cross table
        has_a_word = words.STATION_HEADING.are(row[0]) or any(map(words.ITEM.are, row[:3]))
        is_header = has_a_word or ((is_text or is_across) and figures < _filled(below))
        if is_header and figures and 1 < _filled(row) >= _filled(below) - 1:
            return at
    return None
