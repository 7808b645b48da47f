"""Workbooks with the demand on one sheet and the times on others."""

import pytest

from tests.sheets import NINE, ROWS, models_of, read, read_as_advised, refusal, warnings_in, workbook

DEMAND = [row[:2] for row in ROWS]
TIMES = [[row[0], *row[2:]] for row in ROWS]
NAMES = [row[:1] for row in ROWS]


def beside(rows, header, *cells):
    return [[*row, cell] for row, cell in zip(rows, (header, *cells), strict=True)]


@pytest.mark.parametrize(
    ("sheet", "line"),
    [(None, None), ("Day", None), ("Times", None), (None, "sheets: [Day, Times]"), (None, "sheets: [Times, Day]")],
)
@pytest.mark.parametrize(
    ("day", "times"),
    [
        (DEMAND, TIMES),
        ([["Version", "Qty"], *DEMAND[1:]], TIMES),
        (DEMAND, [["Station", "Alder", "Birch", "Cedar"], ["Weld", 70, 50, 55], ["Paint", 52, 68, 58]]),
        (DEMAND, [["Model", "Chassis", "Paint"], *reversed(TIMES[1:]), ["Elm", 60, 60]]),
        (DEMAND, [["Model", "Alder", "Birch", "Cedar"], ["Keevitus", 70, 50, 55], ["Värv", 52, 68, 58]]),
        (
            [["Order", "Osa", "Qty"], *([f"A{n}", name, n] for name, n, _ in NINE)],
            [["Toode", "Weld", "Paint"], *TIMES[1:]],
        ),
    ],
)
def test_the_demand_is_joined_with_the_times_by_a_common_key(tmp_path, day, times, sheet, line):
    path = workbook(tmp_path, Notes=[["call the paint shop"]], Times=times, Day=day)
    assert models_of(read(tmp_path, path, line, sheet=sheet)) == NINE


def test_numbers_of_the_right_size_beside_the_demand_do_not_hide_the_times(tmp_path):
    path = workbook(tmp_path, Day=beside(DEMAND, "Ladu", 55, 40, 61), Times=TIMES)
    assert models_of(read_as_advised(tmp_path, path, cause="each hold a table")) == NINE


def test_a_key_may_have_lost_its_zeros(tmp_path):
    path = workbook(tmp_path, Day=[["SKU", "Qty"], [471, 2]], Times=[["SKU", "Weld"], ["00471", 70], ["00472", 50]])
    assert models_of(read(tmp_path, path)) == [("471", 2, (70,))]


@pytest.mark.parametrize(
    "sheets",
    [
        {"Monday": ROWS, "Tuesday": ROWS[:2]},
        {"Today": ROWS[:1], "Yesterday": ROWS},
        {"Prices": beside(NAMES, "Price", 31, 42, 28), "Plan": ROWS},
        {"Prices": beside(NAMES, "Price", 31, 42, 28), "Day": DEMAND, "Times": TIMES},
        {"Monday": DEMAND, "Tuesday": DEMAND[:2], "Times": TIMES},
        {"Day": DEMAND, "Times": beside(TIMES, "Qty", 4, 3, 2)},
    ],
    ids=" ".join,
)
def test_several_sheets_that_could_be_meant_are_refused_with_a_guess(tmp_path, sheets):
    assert models_of(read_as_advised(tmp_path, workbook(tmp_path, **sheets), cause="each hold a table")) == NINE


def test_the_option_chooses_the_day_even_against_the_line_file(tmp_path):
    path = workbook(tmp_path, Monday=DEMAND, Tuesday=DEMAND[:2], Times=TIMES)
    for line in (None, "sheets: [Monday, Times]"):
        assert models_of(read(tmp_path, path, line, sheet="Tuesday")) == NINE[:1]
    assert "Did you mean 'Monday'" in refusal(tmp_path, path, sheet="Mondai")


@pytest.mark.parametrize("sheet", [None, "Day"])
@pytest.mark.parametrize(
    ("name", "total"), [("Day", [*DEMAND, ["Total", 9]]), ("Times", [*TIMES, ["Total", 175, 178]])]
)
def test_a_totals_row_on_either_sheet_is_refused(tmp_path, name, total, sheet):
    path = workbook(tmp_path, **{"Day": DEMAND, "Times": TIMES, name: total})
    assert models_of(read_as_advised(tmp_path, path, cause=f"sheet '{name}': row 5", sheet=sheet)) == NINE


def test_a_hidden_sheet_is_joined_only_on_request(tmp_path):
    path = workbook(tmp_path, lambda sheet: setattr(sheet, "sheet_state", "hidden"), Day=DEMAND, Times=TIMES)
    assert "demand" in refusal(tmp_path, path)
    for line in ("sheets: [Day, Times]", "hidden: read"):
        assert models_of(read(tmp_path, path, line)) == NINE


def test_only_the_sheets_that_are_used_warn(tmp_path, caplog):
    def hide(first):
        for sheet in first.parent:
            sheet.row_dimensions[5].hidden = True

    staff = [["Name", "Age"], *([name, 40] for name in "PQRS")]
    path = workbook(tmp_path, hide, Day=[*DEMAND, ["Elm", 1]], Times=[*TIMES, ["Elm", 60, 60]], Staff=staff)
    assert models_of(read(tmp_path, path, sheet="Day")) == NINE
    assert [line.split("'")[1] for line in warnings_in(caplog).splitlines()] == ["Day", "Times"]


