"""Errors that users are meant to read."""

import difflib
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """A file, name or value is wrong. The message gives the place and the cause."""


class RunError(RuntimeError):
    """The input was fine, but the work could not be finished. The message gives the cause."""


def notes_of(error: BaseException) -> list[str]:
    """Such as the traceback of a user's code."""
    return list(getattr(error, "__notes__", ()))


def located(place: str, error: Exception) -> InputError:
    """The same cause with its notes, at a place in a user's file."""
    placed = InputError(f"{place}: {error}")
    for note in notes_of(error):
        placed.add_note(note)
    return placed


def counted(count: int, what: str) -> str:
    return f"{count:,} {what}{'s' * (count != 1)}"


def first_of(names: Sequence[str], most: int) -> str:
    """A list for a message, which counts those that it leaves out."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def suggest(name: str, known: Iterable[str]) -> str:
    """The nearest of the known names, or a list of them, as a sentence."""
    by_folded = {option.casefold(): option for option in known}
    if nearest := difflib.get_close_matches(name[:200].casefold(), by_folded, n=1, cutoff=0.55):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    options = list(by_folded.values())
    if not options:
        return "There are none."
    return f"Choose from: {', '.join(options[:30])}{', ...' if len(options) > 30 else ''}."


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    return InputError(f"unknown {kind} {name[:200]!r}. {suggest(name, known)}")
