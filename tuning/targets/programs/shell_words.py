"""Word splitting as a POSIX shell does it. No shell runs, so whatever would need one is refused."""

import glob
import os
import re
from pathlib import Path

from mmal_core.common.environment import run_environment
from mmal_core.common.errors import InputError

_WORD = re.compile(r"""(?:\\.|"(?:[^"\\]|\\.)*"|'[^']*'|[^ \t\n\\"'])+|[\\"']""", re.DOTALL)
_PIECE = re.compile(r"""\\(.)|"((?:[^"\\]|\\.)*)"|'([^']*)'|([^\\"']+)""", re.DOTALL)
_SUBSTITUTION = r"`|\$[\w{(@*#?$!-]\w*"
_OUTSIDE_QUOTES, _WITHIN_QUOTES = re.compile(rf"{_SUBSTITUTION}|[;&|<>()]"), re.compile(rf"\\.|({_SUBSTITUTION})")
_ESCAPE = re.compile(r'\\([$`"\\])')
_TILDE = re.compile(r"~[\w.-]*(?=/|$)")


def _needs_shell_error(operator: str, word: str) -> InputError:
    return InputError(
        f"only a shell could read {operator} in {word[-80:]}, and mmal runs none. "
        "Put it in single quotes if it is text, or else move it into the runner."
    )


def _expand_tilde(tilde: str) -> str:
    return run_environment().get("HOME", tilde) if tilde == "~" else os.path.expanduser(tilde)  # noqa: PTH111


def _unquote(word: str, folder: Path | None) -> str:
    if word in ("\\", '"', "'"):
        raise InputError("has a quote that is not closed, or ends in a backslash")
    if word.startswith("#"):
        raise _needs_shell_error("#", word)
    tilde = _TILDE.match(word)
    text = _expand_tilde(tilde[0]) if tilde else ""
    pattern = glob.escape(text)
    for escaped, double, single, plain in _PIECE.findall(word, tilde.end() if tilde else 0):
        operators = _OUTSIDE_QUOTES.findall(plain) + [
            operator for operator in _WITHIN_QUOTES.findall(double) if operator
        ]
        if operators:
            raise _needs_shell_error(operators[0], word)
        quoted = escaped + _ESCAPE.sub(r"\1", double) + single
        text, pattern = text + quoted + plain, pattern + glob.escape(quoted) + plain
    if folder and pattern != glob.escape(text) and next(glob.iglob(pattern, root_dir=folder), None):  # noqa: PTH207
        raise _needs_shell_error("the pattern", word)
    return text


def shell_words(text: str, folder: Path | None = None) -> list[str]:
    """Split text into words. A glob pattern stays text, as in a shell, but is refused if it matches in `folder`."""
    return [_unquote(word, folder) for word in _WORD.findall(text)]
