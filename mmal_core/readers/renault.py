"""A production day as Renault gave them to the ROADEF 2005 challenge: a folder of four files."""

import logging
import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mmal_core.common.errors import InputError, did_you_mean, format_count
from mmal_core.common.limits import COLUMNS, MODELS, UNITS
from mmal_core.common.validation import validate_input
from mmal_core.instances.instance import Instance
from mmal_core.readers.sheets.cells import Rows
from mmal_core.readers.sheets.delimited import parse_delimited
from mmal_core.readers.tables.grid import LeftOut
from mmal_core.readers.tables.headers import header_key
from mmal_core.readers.tables.reading import Reading, Table
from mmal_core.readers.text import read_text

FILES = _VEHICLES, _RATIOS, _LIMIT, _OBJECTIVES = (
    "vehicles.txt",
    "ratios.txt",
    "paint_batch_limit.txt",
    "optimization_objectives.txt",
)
_CAR_COLUMNS = ("Date", "SeqRank", "Ident", "Paint Color")
_GOALS = {"highpriority": "rule_excess:high", "lowpriority": "rule_excess:low", "paintcolor": "changes:colour"}
_WEIGHTS = {"1": 1_000_000, "2": 1000, "3": 1}


def is_renault(folder: Path) -> bool:
    return any(os.path.isfile(folder / name) for name in FILES)  # noqa: PTH113 (it also takes a folder that is closed)


@dataclass(frozen=True)
class _File:
    path: Path
    delimiter: str
    header_line: int
    headers: list[str]
    rows: Rows

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}: line {line}: {cause}")


def _is_remark(header: str, cells: list[str]) -> bool:
    """Return whether someone added the column. A rule's has zeros and ones, or at least its name."""
    return not re.search("PRC", header, re.IGNORECASE) and 2 * sum(cell in ("0", "1") for cell in cells) <= len(cells)


def _read(path: Path, expected: tuple[str, ...], encoding: str | None) -> _File:
    """Read a file, with the expected columns first and without remarks. A line may end with a separator."""
    sheet = parse_delimited(read_text(path, encoding), str(path))
    rows = sheet.rows
    wanted = list(map(header_key, expected))
    at = next((at for at, (_, cells) in enumerate(rows[:50]) if {*wanted} <= {*map(header_key, cells)}), None)
    if at is None:
        raise InputError(f"{path}: line {rows[0][0] if rows else 1}: should be the header {';'.join(expected)}")
    (header_line, headers), body = rows[at], rows[at + 1 :]
    if not body:
        raise InputError(f"{path}: line {header_line + 1}: is missing: nothing follows the header")
    columns = [list(map(header_key, headers)).index(word) for word in wanted]
    for column, header in enumerate(headers):
        if column not in columns and not _is_remark(header, ["".join(cells[column : column + 1]) for _, cells in body]):
            columns.append(column)
    file = _File(path, sheet.delimiter, header_line, [headers[column] for column in columns], [])
    for line, cells in body:
        if len(cells) <= max(columns) or any(cells[len(headers) :]):
            given, needed = (len(row) - (not row[-1]) for row in (cells, headers))
            raise file.error(line, f"has {format_count(given, 'value')}, but the header has {needed}")
        for column in columns:
            if not cells[column]:
                raise file.error(line, f"{headers[column]} is empty")
            if len(cells[column]) > 100 or not cells[column].isprintable():
                raise file.error(line, f"{headers[column]} is no short, plain text")
        file.rows.append((line, [re.sub(r"^([0-9]+)[.,]0+$", r"\1", cells[column]) for column in columns]))
    return file


