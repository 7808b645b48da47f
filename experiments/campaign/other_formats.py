"""Recognises the files of SMAC, ParamILS and ConfigSpace, which users often give in place of irace's."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mmal_core.common.errors import InputError
from mmal_core.readers.text import read_text

_SPACE_ADVICE = "Write its parameters as irace's parameter file, or as the `space` of a campaign."
_FORMATS = {
    r"^[ \t]*(algo|ta|paramfile|pcs[-_]fn|pcs-file|run[-_]obj|overall[-_]obj|cutoff[-_]time|instance[-_]file)\s*[=:]"
    r'|^[ \t]*"(n_trials|walltime_limit)":': (
        "a scenario of SMAC or ParamILS",
        "Write it as irace's scenario, or as a campaign with a `command`.",
    ),
    r"""(^|\{)[ \t]*["']?hyperparameters["']?\s*:""": ("a ConfigSpace file", _SPACE_ADVICE),
    r"^[ \t]*[\w@:.-]+[ \t]+((categorical|ordinal|real|integer)[ \t]*)?[{\[][^\n{}\[\]]*[}\]][ \t]*\[": (
        "a PCS file of SMAC or ConfigSpace",
        _SPACE_ADVICE,
    ),
}


@contextmanager
def explain_other_formats(path: Path) -> Iterator[None]:
    """Replace an InputError from the block with one that names the file's format, if it is one of these."""
    try:
        yield
    except InputError:
        text = ""
        with suppress(InputError):
            text = read_text(path)
        for pattern, (name, advice) in _FORMATS.items():
            if re.search(pattern, text, re.MULTILINE):
                raise InputError(f"{path}: is {name}, which mmal does not read. {advice}") from None
        raise
