"""A workbook with the demand on one sheet, and the times on another."""

import re

import pytest

from experiments.planner.line_draft import draft_line
from mmal_core import InputError
from mmal_core.readers.tables.line_file import LineFile
from tests.sheets import NINE, models_of, read, warnings_in, workbook

DEMAND = [["Model", "Qty"], *([name, units] for name, units, _ in NINE)]
TIMES = [["Model", "Weld", "Paint"], *([name, *times] for name, _, times in NINE)]
WHOLE = [[*day, *times[1:]] for day, times in zip(DEMAND, TIMES, strict=True)]
ENGINES = [("Diesel", 45), ("BEV", 70)]


def test_two_sheets_are_joined_by_model(tmp_path):
    turned = list(map(list, zip(*TIMES, strict=True)))
    path = workbook(tmp_path, Notes=[["call the paint shop"]], Times=turned, Monday=DEMAND, Tuesday=DEMAND[:2])
    assert models_of(read(tmp_path, path, sheet="Monday")) == NINE
    assert models_of(read(tmp_path, path, "sheets: [Tuesday, Times]")) == NINE[:1]
    for options in ({}, {"sheet": "Times"}):
        with pytest.raises(InputError, match=r"'Monday', 'Tuesday' each .* --sheet"):
            read(tmp_path, path, **options)


@pytest.mark.parametrize("sheet", [None, "Demand", "Times"])
@pytest.mark.parametrize(
    ("name", "rows"), [("Demand", [*DEMAND, ["Total", 9]]), ("Times", [*TIMES, ["Total", 175, 178]])]
)
def test_a_totals_row_on_either_sheet_is_named_as_the_cause(tmp_path, name, rows, sheet):
    path = workbook(tmp_path, **{"Demand": DEMAND, "Times": TIMES, name: rows})
    with pytest.raises(InputError, match=rf"sheet '{name}': row 5, .*`skip_rows: \[Total\]`"):
        read(tmp_path, path, sheet=sheet)
    assert models_of(read(tmp_path, path, "skip_rows: [Total]", sheet=sheet)) == NINE


@pytest.mark.parametrize(("hidden", "visible"), [("Demand", "Times"), ("Times", "Demand")])
def test_a_hidden_sheet_is_joined_only_on_request_and_never_overlooked(tmp_path, hidden, visible):
    sheets = {"Demand": DEMAND, "Times": TIMES}
    path = workbook(tmp_path, lambda sheet: setattr(sheet, "sheet_state", "hidden"), **{hidden: []} | sheets)
    with pytest.raises(
        InputError, match=rf"the hidden sheet '{hidden}' goes with it.*`sheets: \[{visible}, {hidden}\]`"
    ):
        read(tmp_path, path)
    for line in (f"sheets: [{visible}, {hidden}]", "hidden: read"):
        assert models_of(read(tmp_path, path, line)) == NINE
    for line in (f"sheets: [{visible}]", "hidden: skip"):
        assert read(tmp_path, path, line)[1].sheets == (visible,)


@pytest.mark.parametrize("line", [None, "sheets: [Demand, Times]"])
def test_two_sheets_with_other_names_for_the_models_show_them(tmp_path, line):
    path = workbook(tmp_path, Demand=[DEMAND[0], ["Alder LHD", 4]], Times=TIMES)
    with pytest.raises(InputError, match=r"'Demand' has 'Alder LHD', and 'Times' has .*'Alder'"):
        read(tmp_path, path, line)


def test_only_the_sheets_that_are_used_warn_and_each_once(tmp_path, caplog):
    def hide(first):
        for sheet in first.parent:
            sheet.row_dimensions[5].hidden = True

    staff = [["Name", "Age"], *([name, 40] for name in "PQRS")]
    path = workbook(tmp_path, hide, Demand=[*DEMAND, ["Elm", 1]], Times=[*TIMES, ["Elm", 60, 60]], Staff=staff)
    day = read(tmp_path, path, sheet="Demand")
    assert models_of(day) == NINE
    assert "left out: row 5, row 5 of Times (hidden)" in str(day[1].reading)
    assert [line.split("'")[1] for line in warnings_in(caplog).splitlines()] == ["Demand", "Times"]


def test_times_in_a_hidden_row_are_asked_for(tmp_path):
    path = workbook(tmp_path, lambda sheet: setattr(sheet.row_dimensions[2], "hidden", True), Times=TIMES, Day=DEMAND)
    with pytest.raises(InputError, match=r"has no times .*hidden row, `hidden: read`"):
        read(tmp_path, path)


