"""JSON and YAML as plain data.

Unquoted scalars stay text until a field types them, so that the names 007, NO and 1e3 stay as typed.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from mmal_core.common.errors import InputError
from mmal_core.common.limits import ALIASES, NESTING, VALUES
from mmal_core.common.validation import UnquotedScalar
from mmal_core.readers.text import read_text


def read_document(path: Path, encoding: str | None = None) -> Any:
    text = read_text(path, encoding)
    return parse_json(text, str(path)) if path.suffix.lower() == ".json" else parse_yaml(text, str(path))


def parse_json(text: str, source: str) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for key, value in pairs:
            if key in found:
                where = f" of {found['name']!r}" if isinstance(found.get("name"), str) else ""
                raise InputError(f"{source}: the key {key!r}{where} is given twice. Remove one.")
            found[key] = value
        return found

    if text.count(",") > VALUES:
        raise InputError(f"{source}: holds more than the limit of {VALUES:,} values")
    try:
        return json.loads(
            text,
            object_pairs_hook=mapping,
            parse_int=UnquotedScalar,
            parse_float=UnquotedScalar,
            parse_constant=UnquotedScalar,
        )
    except json.JSONDecodeError as error:
        raise InputError(f"{source}: line {error.lineno}, column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{source}: is nested more than the limit of {NESTING} levels deep") from None


def parse_yaml(text: str, source: str) -> Any:
    try:
        return _Builder(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), source).document()
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{source}: {_at(error.problem_mark)}: {error.problem} {error.context or ''}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{source}: is not YAML: {error}") from None


def _at(mark: Any) -> str:
    return f"line {mark.line + 1}, column {mark.column + 1}"


class _Builder:
    """Builds data from the parser's events, and counts what aliases would expand to."""

    def __init__(self, events: Iterator[Any], source: str) -> None:
        self._events, self._source = events, source
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = self._aliases = 0

    def document(self) -> Any:
        documents = []
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._node(event, 1)) is not None:
                documents.append(value)
                if len(documents) > 1:
                    raise self._error(event, "a second document starts here. Keep one in each file.")
        return documents[0] if documents else None

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._source}: {_at(event.start_mark)}: {cause}")

    def _node(self, event: Any, depth: int) -> Any:
        before = self._values
        self._values += 1
        value: Any
        if depth > NESTING:
            raise self._error(event, f"nested more than the limit of {NESTING} levels deep")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} names no earlier anchor. Quote text that starts with *.")
            value, size = self._anchors[event.anchor]
            self._values, self._aliases = self._values + size, self._aliases + 1
        elif event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise self._error(event, f"tags such as {event.tag} are not read. Quote text that starts with !.")
        elif isinstance(event, yaml.ScalarEvent):
            plain = not event.style and event.tag is None
            value = (
                event.value if not plain else None if event.value in ("", "~", "null") else UnquotedScalar(event.value)
            )
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._node(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth)
        if self._values > VALUES or self._aliases > ALIASES:
            raise self._error(event, f"beyond the limits of {VALUES:,} values and {ALIASES:,} aliases")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        found: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for event in self._children():
            key, value = self._node(event, depth + 1), self._node(next(self._events), depth + 1)
            if not isinstance(key, str):
                raise self._error(event, "a key must be a name")
            if key in found:
                raise self._error(event, f"the key {key!r} is given twice. Remove one.")
            if key != "<<":
                found[str(key)] = value
                continue
            for other in value if isinstance(value, list) else [value]:
                if not isinstance(other, dict):
                    raise self._error(event, "<< merges only sets of `key: value` lines")
                merged = other | merged
        return merged | found
