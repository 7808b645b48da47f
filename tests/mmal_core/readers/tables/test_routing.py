"""Tables with a row for each model and station."""

import pytest

from tests.sheets import NINE, models_of, read, read_as_advised, refusal, warnings_in, workbook

HEADER = ["Model", "Qty", "Operation", "Work center", "Time"]
LINE = "columns: {Work center: station, Time: time}"


def operations(form=str):
    """Return the rows, in which the first station's work is two operations."""
    return [
        [name, units, step, station, form(time)]
        for name, units, (first, second) in NINE
        for step, station, time in ((10, "R1", 20), (20, "R1", first - 20), (30, "R2", second))
    ]


def as_text(*rows):
    return "|".join(",".join(map(str, row)) for row in rows)


def with_column(header, *cells):
    return as_text([*HEADER, header], *([*row, cells[index % 3]] for index, row in enumerate(operations())))


@pytest.mark.parametrize("form", [str, "{} s".format, lambda time: f"{time // 60}:{time % 60:02}"])
def test_a_routing_is_refused_with_a_line_file_that_adds_up_each_stations_operations(tmp_path, form):
    day = read_as_advised(tmp_path, as_text(HEADER, *operations(form)), cause="('Work center')")
    assert (models_of(day), day[1].reading.stations) == (NINE, ["R1", "R2"])


def test_a_line_file_that_lists_the_stations_finds_their_column(tmp_path):
    text = "Model,Qty,Resource,Run|A,4,Weld,70|A,4,Paint,52"
    assert models_of(read(tmp_path, text, "columns: {Model: model, Qty: demand, Weld: time, Paint: time}")) == [
        ("A", 4, (70, 52))
    ]


def test_a_line_file_that_lists_the_stations_settles_a_routing(tmp_path):
    line = "columns: {Model: model, Qty: demand, R1: time, R2: time}"
    assert models_of(read(tmp_path, as_text(HEADER, *operations()), line)) == NINE


def test_the_operations_may_be_the_stations(tmp_path):
    day = read(tmp_path, as_text(HEADER, *operations()), "columns: {Operation: station}")
    assert models_of(day)[0] == ("Alder", 4, (20, 50, 52))


def test_only_a_models_first_row_needs_its_name_and_demand(tmp_path):
    text = "Model,Qty,Koht,Aeg|Alder,4,K,70|,,V,52|Birch,3,V,68|,,K,50|Cedar,2,K,55|,,V,58"
    assert models_of(read(tmp_path, text, "columns: {Koht: station, Aeg: time}")) == NINE


@pytest.mark.parametrize(
    "text",
    [
        "Model,Qty,Koht,Aeg|A,2,K,70|,,V,52|B,1,K,50|,,V,68",
        "Model,Qty,Koht,Aeg|A,2,K,70|A,2,V,52|B,1,K,50|B,1,V,68",
        "Chassis,Model,Op,Koht,Aeg|X1,A,-,K,70|X1,A,-,V,52|X2,A,-,K,70|X2,A,-,V,52|X3,B,-,K,50|X3,B,-,V,68",
        "Order,Model,Prio,Koht,Aeg|1,A,55,K,70|1,A,55,V,52|2,A,56,K,70|2,A,56,V,52|3,B,57,K,50|3,B,57,V,68",
    ],
)
def test_a_routing_under_unknown_headers_is_guessed_from_its_shape(tmp_path, text):
    assert models_of(read_as_advised(tmp_path, text, cause="('Koht')")) == [("A", 2, (70, 52)), ("B", 1, (50, 68))]


def test_a_line_file_with_every_column_builds_each_model_of_a_routing_once(tmp_path):
    text = "Model,Station,Time|A,Weld,55|A,Paint,62|B,Weld,64|B,Paint,57"
    assert models_of(read_as_advised(tmp_path, text, cause="demand")) == [("A", 1, (55, 62)), ("B", 1, (64, 57))]


def test_a_station_without_a_row_for_a_model_draws_a_warning(tmp_path, caplog):
    day = read(tmp_path, "Model,Work center,Time,Qty|A,Weld,55,4|A,Paint,62,4|B,weld,64,3", LINE)
    assert models_of(day) == [("A", 4, (55, 62)), ("B", 3, (64, 0))]
    assert "no row for 'Paint'" in warnings_in(caplog)


@pytest.mark.parametrize("cells", [(1, 4, 1), ("100%", "50%", "30%"), (55, 55, 55)])
def test_numbers_that_may_change_the_times_are_refused(tmp_path, cells):
    assert models_of(read_as_advised(tmp_path, with_column("Häufigkeit", *cells), LINE, cause="('Häufigkeit')")) == NINE


@pytest.mark.parametrize(
    ("header", "cells"), [("Setup time", (0, 15, 0)), ("Customer", ("Acme", "", "")), ("Text", "abc")]
)
def test_notes_in_a_routing_are_left_out(tmp_path, header, cells):
    assert models_of(read(tmp_path, with_column(header, *cells), LINE)) == NINE


def test_obsolete_operations_are_not_counted_unasked(tmp_path):
    text = as_text(
        [*HEADER, "Stan"], ["Alder", 4, 15, "R1", 9, "Obsolete"], *([*row, "Active"] for row in operations())
    )
    assert models_of(read_as_advised(tmp_path, text, LINE, cause="'Obsolete'")) == NINE


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Operation", "Version", "row 3, column D ('Work center'): this model has 'R1' in row 2 too"),
        ("20,R1,50", "20,R1,-5", "row 3, column E ('Time'): '-5' is not a number"),
        ("Alder,4,20", "Alder,5,20", "column B ('Qty'): differs"),
    ],
)
def test_a_broken_routing_is_refused_with_its_place(tmp_path, old, new, message):
    assert message in refusal(tmp_path, as_text(HEADER, *operations()).replace(old, new), LINE)


def test_a_routing_of_variants_is_joined_with_its_orders(tmp_path):
    times = {"D": (50, 45), "E": (60, 70)}
    rows = [["Van", kind, f"R{step}", time] for kind in times for step, time in enumerate(times[kind])]
    orders = [["Order", "Model", "Variant"], ["X1", "Van", "D"], ["X2", "Van", "E"]]
    path = workbook(tmp_path, Orders=orders, Routing=[["Model", "Variant", "Station", "Time"], *rows])
    assert models_of(read_as_advised(tmp_path, path, cause="routing")) == [("X1", 1, times["D"]), ("X2", 1, times["E"])]


def test_work_that_is_listed_for_all_models_is_not_lost(tmp_path):
    routing = [row[:1] + row[2:] for row in (HEADER, *operations(int), ["ALL", 1, 5, "R1", 9])]
    path = workbook(tmp_path, Orders=[HEADER[:2], *(model[:2] for model in NINE)], Routing=routing)
    assert models_of(read_as_advised(tmp_path, path, LINE, cause="in common")) == NINE
