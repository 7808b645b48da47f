"""The rule that gives each column its role. Most unknown words here are Estonian."""

import random

import pytest

from tests.sheets import DAY, NINE, models_of, read, read_as_advised, refusal, warnings_in, with_column

COMPLETE = "columns: {Model: model, Qty: demand, Weld: time, Paint: time}"


@pytest.mark.parametrize(
    "header", ["Daily demand", "QTY.", "No. of units", "Units/day", "Qty (pcs)", "Stückzahl", "Qté", "数量", "Amount"]
)
def test_an_alias_names_the_demand(tmp_path, header):
    assert models_of(read(tmp_path, DAY.replace("Qty", header))) == NINE


@pytest.mark.parametrize("header", ["Product code", "Modèle", "Artikel-Nr.", "Part No", "Material", "型号"])
def test_an_alias_names_the_models(tmp_path, header):
    assert models_of(read(tmp_path, DAY.replace("Model", header))) == NINE


@pytest.mark.parametrize("header", ["Order No.", "OrderID", "Nº de pedido", "VIN", "Chassis", "Orders"])
@pytest.mark.parametrize("cells", [(88001, 88017, 88004), ("A1", "B7", "A3")])
def test_an_alias_names_the_orders(tmp_path, header, cells):
    assert read(tmp_path, "{},Model,Weld|{},A,70|{},B,50|{},A,70".format(header, *cells))[1].reading.orders == header


@pytest.mark.parametrize(
    "header",
    [
        "Torque",
        "Temperature",
        "Keevitus",
        "Chassis",
        "Load",
        "End of line",
        "OP 30",
        "30",
        "Door (L)",
        "Zone D",
        "Power steering (s)",
        "Poste n°3",
    ],
)
def test_numbers_of_the_right_size_beside_the_stations_are_one_under_any_header(tmp_path, caplog, header):
    assert read(tmp_path, with_column(header, 52, 88, 58))[0].stations[-1].name == header
    assert not warnings_in(caplog)


@pytest.mark.parametrize("cells", [(0, 0, 0), (3, 5, 4), (55, 55, 55), ("-", 150, "-")])
def test_a_station_between_others_may_have_little_work(tmp_path, cells):
    assert len(read(tmp_path, with_column("Trim", 52, 66, 59, text=with_column("Roof", *cells)))[0].stations) == 4


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Price", (23990, 31450, 19990)),
        ("Week", (52, 52, 52)),
        ("Takt", (60, 60, 60)),
        ("#", (1, 2, 3)),
        ("Engine kW", (55, 60, 70)),
        ("Tank (l)", (55, 60, 70)),
        ("Hind (zł)", (55, 60, 70)),
        ("Oven (°F)", (70, 72, 71)),
        ("Oven °C", (22, 23, 21)),
        ("Длина (мм)", (55, 60, 70)),
        ("Share", ("44%", "33%", "22%")),
        ("Kood", ("0400", "2020", "1180")),
        ("Algus", ("06:30", "07:15", "14:00")),
        ("Sunroof", (1, 0, 1)),
        ("Klient", ("Dealer 52", "Dealer 61", "Dealer 70")),
        ("Built", ("2026-03-02", "2026-03-03", "2026-03-03")),
        ("Amount", (2400, 3100, 2000)),
        ("Unit", ("pc", "pc", "pc")),
    ],
)
def test_a_note_is_left_out_and_said_to_be(tmp_path, header, cells):
    day = read(tmp_path, with_column(header, *cells))
    assert (models_of(day), [each.name for each in day[1].reading.left_out]) == (NINE, [header])


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("Võimsus", (150, 190, 125), "size of the cycle time"),
        ("Kaal", (1450, 1720, 1290), "size of the cycle time"),
        ("Uksed", (3, 5, 5), "size of the cycle time"),
        ("Kokku", (122, 118, 113), "sum"),
        ("Keskmine", (61, 59, 56.5), "mean"),
        ("Total time", (70, 68, 59), "total"),
        ("Quantity", (5, 5, 6), "may be the demand"),
        ("Qty open", (52, 88, 58), "quantity"),
        ("Tegelik (pc)", (52, 88, 58), "quantity"),
        ("Calendar week", (52, 52, 51), "usual for a note"),
        ("Soojus", (21, 21, 21), "same in every row"),
        ("Temperature", (45, 45, 45), "usual for a note"),
        ("Seat code", (52, 88, 58), "usual for a note"),
        ("Delivery (h)", (1, 2, 1), "usual for a note"),
        ("Setup", (20, 30, 25), "looks like a note"),
        ("Type", (52, 88, 58), "looks like a note"),
        ("Värv", ("040", "052", "071"), "leading zeros"),
        ("Värv", ("52 sekundit", "68 sekundit", "50 sekundit"), "sekundit"),
        ("Algus", ("16:30", "17:15", "18:00"), "times of day"),
        ("Price", (55.5, 61.5, 70.5), "looks like a note"),
        ("Line (front)", (52, 88, 58), "looks like a note"),
        ("Värv", ("ca. 55", "50-55", "58*"), "looks like a note"),
        ("CT", (70, 68, 58), "maximum"),
        ("Ühik", ("s", "min", "s"), "different units"),
    ],
)
def test_any_other_column_is_refused_with_a_line_file_that_leaves_it_out(tmp_path, header, cells, cause):
    assert f"column E ({header!r})" in refusal(tmp_path, text := with_column(header, *cells))
    assert models_of(read_as_advised(tmp_path, text, cause=cause)) == NINE
    if cause not in ("different units", "times of day") and "58*" not in cells:
        assert len(read(tmp_path, text, f"columns: {{{header}: time}}")[0].stations) == 3


