"""A command line with places for values. It is split into words before they are filled in, so a value stays text."""

import re
import shlex
from collections.abc import Mapping, Sequence

from mmal_core.common.errors import InputError

_PLACE = re.compile(r"\{\{([\w.-]+)\}\}|\{([\w.-]+)(!?)\}")
_QUOTED = re.compile(r"""\\.|"(?:[^"\\]|\\.)*"|'[^']*\'""", re.DOTALL)


def with_marks(text: str) -> str:
    """Mark each place between quotes, so that its values stay in that word."""

    def marked(quoted: re.Match[str]) -> str:
        return _PLACE.sub(lambda place: f"{{{place[2]}!}}" if place[2] else place[0], quoted[0])

    return _QUOTED.sub(marked, text)


def split(text: str) -> list[str]:
    """At spaces outside quotes."""
    try:
        return shlex.split(with_marks(text))
    except ValueError:
        raise InputError("has a quote that is not closed, or ends in a backslash") from None


def places(word: str) -> list[str]:
    return [place[2] for place in _PLACE.finditer(word) if place[2]]


def filled(word: str, values: Mapping[str, Sequence[str]]) -> list[str]:
    """Several values are several words, and the first and the last keep the text around the place.

    `{{name}}` is the text `{name}`, and so is a place that has no values here. Between quotes, a place takes the values
    of `name!` if there are such.
    """
    words, end, given = [""], 0, not word
    for place in _PLACE.finditer(word):
        items = values.get(f"{place[2]}{place[3]}", values.get(place[2], [f"{{{place[1] or place[2]}}}"]))
        first, *rest = [" ".join(items)] if place[3] or not items else items
        words[-1] += word[end : place.start()] + first
        words, end, given = words + rest, place.end(), given or bool(items or place[3])
    words[-1] += word[end:]
    return words if given or words != [""] else []
