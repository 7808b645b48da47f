"""The role of each column and row, in other words and numbers. Most unknown words here are Estonian."""

import random
import re

import pytest

from mmal_core import InputError
from tests.sheets import NINE, models_of, read, warnings_in

DAY = "Model,Qty,Weld,Paint|Alder,4,70,52|Birch,3,50,68|Cedar,2,55,58"


def with_column(header, *cells):
    return "|".join(f"{row},{cell}" for row, cell in zip(DAY.split("|"), (header, *cells), strict=True))


def refusal(folder, text, line=None, **options):
    with pytest.raises(InputError) as error:
        read(folder, text, line, **options)
    return str(error.value)


@pytest.mark.parametrize(
    "header",
    [
        "Daily demand",
        "Production quantity",
        "Target qty",
        "No. of units",
        "Units/day",
        "Stückzahl",
        "Bedarf",
        "Cantidad",
        "Qté",
        "Ilość",
        "数量",
        "Amount",
    ],
)
def test_a_header_that_can_only_be_the_demand(tmp_path, header):
    assert models_of(read(tmp_path, DAY.replace("Qty", header))) == NINE


@pytest.mark.parametrize("line", [None, "stations: [{name: Weld}, {name: Paint}]"])
@pytest.mark.parametrize("numbers", [(4, 3, 2), (1, 2, 3), (55, 60, 48), (1400, 1300, 1200)])
@pytest.mark.parametrize(
    "header",
    [
        "Required",
        "Plan",
        "Lot size",
        "Mon",
        "Orders",
        "Number",
        "Kogus",
        "2026-03-02",
        "Shift 1",
        "Assembly plan",
        "Qty/h",
    ],
)
def test_a_header_that_may_be_the_demand_is_refused_and_the_advice_works(tmp_path, header, numbers, line):
    text = "Model,{},Weld,Paint|A,{},70,52|B,{},50,68|C,{},55,58".format(header, *numbers)
    message = refusal(tmp_path, text, line)
    assert f"column B ({header!r})" in message
    setting = re.search(r"`(columns: \{.*?: )\w+\}`", message)[1] + "demand}"
    assert read(tmp_path, text, f"{line or ''}\n{setting}")[0].demand.tolist() == list(numbers)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("Model,Weld,Paint,Kogus|A,70,52,55|B,50,68,60", "D ('Kogus')"),
        ("Mudel,Kogus,Keevitus,Värv|A,55,70,52|B,60,50,68", "B ('Kogus')"),
        ("Model;Keevitus;Kogus;Värv|A;70,5;55;52|B;50;60;68,2", "C ('Kogus')"),
        ("Model,Osa,Weld|A,44.4,70|B,33.3,50|C,22.3,55", "B ('Osa')"),
        ("Model,Kogus,Weld|A,4 tk,70|B,3 tk,50", "B ('Kogus')"),
        ("Model,Vahetus 1,Vahetus 2,Weld,Paint|A,15,20,70,52|B,20,10,50,68", "B ('Vahetus 1')"),
        ("Order,Model,Kogus,Weld|1,A,2,70|2,A,2,70|3,B,3,50", "C ('Kogus')"),
        ("Order,Model,Kogus,Weld|1,A,55,70|2,A,45,70|3,B,60,50", "C ('Kogus')"),
        ("Order,Model,Amount,Weld|1,A,250,70|2,B,310,50", "C ('Amount')"),
        ("Model,Qty,Weld,Paint,Max|A,4,55,62,62|B,3,64,51,64", "E ('Max')"),
        ("Osa nr,Qty,Weld|4711,4,55|4712,3,64", "A ('Osa nr')"),
        ("Model,Qty,Weld (s),Paint (s),Laoseis|A,4,70,52,55|B,3,50,68,60", "E ('Laoseis')"),
        ("Model,Qty,Weld (s),Paint (ME),Trim (s)|A,4,70,52,55|B,3,50,68,60", "D ('Paint (ME)')"),
        ("Model,Qty,Time,,Ladu|,,Üks,Kaks,Seis|A,4,70,52,55|B,3,50,68,60", "E ('Seis')"),
        ("Ladu,Model,Qty,Weld|55,A,4,70|60,B,3,50", "A ('Ladu')"),
        ("Model,Weld,Model,Qty|Van,70,Car,4|Car,50,Van,3", "C ('Model')"),
        ("Model,Qty,Station,Time,UoM|A,4,Weld,70,s|A,4,Paint,1,min|B,3,Weld,50,s|B,3,Paint,1,min", "E ('UoM')"),
        ("Model,Qty,Weld,Front end,Paint|A,4,0:50,1:15,0:55|B,2,1:05,0:45,0:58", "D ('Front end')"),
        ("Model,Qty,Load,Weld|A,4,0:50,1:15|B,2,1:05,0:45", "C ('Load')"),
        ("Osa,Qty,Weld,Päev|00103,5,58,2026-03-02|00109,9,57,2026-03-03", "A ('Osa')"),
        ("Assembly,Qty,Weld,Klient|45,1,43,Acme|50,3,63,Miller", "A ('Assembly')"),
        ("Order,Assembly,Qty,Weld|A1,00051,1,49|A2,00046,3,62", "B ('Assembly')"),
        (",Station times,,|Model,Weld,Paint,Plan|Van,54,70,3|Car,60,43,5", "D ('Plan')"),
        (with_column("Bypass", 52, 88, 58), "E ('Bypass')"),
        ("Model,Mix %,Weld|A,40,70|B,60,50", "B ('Mix %')"),
        ("Position,Model,Kogus,Weld|10,A,55,55|20,B,48,66", "C ('Kogus')"),
        ("Order,Model,Kogus,Weld|1,A,005,70|2,B,012,50", "C ('Kogus')"),
        ("Order,Model,Kogus,Weld|1,A,1200,70|2,B,2000,50", "C ('Kogus')"),
        ("Order,Model,Kogus,Weld|1,A,2+1,70|2,B,tbd,50", "C ('Kogus')"),
        ("Order,Model,Kogus,Weld|1,A,5 autot,70|2,B,4 autot,50", "C ('Kogus')"),
        ("Model,Hommik,Õhtu,Qty,Weld|A,30,25,55,55|B,40,22,62,66", "B ('Hommik')"),
        (with_column("Time unit", "s", "min", "s"), "E ('Time unit')"),
        (with_column("Trim (mm.ss)", 0.55, 1.05, 0.58), "E ('Trim (mm.ss)')"),
        (with_column("Anzahl Türen", 3, 5, 3), "E ('Anzahl Türen')"),
        ("Model,Qty,Quantity,Weld|A,4,5,70|B,3,5,50", "B ('Qty')"),
        (with_column("Built qty", 1, 1, 0), "E ('Built qty')"),
        (with_column("Gesamtzeit", 130, 120, 115), "E ('Gesamtzeit')"),
        (with_column("Kokku", 122, 118, 113), "E ('Kokku')"),
        (with_column("Kokku (s)", 122, 118, 113), "E ('Kokku (s)')"),
        (with_column("Kokku (min)", 2.03, 1.97, 1.88), "E ('Kokku (min)')"),
        ("Model,Qty,Kokku,Weld,Paint|A,4,52,30,22|B,3,58,20,38", "C ('Kokku')"),
        (with_column("Keskmine", 61, 59, 56.5), "E ('Keskmine')"),
        (with_column("Bottleneck", 70, 68, 58), "E ('Bottleneck')"),
        (with_column("Võimsus", 110, 140, 85), "E ('Võimsus')"),
        (with_column("Uksed", 3, 5, 5), "E ('Uksed')"),
        (with_column("Weld old", 75, 48, 51), "E ('Weld old')"),
        (with_column("Unit", 52, 88, 58), "E ('Unit')"),
        (with_column("Värv", "040", "052", "071"), "E ('Värv')"),
        (with_column("Värv", "ca. 52", "ca. 68", "ca. 50"), "E ('Värv')"),
        (with_column("Värv", "52 sekundit", "68 sekundit", "50 sekundit"), "E ('Värv')"),
        (with_column("Katus", "x", 150, "x"), "E ('Katus')"),
    ],
)
def test_a_doubtful_column_is_named(tmp_path, text, place):
    assert f"column {place}" in refusal(tmp_path, text)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Price", (23990, 31450, 19990)),
        ("Prijs", (55.5, 61.5, 70.5)),
        ("Engine kW", (55, 60, 70)),
        ("Battery kWh", (55, 60, 70)),
        ("Tank (l)", (55, 60, 70)),
        ("Длина (мм)", (55, 60, 70)),
        ("PS", (55, 60, 70)),
        ("Ref", (52001, 52007, 52003)),
        ("Kaal", (1450, 1720, 1290)),
        ("Due date", (46024, 46024, 46025)),
        ("Kood", ("0400", "2020", "1180")),
        ("Algus", ("06:30", "07:15", "14:00")),
        ("Takt", (60, 60, 60)),
        ("Share", ("44%", "33%", "22%")),
        ("Customer", ("Dealer 52", "Dealer 61", "Dealer 70")),
        ("Amount", (400, 300, 200)),
    ],
)
def test_a_column_that_is_clearly_no_station_is_left_out_and_said_to_be(tmp_path, header, cells):
    day = read(tmp_path, with_column(header, *cells))
    assert (models_of(day), [each.name for each in day[1].reading.left_out]) == (NINE, [header])