@pytest.mark.parametrize(
    ("text", "cause", "stations"),
    [
        ("Model,Qty,Kokku,Weld,Paint|A,4,52,30,22|B,3,58,20,38", "sum", ["Weld", "Paint"]),
        ("Ladu,Model,Qty,Weld|55,A,4,70|60,B,3,50", "side by side", ["Weld"]),
        ("Model,Qty,Weld,Remark,Paint,Trim|A,4,70,a,52,55|B,3,50,b,68,60", "side by side", ["Weld", "Paint", "Trim"]),
        (
            "|".join(["Model,Weld,Jrk", *(f"M{number % 2},{60 + number % 2},{number}" for number in range(41, 48))]),
            "counts the rows",
            ["Weld"],
        ),
        ("Model,Weld,Chassis|A,70,51|A,70,53|B,50,52", "the cars' numbers", ["Weld"]),
        ("Mudel nimi,Qty,Weld|A,4,70|B,3,50", "name the models", ["Weld"]),
        ("Chassis,Colour,Weld|101,red,70|102,red,50|103,blue,55", "name the models", ["Weld"]),
        ("Model,Order,Weld|A,3,70|B,1,50|C,2,55", "the orders' numbers", ["Weld"]),
        ("Model,Qty,Weld,Temperature|A,4,50,21|B,3,48,21", "usual for a note", ["Weld"]),
        ("Model,Qty,Weld,Body colour,Paint|A,4,70,40,52|B,3,50,61,68", "usual for a note", ["Weld", "Paint"]),
        ("Model,Qty,Weld,Allowance,Paint|A,4,70,3,52|B,3,50,5,68", "usual for a note", ["Weld", "Paint"]),
        ("Model,Qty,Weld,Kaal,Paint|A,4,70,1450,52|B,3,50,1720,68", "size of the cycle", ["Weld", "Paint"]),
        ("Model,Qty,Weld,Paint|A,4,055,062|B,3,061,054", "leading zeros", ["Weld", "Paint"]),
        ("Model,Qty,Weld,Test|A,4,70,55|B,3,50,55|C,2,58,55|D,1,61,55", "same in every row", ["Weld", "Test"]),
        ("|".join(["Jrk,Model,Weld", *(f"{number},A,70" for number in range(41, 48))]), "counts the rows", ["Weld"]),
    ],
)
def test_the_refusal_guesses_the_stations(tmp_path, text, cause, stations):
    assert read_as_advised(tmp_path, text, cause=cause)[1].reading.stations == stations


