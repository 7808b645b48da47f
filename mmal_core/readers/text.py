"""Turns a file's bytes into text. Every reader of text comes through here."""

import logging
import re
from pathlib import Path

from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.common.limits import FILE_BYTES


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            if path.exists():
                raise InputError(f"{path}: is not a file")
            beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = did_you_mean(path.name, beside)
            raise InputError(f"{path}: no such file. {hint if hint.startswith('Did') else ''}".strip())
        if (size := path.stat().st_size) > FILE_BYTES:
            raise InputError(f"{path}: has {size:,} bytes; the limit is {FILE_BYTES:,}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _detect_encoding(data: bytes) -> str | None:
    """Return the name of the encoding, or None if the data are not text."""
    import chardet  # which takes a tenth of a second, and bundled instances do not need it

    era = chardet.EncodingEra.MODERN_WEB
    return chardet.detect(data, encoding_era=era, max_bytes=FILE_BYTES, compat_names=False)["encoding"]


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return the file's text, with \\n for every line end."""
    data = read_bytes(path).removesuffix(b"\x1a")  # DOS ends a file with it
    if not encoding:
        encoding = _detect_encoding(data)
        if encoding is None:
            raise InputError(f"{path}: is not a text file. Save it as CSV, xlsx, JSON or YAML.")
        if not encoding.startswith(("ascii", "utf")):
            advice = "If names look wrong, save it as UTF-8, or give --encoding where the command has it."
            logging.getLogger("mmal").warning("%s: is not UTF-8, so it was read as %s. %s", path, encoding, advice)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{path}: unknown encoding {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}: line {line}: is not {encoding} text. Save the file as UTF-8.") from None
    text = re.sub(r"\r\r\n|\r\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a\0")
    if not text.strip():
        raise InputError(f"{path}: is empty")
    return text


def encoding_unless_unicode(path: Path, encoding: str | None) -> str | None:
    """Return the table's `encoding` for a file that goes with it, unless that is in Unicode, as mmal's plans are."""
    if encoding and not (_detect_encoding(read_bytes(path)) or "").startswith("utf"):
        return encoding
    return None