@pytest.mark.parametrize("header", ["Keevitus", "Chassis", "Weight check", "End of line", "OP 30", "30", "Door (L)"])
def test_a_column_like_the_others_is_a_station(tmp_path, header):
    assert read(tmp_path, with_column(header, 52, 88, 58))[0].stations[-1].name == header


@pytest.mark.parametrize(
    ("rows", "number"),
    [
        ("{}|Kokku,9,175,178", 5),
        ("{}|Kokku,9,540,528", 5),
        ("{}|Kokku,9,,", 5),
        ("{}|,9,175,178", 5),
        ("Kokku,9,175,178|{}", 2),
        ("{}|Keskmine,9,60,58.7", 5),
        ("{}|Keskmine,3,58.3,59.3", 5),
        ("{}|Liin 1,9,70,68", 5),
        ("{}|*,9,175,178", 5),
        ("{}|Suurim,4,70,68", 5),
        ("{}|Eesmärk,9,60,60", 5),
        ("{}|Koormus,9,9,9", 5),
        ("{}|Päev,9,541,529", 5),
        ("{}|Siht,,60,60", 5),
        ("{}|Zwischensumme,1,1,1", 5),
        ("Vans,,,|{}", 2),
        ("{}|Printed on 2 March", 5),
        ("Fir,1,60,60|Kokku A,1,60,60|{}|Kokku B,9,175,178", 3),
    ],
)
def test_a_row_that_is_no_model_is_refused_and_the_advice_works(tmp_path, rows, number):
    header, _, body = DAY.partition("|")
    message = refusal(tmp_path, text := f"{header}|{rows.format(body)}")
    assert f"day.csv: row {number}," in message
    skipped = re.findall(r"`skip_rows: \[(.*?)\]`", message)
    assert models_of(read(tmp_path, text, f"skip_rows: [{', '.join(skipped)}]"))[-3:] == NINE


