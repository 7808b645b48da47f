"""What a header says: a role by a prefix or by an alias from aliases.yaml, and a unit."""

import re
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

import yaml

SECONDS = {"ms": 0.001, "TMU": 0.036, "DMH": 0.36, "cmin": 0.6, "s": 1.0, "min": 60.0, "h": 3600.0}
NAMED_ROLES = ("time", "option", "part", "variance", "data")
_HEADER_KINDS = (
    *("demand", "model", "order", "note", "material", "amount", "bypass", "earliest", "latest", "status", "colour"),
    *("maybe_order", "position", "station", "operation", "line_figure"),
)
_PREFIX = re.compile(rf"({'|'.join(NAMED_ROLES)}|note)s?\s*:\s*(.+)", re.IGNORECASE | re.DOTALL)
_BRACKETS = re.compile(r"[(\[（](.*?)[)\]）]")  # noqa: RUF001
_LAST_WORD = re.compile(r"(.*\S)(?:\s+in\s+|\s*[,/_]\s*|\s+)(°?[^\W\d_]+)\.?")
_DATE = re.compile(
    r"([^\W\d]{2,10} )?"  # the weekday
    r"([0-9]{1,4}[-./][0-9]{1,2}[-./]([0-9]{2,4})?|[0-9]{1,2}/[0-9]{1,2}|[0-9]{1,2}\W[^\W\d]{3}\b.*)"
    r"([ T]0?0:00(:00)?)?"
)


def tidy(text: str) -> str:
    return " ".join(text.replace("\u200b", "").split())


def name_key(name: str) -> str:
    """Return the same key for names that differ only in case and spaces."""
    return tidy(name).casefold()


@lru_cache(maxsize=50_000)
def normalize(text: str) -> str:
    """Return the words of the text, without case, accents and punctuation."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|º", " ", text[:300])
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    return " ".join(re.findall(r"[^\W_]+", "".join(letter for letter in letters if not unicodedata.combining(letter))))


@cache
def word_lists() -> dict[str, list[str]]:
    lists = yaml.safe_load(Path(__file__).with_name("aliases.yaml").read_text("utf-8"))
    return {kind: words.split(", ") for kind, words in lists.items()}


def header_key(text: str) -> str:
    """Return the same key for headers that differ only in case, accents, punctuation and spaces."""
    return normalize(text).replace(" ", "")


@cache
def _ranks(kind: str) -> dict[str, int]:
    return {header_key(alias): rank for rank, alias in reversed(list(enumerate(word_lists()[kind])))}


def is_alias(text: str, kind: str) -> bool:
    return header_key(text) in _ranks(kind)


@cache
def _mention_pattern(kind: str) -> re.Pattern[str]:
    # A long alias may end a compound word, as in Tagesstückzahl. Chinese and Japanese have no spaces.
    aliases = map(normalize, word_lists()[kind])
    starts = {alias: "" if len(alias) > 4 or not alias.isascii() else r"\b" for alias in aliases}
    return re.compile("|".join(rf"{start}{alias}\b" for alias, start in starts.items()))


def mentions(text: str, kind: str) -> bool:
    """Return whether an alias of this kind is among the words of the text."""
    return bool(_mention_pattern(kind).search(normalize(text)))


@lru_cache(maxsize=50_000)
def find_alias(header: str) -> tuple[str, int]:
    """Return the list in aliases.yaml that has the header, or "", and the header's rank in it."""
    words = normalize(_BRACKETS.sub("", header)) or normalize(header)
    if header and not words:  # such as #
        return "position", 0
    stem = " ".join(word for word in words.split() if word not in _ranks("numbering"))
    for spelling in map(header_key, (words, stem)):
        for kind in _HEADER_KINDS:
            if spelling in _ranks(kind) and (kind != "demand" or is_alias(words, kind)):
                return kind, _ranks(kind)[spelling]
    return "", 0


def split_prefix(header: str) -> tuple[str, str] | None:
    """Split a header such as `time:Weld` into its role and its name."""
    match = _PREFIX.fullmatch(tidy(header))
    return (match[1].lower(), match[2]) if match else None


def is_date(text: str) -> bool:
    return bool(_DATE.fullmatch(text))


@lru_cache(maxsize=1000)
def time_unit(text: str) -> str:
    """Return the key of SECONDS that the text stands for, or ""."""
    return "s" if text in ('"', "″") else next((unit for unit in SECONDS if is_alias(text, unit)), "")


def is_clock_format(text: str) -> bool:
    return bool(re.fullmatch(r"(h+:)?m+[:.,]s+|h+[:.,]m+|min:se[ck]", text.casefold()))


def is_other_unit(text: str) -> bool:
    """Return whether the text is a unit of money, weight or another measure that is not time."""
    has_symbol = any(sign == "%" or unicodedata.category(sign) == "Sc" for sign in text)
    return has_symbol or is_alias(text, "not_time") or text in ("l", "g", "t", "°C", "°F")


def is_unit(text: str) -> bool:
    return bool(time_unit(text)) or is_clock_format(text) or is_other_unit(text)


def split_unit(header: str) -> tuple[str, str]:
    """Split a header such as `Weld (s)` into its name and its unit. A mere letter, as in `Zone H`, is no unit."""
    for match in _BRACKETS.finditer(header):
        if is_unit(unit := re.sub(r"^in | ?/.*", "", match[1].strip())) or is_alias(unit, "piece"):
            return tidy(header.replace(match[0], " ")) or header, unit
    if (last := _LAST_WORD.fullmatch(header)) and is_unit(last[2]) and (len(last[2]) > 1 or last[2] in "sh"):
        return last[1].removesuffix(" in"), last[2]
    if is_alias(header, "not_time"):
        return header, header
    return header, "".join(sign for sign in header if not sign.isalnum() and is_other_unit(sign))