def _rules(file: _File) -> list[dict[str, Any]]:
    rules: dict[str, dict[str, Any]] = {}
    for line, (ratio, priority, name, *_) in file.rows:
        match = re.fullmatch(r"([0-9]{1,5}) ?/ ?(0*[1-9][0-9]{0,4})", ratio)
        if not match:
            raise file.error(line, f"{ratio!r} is no ratio such as 2/3")
        if priority not in ("0", "1"):
            raise file.error(line, f"the priority {priority!r} should be 1 for high, or 0 for low")
        if header_key(name) in rules or len(rules) == COLUMNS:
            raise file.error(line, f"{name} is given twice" if header_key(name) in rules else "is one rule too many")
        group = "high" if priority == "1" else "low"
        rules[header_key(name)] = {"name": name, "at_most": int(match[1]), "in_any": int(match[2]), "group": group}
    return list(rules.values())


def _batch_limit(file: _File) -> int:
    line, (limit, *_) = file.rows[-1]
    if len(file.rows) > 1:
        raise file.error(file.rows[1][0], "follows the limit. There can be only one.")
    if not re.fullmatch(r"0*[1-9][0-9]{0,8}", limit):
        raise file.error(line, f"{limit!r} should be a number of cars, 1 or more")
    return min(int(limit), UNITS)


def _goals(file: _File, groups: set[str]) -> dict[str, int]:
    """Return the weights by rank. An objective without any rule keeps its rank, and costs nothing."""
    goals: dict[str, int] = {}
    for line, (rank, name, *_) in file.rows:
        goal = next((goal for words, goal in _GOALS.items() if header_key(name).startswith(words)), None)
        if goal is None:
            raise file.error(line, f"{name!r} should begin with one of high_priority, low_priority and paint_color")
        if rank not in list(_WEIGHTS)[: len(file.rows)] or _WEIGHTS[rank] in goals.values() or goal in goals:
            raise file.error(line, "each objective needs one rank of its own, from 1 on")
        goals[goal] = _WEIGHTS[rank]
    ranked = sorted(goals.items(), key=lambda item: -item[1])
    if kept := {goal: weight for goal, weight in ranked if goal.partition(":")[2] in {*groups, "colour"}}:
        return kept
    raise file.error(file.rows[0][0], f"{_RATIOS} has no rule for this objective")


def _option_columns(cars: _File, ratios: _File) -> list[int]:
    names, first = {cells[2]: line for line, cells in ratios.rows}, len(_CAR_COLUMNS)
    columns = {header_key(header): column for column, header in enumerate(cars.headers) if column >= first}
    for name, line in names.items():
        if header_key(name) not in columns:
            hint = did_you_mean(name, cars.headers[first:])
            raise cars.error(cars.header_line, f"has no column for the rule {name} of {_RATIOS}, line {line}. {hint}")
    used = [columns[header_key(name)] for name in names]
    for column in range(first, len(cars.headers)):
        if column not in used:
            raise cars.error(cars.header_line, f"the column {cars.headers[column]} has no line in {_RATIOS}")
    return used


def _parse_date(date: str) -> list[int]:
    """Return the year, the week and the day, if the date is written so."""
    return list(map(int, date.split())) if re.fullmatch(r"[0-9]{4} [0-9]+ [0-9]+", date) else []


def _previous_count(cars: _File) -> int:
    """Count the cars of the first date, if a second follows."""
    dates = [cells[0] for _, cells in cars.rows]
    begins = [at for at in range(1, len(dates)) if dates[at] != dates[at - 1]]
    if len(begins) > 1:
        odd = min([0, *begins], key=lambda at: dates.count(dates[at]))
        odd = odd if dates.count(dates[odd]) == 1 else begins[1]
        cause = f"the date {dates[odd]!r} is out of place: the previous day's cars come first, and then the day's"
        raise cars.error(cars.rows[odd][0], cause)
    if not begins:
        logging.getLogger("mmal").warning("%s: has only one date, so no cars come before the day's.", cars.path)
    elif _parse_date(dates[-1]) and _parse_date(dates[-1]) < _parse_date(dates[0]):
        cause = f"{dates[-1]!r} is taken as the day to order, since it comes second. But it is the earlier date."
        logging.getLogger("mmal").warning("%s", cars.error(cars.rows[begins[0]][0], cause))
    return begins[0] if begins else 0