@pytest.mark.parametrize(
    "text",
    [
        "Model,Weld,Paint|A,70,52|B,50,68|C,55,58|Tsükkel,60,60",
        "Model,Weld,Paint|A,70,52|B,50,68|C,55,58|Pikkus,90,90",
        "Model,Weld,Paint|A,70,52|B,50,68|C,55,58|Töötajad,2,3",
        "Model,Weld,Paint|A1,70,52|B1,50,68|C1,55,58|Norm,58,58",
        "Model,Qty|A,4|B,3|C,2|Kokku,9",
    ],
)
def test_a_row_that_only_looks_like_none_can_be_kept(tmp_path, text):
    assert "row 5" in (message := refusal(tmp_path, text))
    assert len(read(tmp_path, text, re.search("`(keep_rows.*?)`", message)[1])[0].models) == 4


@pytest.mark.parametrize(
    ("text", "cycle_time", "times"),
    [
        ("1m 10s,52 sec|B,3,0.9 min,1:08", 60, [70, 52, 54, 68]),
        ("00:01:30,00:00:45|B,3,00:01:00,00:00:30", 1, [1.5, 0.75, 1, 0.5]),
        ("01:10:00,00:52:00|B,3,00:50:00,01:08:00", 60, [70, 52, 50, 68]),
        ('"1:10,5",—|B,3,50,0:58', 60, [70.5, 0, 50, 58]),
        ("PT1M10S,PT52S|B,3,100 cmin,PT1M", 60, [70, 52, 60, 60]),
        ("1.5 min,0.5 min|B,3,1 min,1.25 min", 60, [90, 30, 60, 75]),
    ],
)
def test_times_come_to_the_unit_of_the_cycle_time(tmp_path, text, cycle_time, times):
    day = read(tmp_path, f"Model,Qty,Weld,Paint|A,4,{text}", cycle_time=cycle_time)[0]
    assert day.matrix("times").ravel().tolist() == times


