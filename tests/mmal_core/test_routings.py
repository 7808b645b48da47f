"""Tables that list operations, with the station of each."""

import pytest

from experiments.planner.line_draft import draft_line
from mmal_core import InputError
from mmal_core.readers.tables.line_file import LineFile
from tests.sheets import NINE, models_of, read, workbook

SWAPPED = "|Alder,4,10,R1,70|Alder,4,20,R2,52|Birch,3,10,R2,68|Birch,3,20,R1,50|Cedar,2,10,R1,55|Cedar,2,20,R2,58"
"""Birch visits the stations in the other order of operations."""


def in_parts(form=str):
    """The first station's work is two operations."""
    return [
        [name, units, step, station, form(time)]
        for name, units, (first, second) in NINE
        for step, station, time in ((10, "R1", 20), (20, "R1", first - 20), (30, "R2", second))
    ]


def text_of(header, rows):
    return "|".join([header, *(",".join(map(str, row)) for row in rows)])


@pytest.mark.parametrize(
    "headers", ["Operation,Work center", "Vorgang,Arbeitsplatz", "Step,Station No", "Operación,Centro de trabajo"]
)
def test_the_place_names_the_stations_and_not_the_operation_before_it(tmp_path, headers):
    day = read(tmp_path, f"Model,Qty,{headers},Time{SWAPPED}")
    assert (models_of(day), day[1].reading.stations) == (NINE, ["R1", "R2"])


def test_one_work_centre_for_the_whole_line_leaves_the_operations_as_stations(tmp_path):
    rows = [[name, units, "L1", at, time] for name, units, times in NINE for at, time in enumerate(times, 1)]
    assert models_of(read(tmp_path, text_of("Model,Qty,Work center,Operation,Time", rows))) == NINE


@pytest.mark.parametrize("headers", ["Operation,Resource", "Operation,Machine No", "Station,Workplace"])
@pytest.mark.parametrize("codes", [("R1", "R2"), ("4010", "4020")])
def test_another_column_that_would_give_other_stations_is_asked_about(tmp_path, headers, codes):
    text = f"Model,Qty,{headers},Time{SWAPPED}".replace("R1", codes[0]).replace("R2", codes[1])
    other = headers.split(",")[1]
    with pytest.raises(InputError, match=rf"may name the stations, and so may .*`columns: {{{other}: station}}`"):
        read(tmp_path, text)
    draft = draft_line(tmp_path / "day.csv", LineFile(cycle_time=60), None, None, tmp_path)
    assert f"  {other}: station?  # CHECK" in draft.text
    assert models_of(read(tmp_path, text, draft.text.replace("?", ""))) == NINE


@pytest.mark.parametrize("remark", ["{step}th step", "{step} of {name}"])
def test_descriptions_of_the_operations_raise_no_doubt(tmp_path, remark):
    rows = [
        [name, units, step, "the " + remark.format(step=step, name=name), time]
        for name, units, times in NINE
        for step, time in zip((10, 20), times, strict=True)
    ]
    assert models_of(read(tmp_path, text_of("Model,Qty,Operation,Text,Time", rows))) == NINE


@pytest.mark.parametrize("form", [str, "{} s".format, "0:{:02}".format, lambda time: f"{time / 60:.12f} min"])
def test_the_operations_of_one_station_are_added_up(tmp_path, form):
    rows = [[*row[:4], "1:08" if row[4] == "0:68" else row[4]] for row in in_parts(form)]
    day = read(tmp_path, text_of("Model,Qty,Operation,Work center,Time", rows))
    assert models_of(day) == [(name, units, pytest.approx(times)) for name, units, times in NINE]
    assert "rows for one Work center are added up" in str(day[1].reading)


@pytest.mark.parametrize("cycle_time", [35, None])
def test_sums_that_the_cycle_time_does_not_bear_out_may_be_whole_shops(tmp_path, cycle_time):
    text = text_of("Model,Qty,Operation,Work center,Time", in_parts())
    with pytest.raises(InputError, match=r"several operations .*`columns: {Work center: station}`.* 'Operation'"):
        read(tmp_path, text, cycle_time=cycle_time)
    assert models_of(read(tmp_path, text, "columns: {Work center: station}", cycle_time=cycle_time)) == NINE
    day = read(tmp_path, text, "columns: {Operation: station}", cycle_time=cycle_time)
    assert models_of(day)[0] == ("Alder", 4, (20, 50, 52))


@pytest.mark.parametrize("header", ["Version", "Operation version"])
def test_rows_that_no_operation_tells_apart_are_not_added_up(tmp_path, header):
    with pytest.raises(InputError, match="'Alder' has 'R1' in row 2 too"):
        read(tmp_path, text_of(f"Model,Qty,{header},Work center,Time", in_parts()), f"columns: {{{header}: note}}")


def test_a_bad_time_among_those_to_add_is_named(tmp_path):
    rows = in_parts()
    rows[1][4] = "tbd"
    with pytest.raises(InputError, match=r"row 3, column E .*'tbd' is not a number"):
        read(tmp_path, text_of("Model,Qty,Operation,Work center,Time", rows))


@pytest.mark.parametrize("line", [None, "columns: {Work center: station, Time: time}"])
def test_a_routing_on_its_own_sheet_takes_roles_too(tmp_path, line):
    routing = [["Model", "Operation", "Work center", "Time"], *([row[0], *row[2:]] for row in in_parts(int))]
    path = workbook(tmp_path, Orders=[["Model", "Qty"], *(model[:2] for model in NINE)], Routing=routing)
    assert models_of(read(tmp_path, path, line)) == NINE


