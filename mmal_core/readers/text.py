"""Bytes to text, however they were saved. Every reader of text comes through here."""

import codecs
import logging
import re
from pathlib import Path

from mmal_core.common.errors import InputError, suggest
from mmal_core.common.limits import FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949", "cp950", "cp1253", "cp1254", "cp1257"]
_WESTERN_SIGNS = "€–—‘’‚“”„…°µ²·×§«»\xa0"  # noqa: RUF001


def read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            if path.exists():
                raise InputError(f"{path}: is not a file")
            beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = suggest(path.name, beside)
            raise InputError(f"{path}: no such file. {hint if hint.startswith('Did') else ''}".strip())
        if (size := path.stat().st_size) > FILE_BYTES:
            raise InputError(f"{path}: has {size:,} bytes; the limit is {FILE_BYTES:,}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def read_text(path: Path, encoding: str | None = None) -> str:
    """The file's text, with \\n for every line end."""
    data = read_bytes(path)
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _detect(data, path)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"{path}: unknown encoding {encoding!r}; try utf-8 or cp1252") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}: line {line}: is not {encoding} text. Save the file as UTF-8.") from None
    text = re.sub(r"\r\r\n|\r\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. Save it as CSV, xlsx, JSON or YAML.")
    if not text.strip():
        raise InputError(f"{path}: is empty")
    return text


def encoding_unless_utf_8(path: Path, encoding: str | None) -> str | None:
    """For a further file, which may not be in the encoding that was given for the first."""
    if encoding is None:
        return None
    try:
        read_bytes(path).decode("utf-8")
    except UnicodeDecodeError:
        return encoding
    return None


def _detect(data: bytes, path: Path) -> str:
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode("utf-8", errors="replace")
        if len(re.findall(r"[^\x00-\x7f]", text)) > 2 * text.count("\ufffd"):
            return "utf-8"  # with stray bytes, whose line the error names; a code page would garble all the rest
        encoding = _code_page(data)
        logging.getLogger("mmal").warning(
            "%s: is not UTF-8, so it was read as %s. If names look wrong, give --encoding.", path, encoding
        )
        return encoding
    return "utf-8"


def _code_page(data: bytes) -> str:
    """A few accented letters are too little for a statistical guess, so Western text is recognised first."""
    text = data[:100_000].decode("cp1252", errors="replace")
    strange = any(not (letter.isascii() or letter.isalpha() or letter in _WESTERN_SIGNS) for letter in text)
    if not strange and not re.search(r"[^\x00-\x7f]{3}", text):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data[:100_000], cp_isolation=_CODE_PAGES).best()
    return "cp1252" if best is None or "cp1252" in best.could_be_from_charset else best.encoding