def test_times_in_one_stated_unit_stand_as_they_are(tmp_path, caplog):
    assert read(tmp_path, "Model,Qty,Weld (min)|A,4,1.2|B,3,0.8")[0].models[0].times == (1.2,)
    assert "no time comes near the cycle time of 60" in warnings_in(caplog)


@pytest.mark.parametrize(("mark", "setting"), [("", '""'), ("n/a", "n/a")])
def test_the_line_file_says_what_stands_for_0(tmp_path, mark, setting):
    text = with_column("Roof", 20, mark, 90)
    assert f"`zero: [{setting}]`" in refusal(tmp_path, text)
    assert read(tmp_path, text, f"zero: [{setting}]")[0].models[1].times == (50, 68, 0)


def test_the_line_file_gives_roles_and_names(tmp_path, caplog):
    line = """
        columns: {Mudel: model, Kogus: demand, T1: "time:Weld", Luuk: "option:roof", Weld: note, Gone: note}
        stations: [{name: Weld}]
        rules: [{name: roof, at_most: 1, in_any: 2}]
        skip_rows: [{Olek: "tühist*"}]
    """
    text = "Daily list|Mudel,Kogus,T1,Luuk,Weld,Olek|A,4,70,x,1,|B,3,50,,2,|C,2,55,,3,Tühistatud"
    day = read(tmp_path, text, line)[0]
    assert [(m.name, m.demand, m.times, m.options) for m in day.models] == [
        ("A", 4, (70,), (1,)),
        ("B", 3, (50,), (0,)),
    ]
    assert "no column 'Kogus', which the line file has" in refusal(tmp_path, text.replace("Kogus", "Kogused"), line)
    assert "columns.Kogus: is no role. Did you mean 'demand'?" in refusal(
        tmp_path, text, line.replace("demand", "demnd")
    )


def test_cancelled_orders_draw_a_warning(tmp_path, caplog):
    read(tmp_path, with_column("Status", "open", "Cancelled", "open"))
    assert "'Cancelled' stands in 1 row that the plan includes" in warnings_in(caplog)


