"""The statements of a file in R's syntax."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mmal_core.common.syntax import Token, tokenize
from mmal_core.readers.text import read_bytes, read_text

_OPENING, _CLOSING = ("(", "[", "{"), (")", "]", "}")


@dataclass(frozen=True)
class Statement:
    tokens: list[Token]
    text: str

    @property
    def line(self) -> int:
        return self.tokens[0].line


def read_maybe_empty(path: Path) -> str:
    return read_text(path) if read_bytes(path).strip(b" \t\r\n\0\x1a\xef\xbb\xbf\xff\xfe") else ""


def _statement(found: list[Token], text: str) -> Statement:
    return Statement(found, text[found[0].start : found[-1].start + len(found[-1].text)])


def statements(text: str, separators: tuple[str, ...] = ("\n", ";")) -> Iterator[Statement]:
    """Yield the statements. Each continues past a line's end in brackets, after an operator, and into a function."""
    found: list[Token] = []
    depth = 0
    for token in tokenize(text):
        if token.text in separators and depth <= 0 and (token.text != "\n" or not _continues_on_next_line(found)):
            if found:
                yield _statement(found, text)
            found, depth = [], 0
        elif token.text != "\n":
            found.append(token)
            depth += (token.text in _OPENING) - (token.text in _CLOSING)
    if found:
        yield _statement(found, text)


def _continues_on_next_line(found: list[Token]) -> bool:
    texts = [token.text for token in found]
    after_operator = bool(found) and found[-1].kind == "sign" and texts[-1] not in _CLOSING
    before_body = texts[2:3] == ["function"] and texts.count(")") == texts.count("(") == 1 and texts[-1] == ")"
    return after_operator or before_body