def test_a_join_overlooks_nothing(tmp_path):
    with pytest.raises(InputError, match=r"sheet 'Demand': row 4, column A .*'Cedar' has no times in .*'Times'"):
        read(tmp_path, workbook(tmp_path, Demand=DEMAND, Times=TIMES[:3]))
    path = workbook(tmp_path, Demand=[["Model", "Kogus"], *DEMAND[1:]], Times=TIMES)
    with pytest.raises(InputError, match=r"sheet 'Demand': row 1, column B \('Kogus'\)"):
        read(tmp_path, path, sheet="Times")
    with pytest.raises(InputError, match=r"sheet 'Times': row 2, column B \('Weld'\): '-1' is not"):
        read(tmp_path, workbook(tmp_path, Demand=DEMAND, Times=[TIMES[0], ["Cedar", -1, 58], *TIMES[1:3]]))


def test_sheets_that_differ_in_small_ways_are_joined(tmp_path):
    times = [["SKU", "Qty", "Weld"], ["00471", 9, 70], ["00472", 9, 50]]
    path = workbook(tmp_path, Day=[["SKU", "Qty"], [471, 2]], Times=times)
    assert models_of(read(tmp_path, path, "sheets: [Day, Times]")) == [("471", 2, (70,))]
    with pytest.raises(InputError, match=r"'Times': row 5, column A .*'Alder' is also in row 2, with other times"):
        read(tmp_path, workbook(tmp_path, Demand=DEMAND, Times=[*TIMES, ["Alder", 71, 52]]))


@pytest.mark.parametrize("line", [None, "sheets: [Day, Times]"])
@pytest.mark.parametrize(
    ("day", "times"),
    [
        (DEMAND, [["Model", "Alder", "Birch", "Cedar"], ["Keevitus", 70, 50, 55], ["Värv", 52, 68, 58]]),
        (DEMAND, [["Etapp", "Alder", "Birch", "Cedar"], ["Keevitus", 70, 50, 55], ["Värv", 52, 68, 58]]),
        (
            [["Order", "Osa", "Qty"], *([f"A{units}", name, units] for name, units, _ in NINE)],
            [["Toode", "Weld", "Paint"], *TIMES[1:]],
        ),
    ],
)
def test_two_sheets_are_joined_by_their_names_under_any_header(tmp_path, day, times, line):
    found = models_of(read(tmp_path, workbook(tmp_path, Day=day, Times=times), line))
    assert [model[1:] for model in found] == [model[1:] for model in NINE]


def test_a_sheet_that_could_not_be_joined_draws_a_warning(tmp_path, caplog):
    orders = [["Töö", "Toode"], ["A1", "Alder"], ["A2", "Birch"], ["A3", "Alder"]]
    read(tmp_path, workbook(tmp_path, Day=orders, Times=[["Toode", "Weld", "Paint"], *TIMES[1:]]))
    assert "the sheet 'Day' has some of the same names, but is not used" in warnings_in(caplog)


def beside(rows, header, *cells):
    return [[*row, cell] for row, cell in zip(rows, (header, *cells), strict=True)]


@pytest.mark.parametrize(
    "line", [None, "sheets: [Day, Times]", "stations: [{name: Weld}, {name: Paint}]", 'columns: {"time:Paint": time}']
)
@pytest.mark.parametrize("cells", [("red", "blue", "red"), ("RAL 3020", "", "RAL 9010"), ("", "", "")])
def test_a_station_is_not_lost_to_a_column_of_its_name_beside_the_demand(tmp_path, cells, line):
    path = workbook(tmp_path, Day=beside(DEMAND, "Paint", *cells), Times=TIMES)
    day = read(tmp_path, path, line)
    assert models_of(day) == NINE
    assert [station.name for station in day[0].stations] == ["Weld", "Paint"]


def test_batches_go_by_the_colour_and_not_by_the_station_of_its_name(tmp_path):
    path = workbook(tmp_path, Day=beside(DEMAND, "Paint", "red", "blue", "red"), Times=TIMES)
    day, _ = read(tmp_path, path, "batches: [{of: Paint, at_most: 6}]")
    assert [model.attributes["Paint"] for model in day.models] == ["red", "blue", "red"]


