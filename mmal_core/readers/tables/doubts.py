"""Refusals of a table that a line file can settle, and the words that say how."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple, TypeVar

from mmal_core.common.errors import InputError

ADDED_UP = "Columns with the role `demand` are added up. For one day among several, give the others the role `note`."
_MOST = 5
T = TypeVar("T")
U = TypeVar("U")


class Answer(NamedTuple):
    """The likeliest entry for the line file."""

    key: Literal["columns", "skip_rows", "zero"]
    text: str
    why: str
    role: str = ""
    sure: bool = False
    other_role: str = "note"
    under: str = ""
    """For a row that has no name: the header of the cell that it is known by."""
    like_times: bool = False
    """For a demand that may as well be a station. Of several such columns, only one is likely to be the demand."""


class Doubt(InputError):
    def __init__(self, message: str, answers: Sequence[Answer] = ()) -> None:
        super().__init__(message)
        self.answers = list(answers)


def quoted(text: str) -> str:
    """As YAML takes it, also between brackets."""
    if re.fullmatch(r"[^\W_][\w ./()-]*", text) and text == text.strip() and text != "null":
        return text
    escaped = json.dumps(text, ensure_ascii=False)
    return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in escaped)


def entry(key: str, text: str, role: str = "") -> str:
    return f"`{key}: {{{quoted(text)}: {role}}}`" if role else f"`{key}: [{quoted(text)}]`"


def sheets_entry(names: Iterable[str]) -> str:
    return f"sheets: [{', '.join(map(quoted, names))}]"


def row_pattern(text: str, under: str = "") -> str:
    """An item of `skip_rows`."""
    return f"{{{quoted(under)}: {quoted(text)}}}" if under else quoted(text)


def skipping(text: str, why: str, sure: bool = False, under: str = "") -> tuple[Answer, str]:
    """The answer that leaves out rows with this very text, and its entry."""
    answer = Answer("skip_rows", str(text).replace("*", "**"), why, sure=sure, under=under)
    return answer, f"`skip_rows: [{row_pattern(answer.text, under)}]`"


def has_several_demands(answers: Iterable[Answer]) -> bool:
    return sum(answer.role == "demand" for answer in answers) > 1


def together(doubts: Sequence[Doubt]) -> Doubt:
    lines = [str(doubt) for doubt in doubts[:_MOST]]
    lines += [f"... and {len(doubts) - _MOST:,} more"] * (len(doubts) > _MOST)
    answers = [answer for doubt in doubts for answer in doubt.answers]
    return Doubt("\n".join(lines + [ADDED_UP] * has_several_demands(answers)), answers)


def of_each(items: Iterable[T], judge: Callable[[T], U]) -> list[U]:
    """Raises the doubts about all of them at once, so that one edit settles them."""
    results, doubts = [], []
    for item in items:
        try:
            results.append(judge(item))
        except Doubt as doubt:
            doubts.append(doubt)
    if doubts:
        raise together(doubts)
    return results
