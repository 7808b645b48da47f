"""Command lines with placeholders. A line is split into words before they are filled in, so a value stays text."""

import re
import shlex
from collections.abc import Mapping, Sequence

from mmal_core.common.errors import InputError

_PLACEHOLDER = re.compile(r"\{\{([\w.-]+)\}\}|\{([\w.-]+)(!?)\}")
_QUOTED = re.compile(r"""\\.|"(?:[^"\\]|\\.)*"|'[^']*\'""", re.DOTALL)


def mark_quoted_placeholders(text: str) -> str:
    """Rewrite each quoted `{name}` as `{name!}`, so that its values stay in one word."""

    def mark(quoted: re.Match[str]) -> str:
        return _PLACEHOLDER.sub(lambda match: f"{{{match[2]}!}}" if match[2] else match[0], quoted[0])

    return _QUOTED.sub(mark, text)


def split_command(text: str) -> list[str]:
    """Split a command line at spaces outside quotes."""
    try:
        return shlex.split(mark_quoted_placeholders(text))
    except ValueError:
        raise InputError("has a quote that is not closed, or ends in a backslash") from None


def find_placeholders(word: str) -> list[str]:
    return [match[2] for match in _PLACEHOLDER.finditer(word) if match[2]]


def fill_placeholders(word: str, values: Mapping[str, Sequence[str]]) -> list[str]:
    """Fill in a word's placeholders. Several values become several words; the outer ones keep the surrounding text.

    `{{name}}` becomes the text `{name}`, and so does a placeholder that has no entry. A quoted placeholder takes the
    entry `name!` if there is one.
    """
    words, end, keep_empty = [""], 0, not word
    for match in _PLACEHOLDER.finditer(word):
        escaped, name, quoted = match.groups("")
        items = values.get(name + quoted, values.get(name, [f"{{{escaped or name}}}"]))
        first, *rest = [" ".join(items)] if quoted or not items else items
        words[-1] += word[end : match.start()] + first
        words += rest
        end, keep_empty = match.end(), keep_empty or bool(items or quoted)
    words[-1] += word[end:]
    return words if keep_empty or words != [""] else []