def test_an_order_of_several_models_that_differ(tmp_path):
    day = read(tmp_path, "Order,Model,Qty,Weld|A1,Van,2,70|A1,Car,1,50|A2,Van,1,72")
    assert models_of(day) == [("A1 Van", 2, (70,)), ("A1 Car", 1, (50,)), ("A2", 1, (72,))]


def test_orders_that_differ_keep_their_model_only_for_objectives_that_count_models(tmp_path):
    text = "Order,Model,Weld|A1,Van,70|A2,Van,71"
    assert read(tmp_path, text)[0].models[0].attributes is None
    assert read(tmp_path, text, goals=("usage_variation",))[0].models[0].attributes == {"model": "Van"}


def test_a_campaign_that_brings_the_demand_needs_none(tmp_path, caplog):
    caplog.set_level("INFO", "mmal")
    assert len(read(tmp_path, "Model,Keevitus,Värv|A,70,52|B,50,68", needs_demand=False)[0].stations) == 2
    assert "demand: from the campaign" in caplog.text


@pytest.mark.parametrize("orders", [False, True])
def test_chance_makes_no_doubt_in_clean_tables(tmp_path, orders):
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


def test_skipping_goes_by_the_name_or_by_one_column(tmp_path):
    text = (
        "Order,Model,Qty,Gone,option:roof,Weld|1,A,2,,x,55|2,B,4,,,66|3,C,5,X,,58|* provisional|4,D,1,provisional,,60"
    )
    day = read(tmp_path, text, 'skip_rows: [2, {Gone: x}, "** provisional"]')
    assert [name for name, _, _ in models_of(day)] == ["A", "D"]
    assert "no column 'Gon', which the line file has under `skip_rows`" in refusal(
        tmp_path, DAY, "skip_rows: [{Gon: x}]"
    )


def test_the_line_file_adds_up_demands_and_gives_the_decimal_mark(tmp_path):
    text = "Model;Qty early;Qty late;Weld|A;1.200;5;55|B;3;-;66"
    day = read(tmp_path, text, 'columns: {Qty early: demand, Qty late: demand}\ndecimal: ","')
    assert (day[0].demand.tolist(), day[1].reading.demand, day[1].headers) == (
        [1205, 3],
        "Qty early + Qty late",
        ["Model", "Weld"],
    )
    assert read(tmp_path, "Model;Qty;Weld|A;1.200;55,5")[0].size == 1200


def test_a_line_file_that_lists_the_table_lets_no_new_column_slip_in(tmp_path):
    line = "columns: {Model: model, Qty: demand, Weld: time, Paint: time}"
    assert "('Kiirus'): is not in the line file" in refusal(tmp_path, with_column("Kiirus", 55, 60, 70), line)
    assert "no column 'Qty'" in refusal(tmp_path, "Position,Model,Weld,Paint|10,A,70,52|20,B,50,68", line)


def test_a_plan_keeps_columns_that_it_could_mistake_under_another_header(tmp_path):
    text = "Order,Position,Model,Qty,Size (cm),,Weld|,,,,W,D,|1,10,A,2,55,60,70|1,20,B,1,58,62,50"
    assert read(tmp_path, text)[1].headers == ["Order", "note:Position", "Model", "note:W", "note:D", "Weld"]
    counted = "|".join(["Jrk,Model,Weld", *(f"{number},A,70" for number in range(41, 49))])
    assert read(tmp_path, counted)[1].headers == ["note:Jrk", "Model", "Weld"]


@pytest.mark.parametrize(
    "text",
    [
        DAY.replace("Model", "Part No"),
        with_column("Unit", "pc", "pc", "pc"),
        with_column("ME", "ST", "ST", "ST").replace("Model", "Material"),
        f"{DAY}|------------",
        with_column("", "", "check with Bob", ""),
        "Model,Colour,Qty,Weld,Paint|Alder,red,3,70,52|Birch,red,3,50,68|Cedar,red,2,55,58|Alder,blue,1,70,52",
    ],
)
def test_an_ordinary_sheet_needs_no_line_file(tmp_path, text):
    day = read(tmp_path, text)
    assert (models_of(day), day[1].order) == (NINE, None)