@pytest.mark.parametrize("cells", [(2, 5, 7), (40, 58, 40), (None, 75, None)])
def test_numbers_under_a_stations_name_beside_the_demand_are_settled_as_advised(tmp_path, cells):
    path = workbook(tmp_path, Day=beside(beside(DEMAND, "Paint", *cells), "Weld", *cells), Times=TIMES)
    with pytest.raises(InputError, match=r"`sheets: \[Day, Times\]`|`columns: \{Weld: note\}`"):
        read(tmp_path, path)
    with pytest.raises(InputError, match=r"(?s)`columns: \{Weld: note\}`.*`columns: \{Paint: note\}`"):
        read(tmp_path, path, "sheets: [Day, Times]")
    assert models_of(read(tmp_path, path, "sheets: [Day, Times]\ncolumns: {Weld: note, Paint: note}")) == NINE


@pytest.mark.parametrize("cells", [("red", "blue", "red"), (2, 5, 7), (None, 75, None)])
def test_the_role_time_makes_no_station_of_what_cannot_stand_for_the_other_sheets(tmp_path, cells):
    path = workbook(tmp_path, Day=beside(DEMAND, "Paint", *cells), Times=TIMES)
    with pytest.raises(InputError, match=r"`columns: \{Paint: note\}` in the line file\.\n"):
        read(tmp_path, path, "sheets: [Day, Times]\ncolumns: {Paint: time}")


def test_numbers_beside_the_demand_are_no_station_by_their_name_alone(tmp_path):
    path = workbook(tmp_path, Day=beside(DEMAND, "Battery", 58, 77, 62), Times=TIMES)
    with pytest.raises(InputError, match=r"\('Battery'\): .* there are stations on another sheet"):
        read(tmp_path, path, "sheets: [Day, Times]")
    assert models_of(read(tmp_path, path, "columns: {Battery: note}")) == NINE
    _, table = read(tmp_path, path, "sheets: [Day, Times]\ncolumns: {Battery: time}")
    assert table.reading.stations == ["Battery", "Weld", "Paint"]


def test_a_quantity_beside_the_times_needs_the_line_file(tmp_path, caplog):
    path = workbook(tmp_path, Day=DEMAND, Times=beside(TIMES, "Qty", 1, 1, 1))
    advice = r"Both have a demand\. For that of 'Times', .*--sheet.*`sheets: \[Day, Times\]`"
    with pytest.raises(InputError, match=advice):
        read(tmp_path, path)
    read(tmp_path, path, sheet="Day")
    assert "To join them, put `sheets: [Day, Times]`" in warnings_in(caplog)
    assert models_of(read(tmp_path, path, "sheets: [Day, Times]")) == NINE


def test_the_column_that_joins_the_sheets_names_the_models(tmp_path):
    orders = [["Order", "Material"], ["A1", "Alder"], ["A2", "Birch"], ["A3", "Alder"]]
    path = workbook(tmp_path, Orders=orders, Times=[["Material", "Weld", "Paint"], *TIMES[1:]])
    assert models_of(read(tmp_path, path)) == [("Alder", 2, (70, 52)), ("Birch", 1, (50, 68))]


@pytest.mark.parametrize("sheet", [None, "Day"])
def test_a_hidden_sheet_with_other_times_draws_a_warning(tmp_path, caplog, sheet):
    path = workbook(tmp_path, lambda old: setattr(old, "sheet_state", "hidden"), Old=TIMES, Day=DEMAND, Times=TIMES)
    read(tmp_path, path, "hidden: skip", sheet=sheet)
    assert not warnings_in(caplog)
    assert models_of(read(tmp_path, path, sheet=sheet)) == NINE
    assert "the sheet 'Old' has times for the same models" in warnings_in(caplog)


@pytest.mark.parametrize("line", [None, "columns: {Chassis: order}"])
def test_chassis_numbers_the_cars_on_one_sheet_and_is_a_station_on_the_other(tmp_path, line):
    cars = [["Chassis", "Model"], [700101, "Alder"], [700102, "Birch"], [700103, "Alder"]]
    path = workbook(tmp_path, Cars=cars, Times=[["Model", "Chassis", "Paint"], *TIMES[1:]])
    assert models_of(read(tmp_path, path, line)) == [("Alder", 2, (70, 52)), ("Birch", 1, (50, 68))]


