"""Brings a run's names and texts within what MLflow and the databases behind it take."""

import math
import re
from collections.abc import Callable
from dataclasses import replace

from mmal_core.common.digests import digest
from tuning.tracking.content import RunContent

NAME = 250
"""The most letters of a run's name or of a key. An experiment's column has 256."""
VIEW = 5000
"""The most letters of a saved view that every server takes."""
_PARAM, _TAG = 6000, 8000
Warn = Callable[[str, str], None]
"""Hears a kind of trouble, and a sentence about this case."""


def shortened(text: str, most: int, what: str, warn: Warn) -> str:
    """It ends in a hash, so that two stay apart."""
    text = text.replace("\0", " ")
    if len(text) <= most:
        return text
    warn(f"long {what}", f"MLflow takes {most:,} letters in {what}, so {text[:40]!r}... is shortened there.")
    return f"{text[: most - 9]}-{digest(text)[:8]}"


def _params(params: dict[str, str], warn: Warn) -> dict[str, str]:
    fitted: dict[str, str] = {}
    for name, value in params.items():
        key = shortened(re.sub(r"[^\w.-]|^\.(?=\.|$)|^$", "_", name), NAME, "a parameter's name", warn)
        key = f"{key[: NAME - 9]}-{digest(name)[:8]}" if key in fitted or (key != name and key in params) else key
        fitted[key] = shortened(value, _PARAM, "a parameter's value", warn)
    return fitted


def _metric(name: str) -> str:
    """An objective's argument may hold any letter."""
    key = re.sub(r"[^\w.: -]", "_", name)
    return key if key == name and len(key) <= NAME else f"{key[: NAME - 9]}-{digest(name)[:8]}"


def fitted(content: RunContent, warn: Warn) -> RunContent:
    return replace(
        content,
        name=shortened(content.name, NAME, "a run's name", warn),
        tags={name: shortened(text, _TAG, "a tag", warn) for name, text in content.tags.items()},
        params=_params(content.params, warn),
        metrics={_metric(name): value for name, value in content.metrics.items() if math.isfinite(value)},
    )
