"""The limits of MLflow and its databases on a run's names and texts."""

import math
import re
from collections.abc import Callable
from dataclasses import replace

from mmal_core.common.digests import digest
from tuning.tracking.annotations import NOTE
from tuning.tracking.content import RunContent

MAX_NAME_LENGTH = 250  # of a run's name or a key. An experiment's column has 256
MAX_VIEW_LENGTH = 5000  # of a saved view, on any server
MAX_TAG_LENGTH = 8000
_MAX_PARAM_LENGTH = 6000
_MAX_NOTE_LENGTH = 4000  # of mmal's own, which its record of the run repeats
Warn = Callable[[str, str], None]
"""A warning function takes the kind of warning, and a message about this case."""


def _with_hash(prefix: str, original: str, limit: int = MAX_NAME_LENGTH) -> str:
    return f"{prefix[: limit - 9]}-{digest(original)[:8]}"


def shorten(text: str, limit: int, what: str, warn: Warn) -> str:
    """Return the text within the limit. A shortened one ends in a hash, so that different texts stay different."""
    text = text.replace("\0", " ")
    if len(text) <= limit:
        return text
    warn(f"long {what}", f"MLflow takes {limit:,} letters in {what}, so {text[:40]!r}... is shortened there.")
    return _with_hash(text, text, limit)


def _valid_params(params: dict[str, str], warn: Warn) -> dict[str, str]:
    valid: dict[str, str] = {}
    for name, value in params.items():
        key = shorten(re.sub(r"[^\w.-]|^\.(?=\.|$)|^$", "_", name), MAX_NAME_LENGTH, "a parameter's name", warn)
        if key in valid or (key != name and key in params):
            key = _with_hash(key, name)
        valid[key] = shorten(value, _MAX_PARAM_LENGTH, "a parameter's value", warn)
    return valid


def _valid_metric_name(name: str) -> str:
    """Return a metric's name in a form that MLflow takes. An objective's argument may have any character."""
    key = re.sub(r"[^\w.: -]", "_", name)
    return key if key == name and len(key) <= MAX_NAME_LENGTH else _with_hash(key, name)


def fit_to_limits(content: RunContent, warn: Warn) -> RunContent:
    return replace(
        content,
        name=shorten(content.name, MAX_NAME_LENGTH, "a run's name", warn),
        tags={
            name: shorten(text, _MAX_NOTE_LENGTH if name == NOTE else MAX_TAG_LENGTH, "a tag", warn)
            for name, text in content.tags.items()
        },
        params=_valid_params(content.params, warn),
        metrics={_valid_metric_name(name): value for name, value in content.metrics.items() if math.isfinite(value)},
    )