@pytest.mark.parametrize("line", [None, "stations: [{name: Weld}, {name: Paint}]"])
@pytest.mark.parametrize("header", ["Required", "Plan", "Mon", "Orders", "Kogus", "2026-03-02", "Open qty"])
def test_a_missing_demand_is_refused_and_small_numbers_are_guessed_to_be_it(tmp_path, header, line):
    day = read_as_advised(tmp_path, DAY.replace("Qty", header), line, cause=f"column B ({header!r})")
    assert models_of(day) == NINE


@pytest.mark.parametrize("numbers", [(55, 60, 48), (1400, 1300, 1200), (1, 2, 3), ("40%", "35%", "25%")])
@pytest.mark.parametrize("header", ["Kogus", "Orders", "Shift 1", "Number"])
def test_a_table_of_models_is_never_read_without_a_demand(tmp_path, header, numbers):
    assert "demand" in refusal(tmp_path, "Model,{},Weld|A,{},70|B,{},50|C,{},55".format(header, *numbers))


@pytest.mark.parametrize(
    "text",
    [
        "Order,Model,Kogus,Weld|1,A,2,70|2,A,2,70|3,B,3,50",
        "Order,Model,Kogus,Weld|1,A,20,70|2,A,25,70|3,B,20,50",
        "Order,Model,Kogus,Weld|1,A,55,70|2,A,45,70|3,B,60,50",
        "Order,Model,Scheduled,Weld|1,A,55,70|2,B,45,50",
        "注文番号,車種,計画数,溶接|O1,A,40,55|O2,B,35,66",
        "Model,Pedido,Weld|A,12,70|B,8,50|C,15,55",
    ],
)
def test_small_numbers_in_a_list_of_orders_may_be_the_demand(tmp_path, text):
    assert read_as_advised(tmp_path, text, cause="")[0].size > 3


@pytest.mark.parametrize("second", ["71,52", "70,66", "60,66"])
def test_the_times_of_one_models_orders_may_differ(tmp_path, second):
    assert read(tmp_path, f"Order,Model,Weld,Paint|1,A,70,52|2,A,{second}|3,B,50,68")[0].size == 3


def test_a_station_under_the_alias_of_a_note_is_not_lost(tmp_path):
    assert len(read_as_advised(tmp_path, with_column("Start (s)", 52, 64, 58), cause="note")[0].stations) == 3


def test_a_doubtful_header_that_stands_twice_must_be_renamed(tmp_path):
    assert "stands twice" in refusal(tmp_path, with_column("Qty", 5, 5, 6))


def test_a_line_file_with_every_column_builds_each_model_once(tmp_path):
    assert (
        read_as_advised(tmp_path, "Model,Weld,Paint|A,70,52|B,50,68", cause="no column is known as the demand")[0].size
        == 2
    )


def test_a_campaign_that_brings_the_demand_needs_none(tmp_path, caplog):
    caplog.set_level("INFO", "mmal")
    assert len(read(tmp_path, "Model,Keevitus,Värv|A,70,52|B,50,68", needs_demand=False)[0].stations) == 2
    assert "from the campaign" in caplog.text


@pytest.mark.parametrize(
    "column", [("Kiirus", 55, 60, 70), ("Remark", "a", "b", "c"), ("latest", 3, 5, 9), ("time:Roof", 3, 5, 9)]
)
def test_a_line_file_that_describes_the_table_refuses_a_new_column(tmp_path, column):
    assert f"({column[0]!r}): is not in the line file" in refusal(tmp_path, with_column(*column), COMPLETE)