def test_rows_of_several_days_are_not_added_up(tmp_path):
    message = refusal(tmp_path, text := "Model,Date,Qty,Weld|A,2026-03-02,3,70|A,2026-03-03,4,70")
    assert "'A' is also in row 2" in message
    assert read(tmp_path, text, re.search("`(.*?)`", message)[1])[0].size == 3


@pytest.mark.parametrize(
    ("header", "cells"), [("Pedido", (12, 8, 15)), ("Order", (4, 4, 2)), ("Sipariş", ("1 ad.", "2 ad.", "3 ad."))]
)
def test_small_numbers_under_a_word_for_the_order_may_be_the_demand(tmp_path, header, cells):
    text = "Model,{},Weld,Paint|A,{},70,52|B,{},50,68|C,{},55,58".format(header, *cells)
    line = re.search("`(columns.*?)`", refusal(tmp_path, text))[1]
    assert read(tmp_path, text, line)[0].demand.tolist() == [int(str(cell).split()[0]) for cell in cells]


@pytest.mark.parametrize("cells", [(3, 1, 2), (101, 205, 340), (4711, 4800, 4650), ("A1", "B7", "A3")])
def test_the_numbers_of_orders_stay_that(tmp_path, cells):
    assert read(tmp_path, "Model,Order,Weld|A,{},70|B,{},50|C,{},55".format(*cells))[1].reading.orders == "Order"


def test_a_total_of_each_model_may_be_its_demand(tmp_path):
    assert "`columns: {Total: demand}`" in refusal(tmp_path, DAY.replace("Qty", "Total"))


@pytest.mark.parametrize("rows", ["Base,9,45,50|{}", "Base,9,61,57|{}", "{}|Dogwood,9,45,75"])
def test_a_model_may_make_half_of_the_day(tmp_path, rows):
    header, _, body = DAY.partition("|")
    assert read(tmp_path, f"{header}|{rows.format(body)}")[0].size == 18


def test_a_last_row_of_older_figures_is_no_model(tmp_path):
    message = refusal(tmp_path, with_column("Trim", 52, 66, 58) + "|Eile,10,60.4,58.1,57")
    assert "row 5, column A ('Model'): has about the demand of all other rows" in message


def test_an_unknown_column_beside_the_known_stations_draws_a_warning(tmp_path, caplog):
    read(tmp_path, with_column("Laoseis", 52, 88, 58), "columns: {Laoseis: time}")
    read(tmp_path, "Model,Qty,Weld,Värv,Trim|A,4,70,52,55|B,3,50,68,60")
    read(tmp_path, "Model,Qty,Keevitus,Värv|A,4,70,52|B,3,50,68")
    assert not warnings_in(caplog)
    read(tmp_path, with_column("Laoseis", 52, 88, 58))
    assert "column E ('Laoseis'): counts as a station only by the size of its numbers" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("text", "cycle_time"),
    [
        ("Station,A,B|Trim,58,66|Chassis,52,59|Final,60,54|Demand,4,3", 60),
        ("Station,A,B|Qty,4,3|Trim,58,66|Chassis,52,59|Final,60,54", 60),
        (",A,B|Trim,58,66|Chassis,52,59|Final,60,54|Demand,4,3", 60),
        ("Material,Qty,Trim,Chassis,Final|A,4,58,52,60|B,3,66,59,54", 60),
        ("Mudel,Qty,Trim,Chassis,Final|A,4,58,52,60|B,3,66,59,54", 60),
        ("Model,Qty,Trim,Chassis,Final|A,4,0:58,0:52,1:00|B,3,1:06,0:59,0:54", 1),
        ("Model,Qty,Trim,Chassis,Final|A,4,2,1,2|B,3,1,2,3", 2),
        ("Model,Qty,Trim,Chassis,Final|A,4,58,\uff0d,60|B,3,66,59,54", 60),
        ("Model,Qty,Trim,Chassis,Final|A,4,5,6,7|B,3,6,7,5", 6),
        ("Model,Qty,Trim,Chassis,Final|,pcs,s,s,s|A,4,58,52,60|B,3,66,59,54", 60),
        ("Material,Qty,Station,Time|A,4,Trim,58|A,4,Chassis,52|A,4,Final,60|B,3,Trim,66|B,3,Chassis,59", 60),
    ],
)
def test_chassis_is_a_station_in_every_layout(tmp_path, text, cycle_time):
    day = read(tmp_path, text, cycle_time=cycle_time)[0]
    assert [station.name for station in day.stations] == ["Trim", "Chassis", "Final"]
    assert [(model.name, model.demand) for model in day.models] == [("A", 4), ("B", 3)]


