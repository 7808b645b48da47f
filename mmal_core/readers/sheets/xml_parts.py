"""Streams the XML parts of a workbook."""

import zipfile
from collections.abc import Iterator
from typing import Literal
from xml.etree import ElementTree

import defusedxml.ElementTree


def iterparse_part(
    archive: zipfile.ZipFile, name: str, *events: Literal["start", "end"]
) -> Iterator[tuple[str, ElementTree.Element]]:
    """Yield the part's events. Raise an error if it declares entities, which could expand without limit."""
    with archive.open(name) as part:  # defusedxml is three times slower, so it reads only up to the first element
        next(defusedxml.ElementTree.iterparse(part, ("start",)))
    with archive.open(name) as part:
        yield from ElementTree.iterparse(part, events)
