"""The environment variables that users' code and programs get."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_DEFAULTS = {"OMP_NUM_THREADS": "1"}  # a run has one core
_base: Mapping[str, str] = os.environ
_added: ContextVar[Mapping[str, str]] = ContextVar("added")


def set_base_environment(variables: Mapping[str, str]) -> None:
    """Give runs these variables in place of this process's own, which mmal, Ray and MLflow change."""
    global _base
    _base = variables


@contextmanager
def extra_environment(variables: Mapping[str, str]) -> Iterator[None]:
    token = _added.set(variables)
    try:
        yield
    finally:
        _added.reset(token)


def run_environment() -> dict[str, str]:
    return {**_DEFAULTS, **_base, **_added.get({})}