@pytest.mark.parametrize("header", ["2026-03-02 0:00:00", "02.03.2026 00:00", "2026-03-02T00:00:00"])
def test_a_date_with_midnight_is_the_days_header(tmp_path, header):
    assert read(tmp_path, f"Model,{header},Weld|A,4,70|B,3,50", "columns: {<date>: demand}")[0].size == 7


@pytest.mark.parametrize("late", [1, 2])
def test_every_column_that_may_be_the_demand_is_named_at_once(tmp_path, late):
    message = refusal(tmp_path, f"Model,Early shift,Late shift,Weld|A,4,{late},70|B,1,{late},50")
    assert all(part in message for part in ("{Early shift: demand}", "{Late shift: demand}", "added up"))


@pytest.mark.parametrize("header", ["Tegelik (pc)", "Факт, шт"])
def test_a_column_in_pieces_is_no_station(tmp_path, header):
    assert "sounds like a quantity" in refusal(tmp_path, f"Model;Qty;{header};Weld|A;55;52;70|B;62;58;50")


def test_a_second_quantity_is_offered_as_the_demand(tmp_path):
    text = "Model,Qty Ordered,Qty Open,Weld|A,5,4,70|B,3,2,50"
    with pytest.raises(InputError, match=r"'Qty Ordered' is taken as the demand.* instead, the role `demand`"):
        read(tmp_path, text)
    assert read(tmp_path, text, "columns: {Qty Open: demand, Qty Ordered: note}")[0].size == 6


@pytest.mark.parametrize("times", [("70", "50"), ("0:01:10", "0:00:50"), ("70 s", "50 s")])
def test_part_numbers_under_a_stations_name_are_refused_however_the_times_are_written(tmp_path, times):
    text = "Order,Assembly,Qty,Weld|X1,4001349,4,{}|X2,4001332,3,{}".format(*times)
    assert "('Assembly'): its numbers, about 4.00134e+06, are far above the cycle time" in refusal(tmp_path, text)


@pytest.mark.parametrize("numbers", [(101, 102, 103), (88001, 88017, 88004), ("WX1", "WX2", "WX9")])
def test_chassis_may_still_number_the_cars(tmp_path, numbers):
    text = "Chassis,Colour,Weld|{},red,70|{},red,50|{},blue,55".format(*numbers)
    assert read(tmp_path, text)[1].reading.names == "Chassis"


