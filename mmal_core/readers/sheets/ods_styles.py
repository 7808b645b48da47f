"""The cell styles of an ods workbook, with their number formats as Excel writes them."""

import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from mmal_core.readers.sheets.cells import GENERAL, Style
from mmal_core.readers.sheets.xml_parts import iterparse_part

_LETTERS = {"day": "d", "month": "m", "year": "yy", "hours": "h", "minutes": "m", "seconds": "s"}


def _local_name(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local_name(name): value for name, value in element.items()}


def _decimals(given: dict[str, str]) -> str:
    most = min(30, int(given.get("decimal-places", 0)))
    return "." * bool(most) + ("0" * min(most, int(given.get("min-decimal-places", most)))).ljust(most, "#")


def _format_part(element: Element, per_cent: bool) -> str:
    kind, given, text = _local_name(element.tag), _attributes(element), element.text or ""
    long = given.get("style") == "long"
    if kind == "number":
        digits = "0" * min(30, int(given.get("min-integer-digits", 0))) or "#"
        if "decimal-places" not in given and len(digits) == 1:
            return GENERAL
        return "#,##" * (given.get("grouping") == "true") + digits + _decimals(given)
    if kind == "day-of-week" or given.get("textual") == "true":
        return _LETTERS.get(kind, "d") * (3 + long)
    if kind in _LETTERS:
        return _LETTERS[kind] * (1 + long) + _decimals(given)
    if kind in ("text", "currency-symbol") and text:
        return text if not text.strip(" -:./%" if per_cent else " -:./") else '"' + text.replace('"', "") + '"'
    return "AM/PM" * (kind == "am-pm")


def _number_format(style: Element) -> str:
    parts = [part for child in style if (part := _format_part(child, _local_name(style.tag) == "percentage-style"))]
    if parts and _attributes(style).get("truncate-on-overflow") == "false":
        parts[0] = f"[{parts[0]}]"
    return "".join(parts) or GENERAL


def _style_elements(archive: zipfile.ZipFile) -> Iterator[Element]:
    for member in sorted({"styles.xml", "content.xml"} & {*archive.namelist()}, reverse=True):
        for event, element in iterparse_part(archive, member, "start", "end"):
            if _local_name(element.tag) == "body":
                break
            if event == "end" and _local_name(element.tag).endswith("style"):
                yield element


def read_cell_styles(archive: zipfile.ZipFile) -> dict[str, Style]:
    """Return the styles by name. In the file, each comes after its parent and its number format."""
    formats: dict[str, str] = {}
    styles: dict[str, Style] = {}
    for element in _style_elements(archive):
        given, children = _attributes(element), {_local_name(child.tag): _attributes(child) for child in element}
        name = given.get("name", "")
        if _local_name(element.tag) != "style":
            # A format with conditions is that of negative numbers, and refers to the usual one.
            usual = next((_attributes(each).get("apply-style-name") for each in element.iterfind("{*}map")), None)
            formats[name] = formats[usual] if usual in formats else _number_format(element)
        elif given.get("family") == "table-cell":
            parent = styles.get(given.get("parent-style-name", ""), Style())
            line = children.get("text-properties", {}).get("text-line-through-style")
            number_format = formats.get(given.get("data-style-name", ""), parent.number_format)
            styles[name] = Style(number_format, parent.struck if line is None else line != "none")
    return styles
