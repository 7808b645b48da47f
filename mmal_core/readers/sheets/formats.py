"""A workbook's number formats: what they say of a number, and the text that they show."""

import datetime
import re
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache

from mmal_core.readers.sheets.cells import GENERAL, Number, Typed, Unreadable

LOCAL_DATE = "mm-dd-yy"
"""The built-in format that each computer shows in its own way."""
_LITERAL = r'"[^"]*"|\\.|[_*].|\[[^\]]*\]'
_SECTION = re.compile(rf"(?:{_LITERAL}|[^;])*")
_NUMBER_TOKEN = re.compile(rf"{_LITERAL}|General|[0#?][0#?,]*(?:\.[0#?]*)?|\.[0#?]+|.", re.IGNORECASE)
_DATE_TOKEN = re.compile(rf"{_LITERAL}|y+|m+|d+|h+|s+|AM/PM|\.0+|.", re.IGNORECASE)


def _section(number_format: str, index: int) -> str | None:
    """Return a section of the format: the first is for positive numbers, and the second for negative ones."""
    sections = [section for section in _SECTION.findall(number_format) if section]
    return sections[index] if index < len(sections) else None


def _literal(token: str) -> str:
    if token[0] == "[":
        return token[2:-1].partition("-")[0] if token[1:2] == "$" else ""  # a currency, or else a colour or condition
    return {'"': token[1:-1], "\\": token[1:], "_": "", "*": ""}.get(token[0], token)


def _is_digits(token: str) -> bool:
    return token.lstrip(".")[:1] in ("0", "#", "?") or token.lower() == "general"


@lru_cache(maxsize=1000)
def format_label(number_format: str) -> str:
    """Return what the format shows beside the digits, such as €, % or kg."""
    tokens = _NUMBER_TOKEN.findall(_section(number_format, 0) or "")
    return "".join(_literal(token) for token in tokens if not _is_digits(token) and token != "@").strip()


def _format_digits(value: Decimal, pattern: str, decimal: str) -> str:
    whole, _, places = pattern.partition(".")
    rounded = value.quantize(Decimal(1).scaleb(-len(places[:30])), ROUND_HALF_UP, Context(prec=400))
    before, _, after = f"{rounded:{',' * (',' in whole)}f}".partition(".")
    after = after.rstrip("0").ljust(places.count("0"), "0")
    before = before.zfill(whole.count("0")).replace(",", "." if decimal == "," else ",")
    return before + decimal * bool(after) + after


def _format_number(cell: Number, decimal: str) -> str:
    exact, value = cell.replace(".", decimal), Decimal(str(cell))
    negative = _section(cell.number_format, 1) if value < 0 else None
    tokens = _NUMBER_TOKEN.findall(negative or _section(cell.number_format, 0) or GENERAL)
    patterns = [token for token in tokens if _is_digits(token)]
    if not patterns or not value.is_finite() or {"E", "e", "/"} & {*tokens} or any(p[-1] == "," for p in patterns):
        return exact  # exponents, fractions and thousands are rare, and the plain number loses nothing
    size = abs(value) * (100 if "%" in tokens else 1)
    if patterns[0].lower() == "general":
        parts = [exact.lstrip("-")] + [""] * len(patterns)
    else:
        text = _format_digits(size, "".join(patterns), decimal)
        parts = []
        for pattern in patterns[:0:-1]:  # as in 000-000, the first takes what is left
            text, parts = text[: -len(pattern)], [text[-len(pattern) :], *parts]
        parts.insert(0, text)
    text = "".join(parts.pop(0) if _is_digits(token) else _literal(token) for token in tokens).strip()
    return "-" * (value < 0 and not negative) + text


def _format_datetime(cell: Typed) -> str:
    value, zero = cell.value, datetime.datetime(1899, 12, 31)
    if isinstance(value, datetime.timedelta):
        moment = zero + value
    elif isinstance(value, datetime.time):
        moment = datetime.datetime.combine(zero, value)
    else:
        moment = value if isinstance(value, datetime.datetime) else datetime.datetime.combine(value, datetime.time())
    tokens = _DATE_TOKEN.findall(_section(cell.number_format, 0) or "")
    letters = [
        token.lower().strip("[]")[:1] if re.fullmatch(r"\[?[ymdhs]+\]?", token.lower()) else "" for token in tokens
    ]
    hour = (moment.hour - 1) % 12 + 1 if "AM/PM" in cell.number_format.upper() else moment.hour
    text = ""
    for at, (token, letter) in enumerate(zip(tokens, letters, strict=True)):
        size = len(token.strip("[]"))
        is_minute = "".join(letters[:at]).endswith("h") or "".join(letters[at + 1 :]).startswith("s")
        if letter and token[0] == "[":
            text += f"{(moment - zero).total_seconds() // {'h': 3600, 'm': 60}.get(letter, 1):0{size}.0f}"
        elif letter == "y":
            text += moment.strftime("%Y" if size > 2 else "%y")
        elif letter in ("m", "d") and size > 2:
            text += moment.strftime({"m": ("%b", "%B"), "d": ("%a", "%A")}[letter][size > 3])
        elif letter:
            part = {"d": moment.day, "h": hour, "s": moment.second, "m": moment.minute if is_minute else moment.month}
            text += f"{part[letter]:0{size}}"
        elif token.upper() == "AM/PM":
            text += "AM" if moment.hour < 12 else "PM"
        else:
            text += f".{moment.microsecond:06}"[:size] if token.startswith(".0") else _literal(token)
    return text.strip()


def displayed_text(cell: str, decimal: str = ".") -> str:
    """Return the text that a spreadsheet shows, with English names of months."""
    if isinstance(cell, Number):
        return cell.replace(".", decimal) if cell.number_format == GENERAL else _format_number(cell, decimal)
    if isinstance(cell, Typed) and not isinstance(cell.value, bool) and cell.number_format not in (GENERAL, LOCAL_DATE):
        return _format_datetime(cell)
    return "" if isinstance(cell, Unreadable) else str(cell)