def test_a_line_file_refuses_a_table_that_lacks_one_of_its_columns(tmp_path):
    assert "no column 'Qty'" in refusal(tmp_path, DAY.replace("Qty", "Qtys"), COMPLETE)


@pytest.mark.parametrize("line", ["{Mudel nimi: model, Kogus: demand}", "{Mudel nimi: model, Kogus: demand, X: note}"])
def test_a_line_file_that_only_translates_headers_leaves_the_rest_to_the_rule(tmp_path, line):
    assert models_of(read(tmp_path, DAY.replace("Model,Qty", "Mudel nimi,Kogus"), f"columns: {line}")) == NINE


def test_the_line_file_gives_roles_and_names(tmp_path):
    line = """
        columns: {Toode: model, Kogus: demand, T1: "time:Weld", Luuk: "option:roof", Weld: note, Gone: note}
        stations: [{name: Weld}]
        rules: [{name: roof, at_most: 1, in_any: 2}]
    """
    text = "Daily list|Toode,Kogus,T1,Luuk,Weld|A,4,70,x,1|B,3,50,,2"
    models = read(tmp_path, text, line)[0].models
    assert [(m.name, m.demand, m.times, m.options) for m in models] == [("A", 4, (70,), (1,)), ("B", 3, (50,), (0,))]
    assert "columns.Kogus: is no role" in refusal(tmp_path, text, line.replace("demand", "demnd"))


def test_the_lines_stations_choose_their_columns(tmp_path):
    assert read(tmp_path, DAY, "stations: [{name: paint, length: 70}]")[0].models[0].times == (52,)
    assert "Did you mean 'Paint'" in refusal(tmp_path, DAY, "stations: [{name: Pain}]")


def test_several_demands_are_added_up(tmp_path):
    day = read(tmp_path, "Model,Early,Late,Weld|A,4,5,55|B,3,-,66", "columns: {Early: demand, Late: demand}")
    assert (day[0].demand.tolist(), day[1].reading.demand, day[1].headers) == (
        [9, 3],
        "Early + Late",
        ["Model", "Weld"],
    )


@pytest.mark.parametrize("header", ["2026-03-02 0:00:00", "02.03.2026 00:00", "Mon 2 Mar"])
def test_the_line_file_has_one_entry_for_any_date(tmp_path, header):
    assert models_of(read(tmp_path, DAY.replace("Qty", header), "columns: {<date>: demand}")) == NINE


def test_a_plan_marks_the_notes_that_it_could_mistake(tmp_path):
    text = "Order,Position,Model,Qty,Size (cm),,Weld|,,,,W,D,|1,10,A,2,55,60,70|1,20,B,1,58,62,50"
    assert read(tmp_path, text)[1].headers == ["Order", "note:Position", "Model", "note:W", "note:D", "Weld"]


@pytest.mark.parametrize("orders", [False, True])
def test_chance_refuses_no_clean_table(tmp_path, orders):
    rng = random.Random(5)
    for _ in range(150):
        cycle, count = rng.choice([5, 10, 60, 400]), rng.choice([2, 3, 4, 8, 30])
        stations = rng.sample(["Weld", "Paint", "Trim", "S4", "Final test", "Station 6"], rng.randint(1, 6))
        times = [tuple(round(cycle * rng.uniform(0.5, 1.4)) for _ in stations) for _ in range(count)]
        models = [(f"M{number}", rng.randint(1, 9), own) for number, own in enumerate(times)]
        rows = [("model", "demand", *stations), *((name, units, *own) for name, units, own in models)]
        if orders:
            units = [(f"{name}-{n}", name, *own) for name, units, own in models for n in range(units)]
            rows = [("order", "model", *stations), *units]
        assert models_of(read(tmp_path, "|".join(",".join(map(str, row)) for row in rows), cycle_time=cycle)) == models
