"""Keeps the summaries of a campaign's many tables from filling the screen."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from mmal_core.readers.tables.reading import Reading


@contextmanager
def shorten_repeated_summaries() -> Iterator[None]:
    """Log only one line for a table whose columns are read like those of an earlier one."""
    sources: dict[str, str] = {}

    def shorten(record: logging.LogRecord) -> bool:
        if isinstance(reading := next(iter(record.args or ()), None), Reading):
            size, _, columns = str(reading).partition("\n")
            if (first := sources.setdefault(columns, reading.source)) != reading.source:
                record.args = (f"{size}; read like {first}",)
        return True

    log = logging.getLogger("mmal")
    log.addFilter(shorten)
    try:
        yield
    finally:
        log.removeFilter(shorten)