def test_times_on_both_sheets_must_agree_or_be_chosen(tmp_path, caplog):
    def day(line, *weld):
        path = workbook(tmp_path, Day=beside(DEMAND, "Weld", *weld), Times=TIMES)
        return models_of(read(tmp_path, path, f"sheets: [Day, Times]\n{line}"))

    assert day("", 70, 50, 55) == NINE
    with pytest.raises(InputError, match=r"'Day': row 1, column C \('Weld'\): differs from .* sheet 'Times'"):
        day("", 70, 50, 59)
    assert day("columns: {Weld: note}", 70, 50, 59) == NINE
    assert day("columns: {Weld: time}", 70, 50, 59)[2] == ("Cedar", 2, (59, 58))
    assert day('columns: {Weld: note, "time:Weld": time}', 70, 50, 55) == NINE
    assert not warnings_in(caplog)
    assert day("columns: {Weld: note}", 70, 50, 55)[0] == ("Alder", 4, (52,))
    assert '`columns: {"time:Weld": time}` in the line file keeps the station' in warnings_in(caplog)


def test_other_numbers_that_yield_to_a_namesake_draw_a_warning(tmp_path, caplog):
    path = workbook(tmp_path, Day=beside(DEMAND, "Värv", "a", "b", "c"), Times=beside(TIMES, "Värv", 61, 57, 64))
    assert models_of(read(tmp_path, path)) == NINE
    assert "sheet 'Times': row 1, column D ('Värv'): is left out" in warnings_in(caplog)


@pytest.mark.parametrize("sheet", [None, "Demand", "Times"])
@pytest.mark.parametrize("header", ["Price", "Stock"])
def test_a_list_of_prices_or_stock_is_no_rival(tmp_path, caplog, header, sheet):
    other = beside([row[:1] for row in DEMAND], header, 31, 42, 28)
    assert models_of(read(tmp_path, workbook(tmp_path, Other=other, Demand=DEMAND, Times=TIMES), sheet=sheet)) == NINE
    assert not warnings_in(caplog)


def test_times_on_a_third_sheet_are_not_passed_over_in_silence(tmp_path, caplog):
    final = beside([row[:1] for row in DEMAND], "Trim", 58, 61, 64)
    path = workbook(tmp_path, Demand=DEMAND, Body=TIMES, Final=final)
    with pytest.raises(InputError, match=r"`sheets: \[Demand, Body\]` or `sheets: \[Demand, Final\]`"):
        read(tmp_path, path, sheet="Demand")
    assert models_of(read(tmp_path, path, "sheets: [Demand, Body]")) == NINE
    assert not warnings_in(caplog)
    assert models_of(read(tmp_path, path, sheet="Body")) == NINE
    assert "the sheet 'Final' has times for the same models" in warnings_in(caplog)


def test_the_line_file_joins_the_times_of_several_sheets(tmp_path):
    final = [["Model", "Paint"], *([name, times[1]] for name, _, times in reversed(NINE))]
    path = workbook(tmp_path, Demand=DEMAND, Body=[row[:2] for row in TIMES], Final=final, Staff=[["Name"], ["Jo"]])
    with pytest.raises(InputError, match=r"them all: `sheets: \[Demand, Body, Final\]`"):
        read(tmp_path, path, sheet="Demand")
    assert models_of(read(tmp_path, path, "sheets: [Demand, Body, Final]")) == NINE
    with pytest.raises(InputError, match=r"'Staff': is under `sheets`, but has no times"):
        read(tmp_path, path, "sheets: [Demand, Body, Staff]")
    with pytest.raises(InputError, match=r"the demand first"):
        read(tmp_path, path, "sheets: [Body, Final, Demand]")


def test_the_first_of_the_named_sheets_gives_the_demand(tmp_path):
    more = [["Model", "Qty", "Trim"], *([name, 1, 60] for name, _, _ in NINE)]
    path = workbook(tmp_path, Whole=WHOLE, Demand=DEMAND, Times=TIMES, More=more)
    for line in ("sheets: [Whole, More]\ncolumns: {Weld: time, Paint: time}", "sheets: [Demand, Times, More]"):
        day = read(tmp_path, path, line)
        assert models_of(day) == [(name, units, (*times, 60)) for name, units, times in NINE]
        assert "Qty of More" in str(day[1].reading)


