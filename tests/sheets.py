"""Helpers for the tests of tables."""

import logging

import openpyxl

from mmal_core.readers.loading import load_with_table
from tests.support import ROOT

SHEETS = ROOT / "tests" / "data" / "sheets"
NINE = [("Alder", 4, (70, 52)), ("Birch", 3, (50, 68)), ("Cedar", 2, (55, 58))]
"""The day that most of the tables stand for."""


def read(folder, text, line=None, **options):
    """`|` ends a row. `text` may also be a file."""
    if isinstance(text, str):
        (folder / "day.csv").write_text(text.replace("|", "\n"))
    if line is not None:
        (folder / "line.yaml").write_text(line)
        options["line"] = folder / "line.yaml"
    return load_with_table(folder / "day.csv" if isinstance(text, str) else text, **{"cycle_time": 60} | options)


def models_of(day):
    return [(model.name, model.demand, model.times) for model in day[0].models]


def warnings_in(caplog):
    return "\n".join(record.getMessage() for record in caplog.records if record.levelno == logging.WARNING)


def workbook(folder, change=None, **sheets):
    """`change` gets the first sheet before it is saved."""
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
