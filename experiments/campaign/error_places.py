"""Gives an error its place in a user's file."""

from collections.abc import Iterator
from contextlib import contextmanager

from mmal_core.common.errors import InputError, error_at


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Put the place before the message of any InputError that the block raises."""
    try:
        yield
    except InputError as error:
        raise error_at(place, error) from None