def test_two_shops_may_number_their_stations_alike(tmp_path):
    body, final = ([["Model", "St 1"], *([name, times[at]] for name, _, times in NINE)] for at in (0, 1))
    path, line = workbook(tmp_path, Day=DEMAND, Body=body, Final=final), "sheets: [Day, Body, Final]\n"
    with pytest.raises(InputError, match="For two stations: ") as refusal:
        read(tmp_path, path, line)
    assert models_of(read(tmp_path, path, line + re.search("two stations: `(.*?)`", str(refusal.value))[1])) == NINE
    assert "St 1 of Final (Day has its own)" in str(read(tmp_path, path, line + "columns: {St 1: time}")[1].reading)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("List", [["Model", "Price"], ["Alder", 31000]]),
        ("List", beside([row[:1] for row in DEMAND], "On hand", 50, 56, 62)),
        ("Stock", [["Model", "Qty"], ["Alder", 20], ["Birch", 30]]),
    ],
)
def test_a_whole_day_is_read_alone_beside_a_side_sheet(tmp_path, caplog, name, rows):
    day = read(tmp_path, workbook(tmp_path, **{name: rows}, Plan=WHOLE))
    assert (models_of(day), day[1].sheets, warnings_in(caplog)) == (NINE, ("Plan",), "")


def test_shifts_are_no_side_sheet(tmp_path):
    shifts = beside(beside([row[:1] for row in DEMAND], "Early shift", 3, 2, 1), "Late shift", 1, 1, 1)
    with pytest.raises(InputError, match=r"(?s)\{Early shift: demand\}.*\{Late shift: demand\}"):
        read(tmp_path, workbook(tmp_path, Plan=shifts, Times=TIMES))


def test_a_stock_is_no_demand(tmp_path):
    with pytest.raises(InputError, match="each hold a table"):
        read(tmp_path, workbook(tmp_path, Inventory=DEMAND, Times=TIMES))


@pytest.mark.parametrize(
    "other",
    [
        beside([row[:1] for row in DEMAND], "Trim", 58, 61, 64),
        beside(DEMAND, "Trim", 58, 61, 64),
        [["Station", "Alder", "Birch", "Cedar"], ["Trim", 58, 61, 64], ["Test", 55, 60, 57]],
        TIMES,
    ],
)
def test_a_whole_day_warns_of_times_on_another_sheet_but_not_of_other_days(tmp_path, caplog, other):
    path = workbook(tmp_path, Monday=WHOLE, Tuesday=WHOLE, Final=other)
    assert models_of(read(tmp_path, path, "sheets: [Monday]")) == NINE
    assert models_of(read(tmp_path, path, sheet="Monday")) == NINE
    assert re.findall(r"the sheet '(\w+)' has times", warnings_in(caplog)) == ["Final"]


def test_sheet_is_not_advised_where_it_would_lead_back(tmp_path):
    path = workbook(tmp_path, Day=DEMAND, Times=TIMES, Faults=beside([row[:1] for row in DEMAND], "DPU", 0.4, 0.5, 0.2))
    with pytest.raises(InputError, match=r"each go with it\. Put `sheets: \[Day, Times\]`"):
        read(tmp_path, path, sheet="Day")


@pytest.mark.parametrize(("sheets", "used"), [({"Body": WHOLE}, "Body"), ({"Day": DEMAND, "Body": TIMES}, "Day, Body")])
def test_a_draft_leaves_it_to_the_user_to_pass_over_a_sheet_of_times(tmp_path, caplog, sheets, used):
    path = workbook(tmp_path, **sheets, Final=beside([row[:1] for row in DEMAND], "Trim", 58, 61, 64))
    draft = draft_line(path, LineFile(cycle_time=60), "Body", None, tmp_path)
    assert f"\n# sheets: [{used}]  # CHECK: leaves out 'Final'" in draft.text
    assert draft.guesses == ["sheets"]
    assert models_of(read(tmp_path, path, draft.text.replace("# sheets", "sheets"))) == NINE
    assert not warnings_in(caplog)
    read(tmp_path, path, draft.text, sheet="Body")
    assert "the sheet 'Final' has times" in warnings_in(caplog)


@pytest.mark.parametrize(("rows", "others"), [(DEMAND, {"Times": TIMES}), (WHOLE, {})])
def test_an_empty_sheet_for_the_day_is_not_passed_over(tmp_path, caplog, rows, others):
    path = workbook(tmp_path, Today=rows[:1], Yesterday=rows, **others)
    with pytest.raises(InputError, match=r"'Today' has the header of a day, but no rows.* --sheet"):
        read(tmp_path, path)
    assert models_of(read(tmp_path, path, sheet="Yesterday")) == NINE
    assert models_of(read(tmp_path, workbook(tmp_path, Template=rows[:1], Today=rows, **others))) == NINE
    assert not warnings_in(caplog)
    assert models_of(read(tmp_path, workbook(tmp_path, Today=rows, Tomorrow=rows[:1], **others))) == NINE
    assert "'Tomorrow' has the header of a day" in warnings_in(caplog)


