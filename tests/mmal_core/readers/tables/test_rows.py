"""Rows that are not to be planned, and how the others are grouped into models."""

import pytest

from tests.sheets import DAY, NINE, SHEETS, models_of, read, read_as_advised, refusal, warnings_in, with_column

HEADER, _, BODY = DAY.partition("|")


@pytest.mark.parametrize(
    ("rows", "number"),
    [
        ("{}|Total,1,1,1", 5),
        ("{}|Zwischensumme Vans,1,1,1", 5),
        ("{}|Kokku,9,175,178", 5),
        ("{}|Kokku,9,540,528", 5),
        ("{}|Päev,9,541,529", 5),
        ("{}|Kokku,9,,", 5),
        ("{}|Max,4,70,68", 5),
        ("{}|,9,175,178", 5),
        ("{}|*,9,175,178", 5),
        ("Kokku,9,175,178|{}", 2),
        ("Alder,4,70,52|Birch,3,50,68|Vans,7,120,120|Cedar,2,55,58", 4),
        ("{}|Keskmine,9,60,58.7", 5),
        ("{}|Keskmine,3,58.3,59.3", 5),
        ("Vans,,,|{}", 2),
        ("{}|Printed on 2 March", 5),
    ],
)
def test_a_row_that_is_no_model_is_refused_with_a_line_file_that_skips_it(tmp_path, rows, number):
    assert models_of(read_as_advised(tmp_path, f"{HEADER}|{rows.format(BODY)}", cause=f"row {number},")) == NINE


@pytest.mark.parametrize("text", [f"{DAY}|Total Comfort,1,60,61", "Model,Qty|A,4|B,3|C,2|Total Comfort,9"])
def test_a_model_that_looks_like_a_total_can_be_kept(tmp_path, text):
    assert "row 5" in refusal(tmp_path, text)
    assert len(read(tmp_path, text, "keep_rows: [Total Comfort]")[0].models) == 4


@pytest.mark.parametrize("rows", ["Base,9,45,50|{}", "Base,9,61,57|{}", "{}|Dogwood,9,45,75"])
def test_a_model_may_make_half_of_the_day(tmp_path, rows):
    assert read(tmp_path, f"{HEADER}|{rows.format(BODY)}")[0].size == 18


def test_the_guess_for_an_order_without_times_skips_no_other_order(tmp_path):
    assert read_as_advised(tmp_path, "Order,Model,Weld|A1,Van,|A2,Van,70|A3,Car,50", cause="row 2")[0].size == 2


def test_rows_are_skipped_by_their_name_or_by_one_column(tmp_path):
    text = "Order,Model,Qty,Gone,Weld|1,A,2,,55|2,B,4,,66|3,C,5,X,58|* provisional|4,D,1,provisional,60"
    day = read(tmp_path, text, 'skip_rows: [2, {Gone: x}, "** provisional"]')
    assert [model.name for model in day[0].models] == ["A", "D"]
    assert "no column 'Gon'" in refusal(tmp_path, DAY, "skip_rows: [{Gon: x}]")


def test_closed_orders_are_refused_until_the_line_file_says_which_to_plan(tmp_path):
    day = read_as_advised(tmp_path, SHEETS / "status.csv", cause="'Completed'", cycle_time=10)
    assert models_of(day) == [("Car", 2, (11, 8))]


@pytest.mark.parametrize(
    ("header", "cells", "units"),
    [
        ("Order status", ("REL", "CRTD", "REL"), 9),
        ("Auftragsstatus", ("offen", "storniert", "offen"), 6),
        ("Olek", ("", "Cancelled", ""), 6),
        ("ステータス", ("確定", "キャンセル", "確定"), 6),
        ("Cancelled", ("", "x", ""), 6),
        ("Status", (10, 90, 10), 9),
    ],
)
def test_a_status_with_several_values_is_refused(tmp_path, header, cells, units):
    assert read_as_advised(tmp_path, with_column(header, *cells), cause="status")[0].size == units


def test_a_table_of_closed_orders_alone_is_refused(tmp_path):
    assert "'Done'" in refusal(tmp_path, with_column("Status", "Done", "Done", "Done"))


def test_a_status_that_the_line_file_has_not_met_is_refused(tmp_path):
    line = "columns: {Status: note}\nkeep_rows: [{Status: open}]\nskip_rows: [{Status: done}]"
    assert read(tmp_path, with_column("Status", "Open", "done", "open"), line)[0].size == 6
    assert read_as_advised(tmp_path, with_column("Status", "open", "held", "open"), line, cause="'held'")[0].size == 6


def test_a_status_is_settled_by_one_value_by_skipping_or_as_a_note(tmp_path, caplog):
    assert read(tmp_path, with_column("Status", "new", "new", "new"))[0].size == 9
    text = with_column("Status", "new", "cancelled", "released")
    assert read(tmp_path, text, "skip_rows: [{Status: cancelled}]")[0].size == 6
    assert not warnings_in(caplog)
    assert read(tmp_path, text, "columns: {Status: note}")[0].size == 9
    assert "'cancelled' is planned" in warnings_in(caplog)


def test_orders_of_one_model_are_its_units_unless_they_differ(tmp_path):
    text = "Order No.,model,Weld|1001,Van,70|1002,Car,50|1003,Van,70"
    assert models_of(read(tmp_path, text)) == [("Van", 2, (70,)), ("Car", 1, (50,))]
    assert [model.name for model in read(tmp_path, text[:-2] + "71")[0].models] == ["1001", "1002", "1003"]


def test_an_order_may_have_several_models_that_differ(tmp_path):
    day = read(tmp_path, "Order,Model,Qty,Weld|A1,Van,2,70|A1,Car,1,50|A2,Van,1,72")
    assert models_of(day) == [("A1 Van", 2, (70,)), ("A1 Car", 1, (50,)), ("A2", 1, (72,))]


def test_orders_that_differ_keep_their_model_only_for_objectives_that_count_models(tmp_path):
    text = "Order,Model,Weld|A1,Van,70|A2,Van,71"
    assert read(tmp_path, text)[0].models[0].attributes is None
    assert read(tmp_path, text, goals=("usage_variation",))[0].models[0].attributes == {"model": "Van"}


def test_a_models_rows_for_several_colours_are_added_up_but_not_those_for_several_days(tmp_path):
    assert read(tmp_path, "Model,Colour,Qty,Weld|A,red,3,70|A,blue,4,70")[0].size == 7
    text = "Model,Date,Qty,Weld|A,2026-03-02,3,70|A,2026-03-03,4,70"
    assert "'A' is also in row 2" in refusal(tmp_path, text)
    assert read(tmp_path, text, "skip_rows: [{Date: 2026-03-03}]")[0].size == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DAY.replace("Cedar", "Birch"), "row 4, column A ('Model'): 'Birch' is also in row 3"),
        ("order,model,Weld|7,A,70|7,A,50", "row 3, column A ('order'): '7' is also in row 2"),
        ("model,demand|A,1e9", "row 2, column B ('demand'): brings the table beyond the limits"),
    ],
)
def test_rows_that_clash_or_exceed_the_limits_are_refused(tmp_path, text, message):
    assert message in refusal(tmp_path, text)


def test_names_that_look_alike_draw_a_warning(tmp_path, caplog):
    assert read(tmp_path, "model|Café|Cafe\u0301|CAFÉ")[0].demand.tolist() == [2, 1]
    assert "'Café' and 'CAFÉ'" in warnings_in(caplog)
