"""The text format of CSPLib's problem 001, car sequencing."""

import re
from typing import Any

from mmal_core.common.errors import InputError


def _lines(text: str) -> list[tuple[int, list[str]]]:
    numbered = ((number, line.split()) for number, line in enumerate(text.split("\n"), 1))
    return [(number, words) for number, words in numbered if words and words[0][0] not in "%#"]


def looks_like_csplib(text: str) -> bool:
    lines = _lines(text[:100_000])
    return not lines or all(word.isdigit() for word in lines[0][1])


def parse_csplib(text: str, source: str) -> dict[str, Any]:
    lines = _lines(text)

    def numbers(index: int, count: int, what: str) -> list[int]:
        if index >= len(lines):
            raise InputError(f"{source}: ends before {what}")
        number, words = lines[index]
        if len(words) != count:
            raise InputError(f"{source}: line {number}: has {len(words)} numbers, but needs {count}: {what}")
        for column, word in enumerate(words, 1):
            if not re.fullmatch(r"[0-9]{1,9}", word):
                raise InputError(f"{source}: line {number}, column {column}: {word[:40]!r} is not a whole number")
        return [int(word) for word in words]

    cars, options, classes = numbers(0, 3, "the numbers of cars, options and classes")
    at_most = numbers(1, options, "each option's greatest number of cars")
    in_any = numbers(2, options, "each option's window")
    rows = [numbers(3 + row, 2 + options, "a class, its demand and its options") for row in range(classes)]
    if len(lines) > 3 + classes:
        raise InputError(f"{source}: line {lines[3 + classes][0]}: follows the {classes} classes that were announced")
    if (total := sum(row[1] for row in rows)) != cars:
        raise InputError(f"{source}: line {lines[0][0]}: announces {cars} cars, but the classes have {total}")
    return {
        "objectives": ["rule_violations"],
        "rules": [{"name": f"option {k + 1}", "at_most": at_most[k], "in_any": in_any[k]} for k in range(options)],
        "models": [
            {"name": words[0], "demand": row[1], "options": row[2:]}
            for (_, words), row in zip(lines[3:], rows, strict=True)
        ],
    }