@pytest.mark.parametrize("name", ["02.03", "2026-03-02", "Monday", "KW9", "2 March", "7", "Day1", "Orders", "Sheet1"])
def test_a_draft_keeps_the_chosen_sheet_unless_it_is_one_days(tmp_path, name):
    path = workbook(tmp_path, **{name: WHOLE, "Other": WHOLE})
    draft = draft_line(path, LineFile(cycle_time=60), name, None, tmp_path)
    assert ("sheets:" in draft.text) == (name in ("Orders", "Sheet1"))


@pytest.mark.parametrize("wanted", [NINE, NINE[1:]])
def test_the_times_of_each_family_of_models_on_its_own_sheet(tmp_path, wanted):
    day = [DEMAND[0], *(model[:2] for model in wanted)]
    path = workbook(tmp_path, Day=day, Vans=TIMES[:2], Cars=[TIMES[0], *TIMES[2:]])
    assert models_of(read(tmp_path, path, "sheets: [Day, Vans, Cars]")) == wanted
    path = workbook(tmp_path, Day=day, Vans=TIMES[:2], Cars=[TIMES[0], TIMES[2], ["Cedar", 55, "tbd"]])
    with pytest.raises(InputError, match=r"sheet 'Cars': row 3, column C"):
        read(tmp_path, path, "sheets: [Day, Vans, Cars]")


def test_times_by_model_and_variant(tmp_path):
    times = [["Model", "Engine", "Weld", "Paint"]]
    times += [[name, engine, weld, paint] for name, weld in (("A", 50), ("B", 60)) for engine, paint in ENGINES]
    orders = [["Order", "Model", "Engine"], ["X1", "A", "diesel"], ["X2", "A", "BEV"], ["X3", "B", "BEV"]]
    path = workbook(tmp_path, Orders=orders, Times=times)
    with pytest.raises(InputError, match=r"`sheets: \[Orders, Times\]`"):
        read(tmp_path, path)
    day = read(tmp_path, path, "sheets: [Orders, Times]")
    assert models_of(day) == [("X1", 1, (50, 45)), ("X2", 1, (50, 70)), ("X3", 1, (60, 70))]
    assert "B / Diesel (has times, but no demand)" in str(day[1].reading)
    path = workbook(tmp_path, Orders=[*orders, ["X4", "B", "Petrol"]], Times=times)
    with pytest.raises(InputError, match=r"row 5, .*'B / Petrol' has no times"):
        read(tmp_path, path, "sheets: [Orders, Times]")


def test_a_demand_that_is_given_on_the_sheet_of_the_times_is_named(tmp_path):
    path = workbook(tmp_path, Day=DEMAND, Times=beside(TIMES, "Base quantity", 1, 1, 1))
    with pytest.raises(InputError, match=r"'Base quantity'\): has the role `demand`.* the role `note`"):
        read(tmp_path, path, "sheets: [Day, Times]\ncolumns: {Base quantity: demand}")
    assert models_of(read(tmp_path, path, "sheets: [Day, Times]\ncolumns: {Base quantity: note}")) == NINE


def test_an_order_does_not_get_the_times_of_another_variant(tmp_path, caplog):
    times = beside(TIMES, "Engine", "D", "D", "D")
    path = workbook(tmp_path, Day=beside(DEMAND, "Engine", "D", "E", "D"), Times=times)
    with pytest.raises(InputError, match=r"row 3, .*'E' has no times .*`columns: {Engine: note}`"):
        read(tmp_path, path)
    assert models_of(read(tmp_path, path, "columns: {Engine: note}")) == NINE
    assert "'E' has no times" in warnings_in(caplog)
    path = workbook(tmp_path, Day=beside(DEMAND, "Engine", "diesel", "diesel", "diesel"), Times=times)
    assert models_of(read(tmp_path, path)) == NINE


@pytest.mark.parametrize("order", [("Orders", "Times"), ("Times", "Orders")])
def test_empty_orders_do_not_leave_the_times_as_the_day(tmp_path, order):
    sheets = {"Orders": [["Order", "Model", "Qty"]], "Times": TIMES}
    with pytest.raises(InputError, match="'Orders' has the header of a day, but no rows"):
        read(tmp_path, workbook(tmp_path, **{name: sheets[name] for name in order}))
