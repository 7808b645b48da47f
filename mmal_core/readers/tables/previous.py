"""Reads yesterday's plan as the units that are on the line before a table's."""

from collections.abc import Iterable
from dataclasses import replace

from mmal_core.common.errors import format_names
from mmal_core.readers.sheets.formats import displayed_text
from mmal_core.readers.tables.fields import FieldColumns, FieldReader, read_name, without
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.headers import find_alias
from mmal_core.readers.tables.joins import strip_zeros
from mmal_core.readers.tables.models import Models


def respell(plan: Grid, headers: list[str], rows: list[list[str]], columns: Iterable[int]) -> Grid:
    """Give a plan the table's own cells in these of its columns, where it has what they show or lost their zeros."""
    changed = [list(cells) for cells in plan.rows]
    for column in columns:
        if (index := plan.find(headers[column])) is not None:
            own = list(dict.fromkeys(cells[column] for cells in rows))
            spellings = {form(cell): cell for form in (strip_zeros, displayed_text, str) for cell in own}
            for cells in changed:
                cells[index] = spellings.get(cells[index]) or spellings.get(strip_zeros(cells[index])) or cells[index]
    return replace(plan, rows=changed)


def _find_same_columns(today: Grid, columns: FieldColumns, plan: Grid) -> tuple[FieldColumns, list[str]]:
    """Return today's columns in yesterday's plan, and the headers with data that it lacks."""

    def find(column: int | None, kind: str = "") -> int | None:
        found = None if column is None else plan.find(today.headers[column])
        aliased = (index for index, header in enumerate(plan.headers) if kind and find_alias(header)[0] == kind)
        return next(aliased, None) if found is None else found

    groups, lacking = {}, []
    for field in ("times", "variances", "parts", "options", "data", "attributes", "bypass"):
        group: dict[str, int] = getattr(columns, field)
        groups[field] = {name: found for name, column in group.items() if (found := find(column)) is not None}
        lacking += [today.headers[column] for name, column in group.items() if name not in groups[field]]
    found_demands = {find(column, "demand") for column in columns.demands} or {find(None, "demand")}
    demands = [] if plan.is_plan else sorted(column for column in found_demands if column is not None)
    return FieldColumns(find(columns.model, "model"), find(columns.order, "order"), demands, **groups), lacking


def read_previous_units(
    plan: Grid, today: Grid, columns: FieldColumns, models: Models, reader: FieldReader
) -> tuple[list[str], Models]:
    """Return the models of the plan's units, and those among them that today lacks, with a demand of 0."""
    plan = respell(plan, today.headers, today.rows, [*columns.names, *columns.attributes.values()])
    found, lacking = _find_same_columns(today, columns, plan)
    if columns.order is not None and found.order is not None:
        both = sorted(set(today.column(columns.order)) & set(plan.column(found.order)) - {""})
        if both:
            advice = "If they are launched, use --launched, and not --previous."
            today.remarks.warnings.append(
                f"{plan.source}: has orders that are also today's: {format_names(both, 5)}. {advice}"
            )
    rows = reader.read(plan, found)
    plan.refuse_ambiguities()
    names, added, by_content, first = [], {}, {}, (found.names or [0])[0]
    for row, (cells, fields) in enumerate(zip(plan.rows, rows, strict=True)):
        content = without(fields, "demand")
        known = [cells[column] for column in found.names if cells[column] in models]
        same = [
            name
            for name in known
            if lacking or content == without(models[name], "name", "demand", "earliest", "latest")
        ]
        if lacking and not same:
            cause = f"needs its own data, but the file lacks {format_names(lacking, 5)}. Give a plan with all columns."
            raise plan.error(row, first, f"{cells[first]!r} {cause}")
        if found.model is not None and cells[found.model]:
            content["attributes"] = {"model": read_name(plan, row, found.model)} | content.get("attributes", {})
        if not same and repr(content) not in by_content:
            name = by_content[repr(content)] = f"previous {plan.labels[row]}"
            added[name] = content | {"name": name, "demand": 0}
        names += [same[0] if same else by_content[repr(content)]] * fields["demand"]
    return names, added