def _models(cars: _File, columns: list[int], previous: int) -> tuple[list[dict[str, Any]], list[str]]:
    """Return a model for each car, named by its Ident, and each row's model. A repeated Ident gets a number."""
    models: dict[tuple[str, ...], dict[str, Any]] = {}
    names: dict[int, str] = {}
    uses: Counter[str] = Counter()
    for row in [*range(previous, len(cars.rows)), *range(previous)]:
        line, cells = cars.rows[row]
        if not re.fullmatch(r"-?[0-9]+", cells[1]):
            raise cars.error(line, f"the SeqRank {cells[1]!r} is no whole number")
        for column in columns:
            if cells[column] not in ("0", "1"):
                raise cars.error(line, f"{cars.headers[column]} should be 0 or 1, not {cells[column]!r}")
        if (car := tuple(cells[2:])) not in models:
            if len(models) == MODELS - 1:
                raise cars.error(line, f"is beyond the limit of {MODELS - 1:,} cars")
            uses[cells[2]] += 1
            name = cells[2] if uses[cells[2]] == 1 else f"{cells[2]} #{uses[cells[2]]}"
            options = [cells[column] == "1" for column in columns]
            models[car] = {"name": name, "demand": 0, "options": options, "attributes": {"colour": cells[3]}}
        models[car]["demand"] += row >= previous
        names[row] = models[car]["name"]
    return list(models.values()), [names[row] for row in range(len(names))]


def _table(cars: _File, columns: list[int], names: list[str]) -> Table:
    left_out = [LeftOut(header, "only carried along") for header in cars.headers[:2]]
    others = {"options": [cars.headers[column] for column in columns], "attributes": [cars.headers[3]]}
    previous = len(cars.rows) - len(names)
    notes = [f"previous: the {format_count(previous, 'car')} of the first date"] if previous else []
    sizes = len(names), len(set(names)), len(names)
    reading = Reading(str(cars.path), *sizes, cars.headers[2], others=others, left_out=left_out, notes=notes)
    logging.getLogger("mmal").info("%s", reading)
    return Table(
        cars.headers,
        [cells for _, cells in cars.rows[-len(names) :]],
        [(name, row) for row, name in enumerate(names)],
        reading,
        keys=(2, 1, 3, *columns),
        data=(3, *columns),
        numeric=frozenset([1, *columns]),
        delimiter=cars.delimiter,
    )


def read_renault(folder: Path, encoding: str | None = None) -> tuple[Instance, Table]:
    cars = _read(folder / _VEHICLES, _CAR_COLUMNS, encoding)
    ratios = _read(folder / _RATIOS, ("Ratio", "Prio", "Ident"), encoding)
    rules = _rules(ratios)
    limit = _batch_limit(_read(folder / _LIMIT, ("limitation",), encoding))
    goals = _goals(_read(folder / _OBJECTIVES, ("rank", "objective name"), encoding), {rule["group"] for rule in rules})
    columns, previous = _option_columns(cars, ratios), _previous_count(cars)
    models, names = _models(cars, columns, previous)
    # The first window begins that far back even where the file has fewer cars, so plain ones stand in.
    plain = ["no car"] * max(0, max(rule["in_any"] for rule in rules) - 1 - previous)
    document = {
        "name": folder.resolve().name[:200].strip() or "day",
        "objectives": goals,
        "rules": rules,
        "batches": [{"of": "colour", "at_most": limit}],
        "open_end": True,
        "previous": plain + names[:previous],
        "models": models + [{"name": name, "demand": 0, "options": [False] * len(rules)} for name in plain[:1]],
    }
    return validate_input(Instance, document, str(folder)), _table(cars, columns, names[previous:])
