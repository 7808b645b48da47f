"""Errors that users are meant to read."""

import difflib
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """A file, name or value is wrong. The message gives the place and the cause."""


class RunError(RuntimeError):
    """The input was fine, but the work could not be finished. The message gives the cause."""


def error_notes(error: BaseException) -> list[str]:
    """Return the notes that were added to an exception, such as the traceback of a user's code."""
    return list(getattr(error, "__notes__", ()))


def error_at(place: str, error: Exception) -> InputError:
    """Return an InputError with this error's message and notes, prefixed with a place in a user's file."""
    prefixed = InputError(f"{place}: {error}")
    for note in error_notes(error):
        prefixed.add_note(note)
    return prefixed


def format_count(count: int, what: str) -> str:
    return f"1 {what}" if count == 1 else f"{count:,} {what}s"


def format_names(names: Sequence[str], most: int) -> str:
    """Join the first `most` names for a message, and count the rest."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Return a sentence that suggests the closest known name, or else lists the known names."""
    by_folded = {option.casefold(): option for option in known}
    if nearest := difflib.get_close_matches(name[:200].casefold(), by_folded, n=1, cutoff=0.55):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    options = list(by_folded.values())
    if not options:
        return "There are none."
    return f"Choose from: {', '.join(options[:30])}{', ...' if len(options) > 30 else ''}."


def unknown_name_error(kind: str, name: str, known: Iterable[str]) -> InputError:
    return InputError(f"unknown {kind} {name[:200]!r}. {did_you_mean(name, known)}")
