"""Helpers for the tests of tables."""

import logging

import openpyxl
import pytest
import yaml

from mmal_core import InputError
from mmal_core.readers.loading import load_with_table
from tests.support import ROOT

SHEETS = ROOT / "tests" / "data" / "sheets"
NINE = [("Alder", 4, (70, 52)), ("Birch", 3, (50, 68)), ("Cedar", 2, (55, 58))]
"""The day that most of the tables stand for."""
DAY = "Model,Qty,Weld,Paint|Alder,4,70,52|Birch,3,50,68|Cedar,2,55,58"
ROWS = [["Model", "Qty", "Weld", "Paint"], *([name, units, *times] for name, units, times in NINE)]


def with_column(header, *cells, text=DAY):
    return "|".join(f"{row},{cell}" for row, cell in zip(text.split("|"), (header, *cells), strict=True))


def read(folder, text, line=None, **options):
    """Load a file, or a text in which `|` ends a row."""
    if isinstance(text, str):
        (folder / "day.csv").write_text(text.replace("|", "\n"))
    if line is not None:
        (folder / "line.yaml").write_text(line)
        options["line"] = folder / "line.yaml"
    return load_with_table(folder / "day.csv" if isinstance(text, str) else text, **{"cycle_time": 60} | options)


def refusal(folder, text, line=None, **options):
    with pytest.raises(InputError) as error:
        read(folder, text, line, **options)
    return str(error.value)


def read_as_advised(folder, text, line=None, *, cause, **options):
    """Check that the table is refused for this cause, and load it with the lines that the refusal prints."""
    causes, _, lines = refusal(folder, text, line, **options).partition("--line:\n")
    assert cause in causes
    keys = [yaml.load(each or "{}", yaml.BaseLoader) for each in (line, lines)]
    return read(folder, text, yaml.safe_dump(keys[0] | keys[1]), **options)


def models_of(day):
    return [(model.name, model.demand, model.times) for model in day[0].models]


def warnings_in(caplog):
    return "\n".join(record.getMessage() for record in caplog.records if record.levelno == logging.WARNING)


def workbook(folder, change=None, **sheets):
    """Save the sheets as xlsx. `change` is called with the first of them before that."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book.worksheets[0])
    book.save(path := folder / "day.xlsx")
    return path