@pytest.mark.parametrize(
    ("day", "times", "message"),
    [
        (DEMAND, TIMES[:3], "sheet 'Day': row 4, column A ('Model'): 'Cedar' has no times"),
        (DEMAND, [*TIMES, ["Alder", 71, 52]], "sheet 'Times': row 5, column A ('Model'): 'Alder' is also in row 2"),
        (DEMAND, [TIMES[0], ["Cedar", -1, 58], *TIMES[1:3]], "sheet 'Times': row 2, column B ('Weld'): '-1'"),
        ([["Model", "Kogus"], *DEMAND[1:]], TIMES, "sheet 'Day': row 1, column B ('Kogus')"),
        ([DEMAND[0], ["Alder LHD", 4]], TIMES, "none of the models"),
        (beside(DEMAND, "Battery", 58, 77, 62), TIMES, "('Battery')"),
        (beside(DEMAND, "Engine", "D", "E", "D"), beside(TIMES, "Engine", "D", "D", "D"), "another variant"),
    ],
)
def test_a_join_overlooks_nothing(tmp_path, day, times, message):
    assert message in refusal(tmp_path, workbook(tmp_path, Day=day, Times=times), "sheets: [Day, Times]")


@pytest.mark.parametrize("line", [None, "stations: [{name: Weld}, {name: Paint}]", 'columns: {"time:Paint": time}'])
def test_paint_may_be_a_colour_on_one_sheet_and_a_station_on_the_other(tmp_path, line):
    path = workbook(tmp_path, Day=beside(DEMAND, "Paint", "red", "blue", "red"), Times=TIMES)
    day = read(tmp_path, path, f"batches: [{{of: Paint, at_most: 6}}]\n{line or ''}")
    assert (models_of(day), [station.name for station in day[0].stations]) == (NINE, ["Weld", "Paint"])
    assert [model.attributes["Paint"] for model in day[0].models] == ["red", "blue", "red"]


@pytest.mark.parametrize("line", [None, "columns: {Chassis: order}"])
def test_chassis_may_number_the_cars_on_one_sheet_and_be_a_station_on_the_other(tmp_path, line):
    cars = [["Chassis", "Model"], [700101, "Alder"], [700102, "Birch"], [700103, "Alder"]]
    path = workbook(tmp_path, Cars=cars, Times=[["Model", "Chassis", "Paint"], *TIMES[1:]])
    day = read(tmp_path, path, line)
    assert models_of(day) == [("Alder", 2, (70, 52)), ("Birch", 1, (50, 68))]


def test_a_station_on_both_sheets_must_agree_or_be_chosen(tmp_path):
    def path(*weld):
        return workbook(tmp_path, Day=beside(DEMAND, "Weld", *weld), Times=TIMES)

    line = "sheets: [Day, Times]\n"
    assert models_of(read(tmp_path, path(70, 50, 55), line)) == NINE
    assert models_of(read_as_advised(tmp_path, path(70, 50, 59), line, cause="differs")) == NINE
    assert models_of(read(tmp_path, path(70, 50, 59), line + "columns: {Weld: time}"))[2] == ("Cedar", 2, (59, 58))


def test_the_line_file_joins_the_stations_of_several_sheets(tmp_path):
    body, final = ([["Model", "St 1"], *([name, times[index]] for name, _, times in NINE)] for index in (0, 1))
    path = workbook(tmp_path, Day=DEMAND, Body=[row[:2] for row in TIMES], Final=final, Shop=body)
    assert models_of(read(tmp_path, path, "sheets: [Day, Body, Final]")) == NINE
    line = 'sheets: [Day, Shop, Final]\ncolumns: {St 1: time, "time:St 1": "time:St 1 Final"}'
    assert models_of(read(tmp_path, path, line)) == NINE


def test_the_line_file_joins_a_sheet_for_each_family_of_models(tmp_path):
    path = workbook(tmp_path, Day=DEMAND, Vans=TIMES[:2], Cars=[TIMES[0], *TIMES[2:]])
    assert models_of(read(tmp_path, path, "sheets: [Day, Vans, Cars]")) == NINE
    path = workbook(tmp_path, Day=DEMAND, Vans=TIMES[:2], Cars=[TIMES[0], TIMES[2], ["Cedar", 55, "tbd"]])
    assert "sheet 'Cars': row 3, column C" in refusal(tmp_path, path, "sheets: [Day, Vans, Cars]")


def test_times_are_joined_by_model_and_variant(tmp_path):
    times = [["Model", "Engine", "Weld", "Paint"], ["A", "Diesel", 50, 45], ["A", "BEV", 50, 70], ["B", "BEV", 60, 70]]
    orders = [["Order", "Model", "Engine"], ["X1", "A", "diesel"], ["X2", "A", "BEV"], ["X3", "B", "BEV"]]
    day = read(tmp_path, workbook(tmp_path, Orders=orders, Times=times))
    assert models_of(day) == [("X1", 1, (50, 45)), ("X2", 1, (50, 70)), ("X3", 1, (60, 70))]
    path = workbook(tmp_path, Orders=[*orders, ["X4", "B", "Petrol"]], Times=times)
    assert "'B / Petrol' has no times" in refusal(tmp_path, path)