def with_column(header, *cells):
    """Its cells repeat for each model's three rows."""
    rows = [[*row, cells[at % 3]] for at, row in enumerate(in_parts())]
    return text_of(f"Model,Qty,Operation,Work center,Time,{header}", rows)


@pytest.mark.parametrize("header", ["Pieces per hour", "Units/hour", "Stück/h", "JPH", "Run rate"])
def test_a_rate_is_not_taken_for_a_time(tmp_path, header):
    text = f"Model,Qty,Operation,Work center,{header}{SWAPPED}"
    with pytest.raises(InputError, match="sounds like a rate"):
        read(tmp_path, text)
    assert models_of(read(tmp_path, text, f"columns: {{{header}: time}}")) == NINE


@pytest.mark.parametrize("header", ["Time per unit", "Time / s", "s/pc", "Value"])
def test_a_time_for_each_unit_is_no_rate(tmp_path, header):
    assert models_of(read(tmp_path, f"Model,Qty,Operation,Work center,{header}{SWAPPED}")) == NINE


@pytest.mark.parametrize("cells", [(1, 4, 1), ("100%", "50%", "30%"), (1, 0.5, 0.25), (100, 100, 40)])
def test_a_factor_of_the_times_is_not_dropped(tmp_path, cells):
    with pytest.raises(InputError, match=r"may be a factor .*`columns: {Häufigkeit: note}`"):
        read(tmp_path, with_column("Häufigkeit", *cells))
    assert models_of(read(tmp_path, with_column("Häufigkeit", *cells), "columns: {Häufigkeit: note}")) == NINE


@pytest.mark.parametrize(("usual", "mark"), [("Active", "Obsolete"), ("", "X"), ("9999-12-31", "2025-12-31")])
@pytest.mark.parametrize("at", [0, 2])
def test_rows_that_are_set_apart_are_not_counted_unasked(tmp_path, usual, mark, at):
    rows = [[*row, usual] for row in in_parts()]
    rows.insert(at, ["Alder", 4, 15, "R1", 9, mark])
    text = text_of("Model,Qty,Operation,Work center,Time,Stan", rows)
    with pytest.raises(InputError, match=rf"sets some rows apart.*`skip_rows: \[{{Stan: {mark}}}\]`"):
        read(tmp_path, text)
    assert models_of(read(tmp_path, text, f"skip_rows: [{{Stan: {mark}}}]")) == NINE


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Temps de réglage", (55, 55, 55)),
        ("Setup time", (0, 15, 0)),
        ("Wait time", (0, 0, 0)),
        ("Customer", ("Northgate", "", "")),
        ("Text", ("one", "two", "three")),
        ("Cost centre", (4100, 4100, 4200)),
    ],
)
def test_other_columns_of_a_routing_are_left_out(tmp_path, header, cells):
    assert models_of(read(tmp_path, with_column(header, *cells))) == NINE


def beside_orders(tmp_path, header, rows):
    orders = [["Order", "Model", "Qty"], *([f"X{units}", name, units] for name, units, _ in NINE)]
    return workbook(tmp_path, Orders=orders, Routing=[header.split(","), *rows])


def test_work_on_all_models_is_not_lost(tmp_path):
    rows = [[row[0], *row[2:]] for row in in_parts(int)]
    path = beside_orders(tmp_path, "Model,Operation,Work center,Time", [*rows, ["ALL", 5, "R1", 9]])
    with pytest.raises(InputError, match=r"row 11, .* have in common.*`skip_rows: \[{Model: ALL}\]`"):
        read(tmp_path, path)
    assert models_of(read(tmp_path, path, "skip_rows: [{Model: ALL}]")) == NINE


def test_a_column_of_units_does_not_keep_a_routing_from_its_orders(tmp_path):
    rows = [[row[0], *row[2:], "S"] for row in in_parts(int)]
    assert models_of(read(tmp_path, beside_orders(tmp_path, "Model,Operation,Work center,Time,Unit", rows))) == NINE


@pytest.mark.parametrize("line", [None, "sheets: [Orders, Routing]"])
def test_what_keeps_a_routing_from_being_joined_is_named(tmp_path, line):
    rows = [[row[0], *row[2:], 1 + at % 3 // 2] for at, row in enumerate(in_parts(int))]
    with pytest.raises(InputError, match=r"sheet 'Routing': .*'Frequency'") as refusal:
        read(tmp_path, beside_orders(tmp_path, "Model,Operation,Work center,Time,Frequency", rows), line)
    assert ("To read 'Orders' alone" in str(refusal.value)) == (line is None)
    path = beside_orders(tmp_path, "Model,Operation,Work center,Labour time,Machine time", rows)
    with pytest.raises(InputError, match=r"`columns: {Work center: station}`.* the role `time`"):
        read(tmp_path, path, line)
    assert models_of(read(tmp_path, path, "columns: {Work center: station, Labour time: time}")) == NINE


def test_a_draft_keeps_a_routings_variants_apart(tmp_path):
    times = {"D": (50, 45), "E": (60, 70)}
    rows = [["Van", kind, f"{kind}{at}", f"R{at}", time] for kind in times for at, time in enumerate(times[kind])]
    orders = [["Order", "Model", "Variant"], ["X1", "Van", "D"], ["X2", "Van", "E"]]
    path = workbook(tmp_path, Orders=orders, Routing=[["Model", "Variant", "Operation", "Station", "Time"], *rows])
    draft = draft_line(path, LineFile(cycle_time=60, sheets=["Orders", "Routing"]), None, None, tmp_path)
    assert models_of(read(tmp_path, path, draft.text)) == [("X1", 1, times["D"]), ("X2", 1, times["E"])]
