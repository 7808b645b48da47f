"""Gives an error its place in a user's file."""

from collections.abc import Iterator
from contextlib import contextmanager

from mmal_core.common.errors import InputError, located


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Put the place before the message of any InputError that the block raises."""
    try:
        yield
    except InputError as error:
        raise located(place, error) from None