@pytest.mark.parametrize(
    ("text", "stations"),
    [
        ("Model,Qty,Load,Test,Unload|A,4,58,52,60|B,3,66,59,54", ["Load", "Test", "Unload"]),
        (",A,B|Chassis,58,66|Final,52,59|Demand,4,3", ["Chassis", "Final"]),
        ("Station,A,B|Material,steel,tin|Trim,58,66|Demand,4,3", ["Trim"]),
        (",208,308|Weld,75,-|Paint,43,69|Qty,4,3", ["Weld", "Paint"]),
        (",208,308|Weld,75,--|Paint,43,69|Qty,4,3", ["Weld", "Paint"]),
        ("Station,Bed,Unit|Qty,4,3|Weld,69,43|Paint,67,63", ["Weld", "Paint"]),
        (
            "Model,Qty,Times,,,,|,,S1,S2,S3,S4,S5|Unit,4,42,41,50,70,71|Bed,3,43,67,72,50,71",
            ["S1", "S2", "S3", "S4", "S5"],
        ),
        ("Station;Van;Car|Qty;4;3|Weld;65,6;42,4|Paint;63,1;41,2|Trim;41,0;54,4", ["Weld", "Paint", "Trim"]),
        ("Model,Weld,Quality|" + "A,70,50|" * 4 + "B,45,65|" * 3, ["Weld", "Quality"]),
        ("Model,Qty,Weld,Paint|A,4,000055,000062|B,3,000061,000054", ["Weld", "Paint"]),
        ("Name:,Ann,Line 2|Model,Qty,10,20,30,40,50|A,4,5,6,7,8,9|B,3,6,5,9,7,8", ["10", "20", "30", "40", "50"]),
        ("Station,A,B|1,58,66|2,52,59|Demand,4,3", ["1", "2"]),
    ],
)
def test_a_word_or_a_mark_with_two_meanings_loses_no_station(tmp_path, text, stations):
    reading = read(tmp_path, text)[1].reading
    assert (reading.units, reading.stations) == (7, stations)


def test_a_target_among_orders_is_refused(tmp_path):
    assert "row 5" in refusal(tmp_path, "Order,Model,Weld,Paint|1,A,70,52|2,B,50,68|3,A,70,52|,Siht,60,60")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Kogus,4,3|Model,A,B|Weld,70,50|Paint,52,68", "row 1 'Kogus' stands above the header in row 2"),
        (f"{DAY}|Fir,1,0.9,1.1", "not for Fir (1.1). Are all rows in the same unit?"),
        ("Model,Qty,Keevitus,TT|A,4,70,60|B,3,50,60|C,2,55,60", "('TT'): is the cycle time in every row"),
    ],
)
def test_odd_numbers_draw_a_warning(tmp_path, caplog, text, warning):
    read(tmp_path, text)
    assert warning in warnings_in(caplog)


def test_times_like_the_other_stations_are_no_times_of_day(tmp_path):
    day = read(tmp_path, "Model,Qty,Weld,Värv|A,4,5:50,6:15|B,2,6:05,5:45", cycle_time=6)
    assert day[1].reading.stations == ["Weld", "Värv"]


@pytest.mark.parametrize(
    ("text", "cycle_time", "setting"),
    [
        ("Order,Modell,Qty,Weld|A1,1.2,2,70|A2,1.4,5,45", 60, "the role `model`"),
        ("Model,Tk,Weld,Paint|A,20,1.3,1.0|B,15,0.9,1.4", 1.2, "`columns: {Tk: demand}`"),
    ],
)
def test_the_role_that_is_meant_is_among_those_offered(tmp_path, text, cycle_time, setting):
    assert setting in refusal(tmp_path, text, cycle_time=cycle_time)


def test_a_weeks_total_is_not_added_to_its_days_unnoticed(tmp_path, caplog):
    text = "Model,Mon,Tue,Total,Weld|A,4,5,9,70|B,3,1,4,50"
    assert all(part in refusal(tmp_path, text) for part in ("{Mon: demand}", "{Tue: demand}", "{Total: note}"))
    assert read(tmp_path, text, "columns: {Mon: demand, Tue: demand, Total: note}")[0].size == 13
    assert not warnings_in(caplog)
    read(tmp_path, text, "columns: {Mon: demand, Tue: demand, Total: demand}")
    assert "('Total'): is the sum of the other columns of the demand" in warnings_in(caplog)
