"""What a column's header means."""

import re
import unicodedata
from typing import Literal

Role = Literal["model", "order", "demand", "bypass", "part", "option", "variance", "time", "data", "note", "other"]

DEMAND_WORDS = ("demand", "quantity", "qty", "units", "count", "amount", "volume", "pieces", "pcs", "menge", "anzahl")
_MODEL_WORDS = ("model", "product", "name", "variant", "type", "item", "sku", "article", "modell", "produkt")
_ORDER_WORDS = ("order", "job", "vin", "serial", "chassis", "unit", "vehicle", "auftrag", "id")
_NUMBERING = re.compile(r"(.*?) ?\b(name|id|no|nr|num|number|code)")
_POSITIONS = ("", "position", "pos", "seq", "sequence", "row", "line", "index", "no", "nr", "number", "unnamed 0")
_PREFIX = re.compile(r"(part|option|variance|time|data|note)s?\s*:\s*(.+)", re.IGNORECASE | re.DOTALL)


def folded(header: str) -> str:
    """Without case, punctuation and stray spaces."""
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", header).casefold()))


def tidy(header: str) -> str:
    return " ".join(header.replace("\u200b", "").split())


def meaning(header: str) -> tuple[Role, str]:
    """The column's role, and its name without the prefix."""
    header = tidy(header)
    if match := _PREFIX.fullmatch(header):
        return match[1].lower(), match[2]  # type: ignore[return-value]
    word = folded(re.sub(r"[(\[].*?[)\]]", "", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))) or folded(header)
    if word in DEMAND_WORDS or word.removeprefix("order ") in DEMAND_WORDS or folded(header) in DEMAND_WORDS:
        return "demand", header
    if "bypass" in (word, folded(header)):
        return "bypass", header
    if word in _POSITIONS:
        return "note", header
    numbering = _NUMBERING.fullmatch(word)
    stem = numbering[1] if numbering and numbering[1] else word
    for candidate in (stem, stem.removesuffix("s"), folded(header)):
        if candidate in _MODEL_WORDS:
            return "model", header
        if candidate in _ORDER_WORDS:
            return "order", header
    return ("note" if numbering else "other"), header


def precedence(header: str) -> int:
    """Of several columns that could name the models, the lowest does."""
    words = folded(header).split()
    return min((rank for rank, word in enumerate(_MODEL_WORDS + _ORDER_WORDS) if word in words), default=99)


def header_row(rows: list[list[str]], key: str = "") -> int | None:
    """The first row that names a model, order or demand column, or the `key`. Those above it are titles."""
    naming = [at for at, row in enumerate(rows[:50]) if any(_is_key(cell, key) for cell in row)]
    widest = max((sum(map(bool, rows[at])) for at in naming), default=0)
    return next((at for at in naming if 2 * sum(map(bool, rows[at])) > widest), None)


def _is_key(cell: str, key: str) -> bool:
    return len(cell) < 100 and (meaning(cell)[0] in ("model", "order", "demand") or folded(cell) == folded(key) != "")
