"""Headers, separators and orientations."""

import pytest

from tests.sheets import DAY, NINE, SHEETS, models_of, read, read_as_advised, refusal, with_column

BODY = DAY.removeprefix("Model,Qty,Weld,Paint")
FULL = "model,demand,Weld,Paint,part:bolt,option:roof\nGröße,6,9.5,11,4,1\n007,2,10.25,8,0,0\nNO,1,7,12.5,2,0\n"


def test_each_kind_of_column_fills_its_field(tmp_path, caplog):
    caplog.set_level("INFO", "mmal")
    instance = read(tmp_path, FULL.replace("\n", ",x\n"), cycle_time=10)[0]
    assert [model.name for model in instance.models] == ["Größe", "007", "NO"]
    first = instance.models[0]
    assert (first.demand, first.times, first.parts, first.options) == (6, (9.5, 11), (4,), (True,))
    assert instance.objectives == ("delay",)
    assert all(part in caplog.text for part in ("9 units of 3 models", "2 stations: Weld, Paint", "x (text)"))


@pytest.mark.parametrize(
    "text",
    [
        *(FULL.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",,\n,,,,,,,\n")),
        FULL.replace(",", ";").replace(".", ","),
        FULL.replace(",", "\t"),
        "sep=;\n" + FULL.replace(",", ";"),
        FULL.replace("model,demand,Weld", " PRODUCT , Qty ,  Weld ").replace("part:", "Part : "),
        "Plan for Monday, week 7\n\n" + FULL,
        "Model\n" + FULL,
        FULL.replace(",", ",,"),
        FULL.replace(",6,", ",6.0,").replace(",1\n", ",x\n").replace("0,0\n", "0,\n").replace("2,0\n", "2,No\n"),
    ],
)
def test_a_file_as_people_save_it_reads_like_the_clean_one(tmp_path, text):
    assert read(tmp_path, text, cycle_time=10)[0] == read(tmp_path, FULL, cycle_time=10)[0]


@pytest.mark.parametrize(
    "text",
    [
        ",Alder,Birch,Cedar|Weld,70,50,55|Paint,52,68,58|Qty,4,3,2",
        "Monday|Jaam,Alder,Birch,Cedar|Menge,4,3,2|Keevitus,70,50,55|Värv,52,68,58",
        "Station,Alder,Birch,Cedar|Chassis,70,50,55|Unit,52,68,58|Demand,4,3,2",
        "Station,Description,Takt,Alder,Birch,Cedar|10,Weld,,70,50,55|20,Paint,,52,68,58|Qty,,,4,3,2",
        "Station;Alder;Birch;Cedar|Qty;4;3;2|Weld;70,0;50,0;55,0|Paint;52,0;68,0;58,0",
        "Model,Qty,Station times (s),|,,Keevitus,Värv" + BODY,
        ",,Station times (s),|Model,Qty,Keevitus,Värv" + BODY,
        "Model,Qty,Weld,Paint|,pcs,s,s" + BODY,
        "Model,Qty,Weld,Paint|,-,s,s" + BODY,
        "Model,Qty,Stations,|,,10,20" + BODY,
        "Name:,Ann|Model,Qty,10,20" + BODY,
        DAY.replace("|Birch", "|Model,Qty,Weld,Paint|Birch"),
        ",Model,Qty,Weld,Paint|0,Alder,4,70,52|1,Birch,3,50,68|2,Cedar,2,55,58",
        "Model,Qty,Weld,Paint|Alder,4 pcs,70,52|Birch,3 pcs,50,68|Cedar,2 pcs,55,58|Takt time (s),,60,60",
        f"{DAY}|------------",
        with_column("", "", "check with Bob", ""),
    ],
)
def test_an_ordinary_layout_needs_no_line_file(tmp_path, text):
    assert models_of(read(tmp_path, text)) == NINE


def test_an_error_in_a_transposed_table_has_its_place_in_the_file(tmp_path):
    assert "row 3, column C ('Paint')" in refusal(tmp_path, "Station,Alder,Birch|Weld,70,50|Paint,52,-68|Demand,4,3")


def test_the_line_file_transposes_a_table_that_shows_no_sign_of_it(tmp_path):
    text = "Model,Alder,Birch,Cedar|Kogus,4,3,2|Keevitus,70,50,55|Värv,52,68,58"
    assert "models_in: columns" in refusal(tmp_path, text)
    assert models_of(read(tmp_path, text, "models_in: columns\ncolumns: {Kogus: demand}")) == NINE


@pytest.mark.parametrize("names", ["Order,A1,A2,A3|Model,A,B,A", "Model,A,B,A|Remark,a,b,c|Order,101,102,103"])
def test_orders_may_stand_in_columns(tmp_path, names):
    day = read(tmp_path, f"{names}|Weld,70,50,70|Paint,52,68,52")
    assert models_of(day) == [("A", 2, (70, 52)), ("B", 1, (50, 68))]


def test_a_row_that_sounds_like_the_demand_suggests_models_in_columns(tmp_path):
    text = "Model,Alder,Birch,Cedar|Bestellmenge,4,3,2|Weld,70,50,55|Paint,52,68,58"
    assert models_of(read_as_advised(tmp_path, text, cause="look like headers")) == NINE


@pytest.mark.parametrize(
    "title",
    [
        "Line,2,Units,9",
        "Shift,Early,Qty,9",
        "Daily plan,,Qty,9|,,,",
        "Line,2,Order,4711",
        "Order,4711,12",
        "Units,9,Shift,Early",
    ],
)
def test_a_title_of_labels_and_values_is_no_header(tmp_path, title):
    assert models_of(read(tmp_path, f"{title}|{DAY}")) == NINE


def test_a_header_with_numbered_stations_is_no_title(tmp_path):
    assert read(tmp_path, "Model,Qty,1,2|,pcs,s,s|A,4,70,52|B,3,50,68")[1].reading.stations == ["1", "2"]


def test_words_under_order_beside_numbered_headers_leave_the_orientation_open(tmp_path):
    text = "Order,A1,A2|Weld,70,50|Paint,52,68"
    assert read_as_advised(tmp_path, text, cause="look like headers")[1].reading.stations == ["Weld", "Paint"]
    assert read(tmp_path, text, "models_in: rows")[1].reading.stations == ["A1", "A2"]
    assert read(tmp_path, "Job,S1,S2|A,70,50|B,52,68")[1].reading.stations == ["S1", "S2"]


@pytest.mark.parametrize(
    "text", ["Elm,2,60,61|{}", "Elm,60,61,55|Model,Alder,Birch,Cedar|Qty,4,3,2|Weld,70,50,55|Paint,52,68,58"]
)
def test_a_full_row_above_the_header_is_not_taken_for_a_title(tmp_path, text):
    assert models_of(read_as_advised(tmp_path, text.format(DAY), cause="row 1: 'Elm' has numbers")) == NINE
    assert models_of(read(tmp_path, text.format(DAY).replace("Elm", "Takt"))) == NINE


def test_the_line_file_names_the_columns_of_a_table_without_a_header(tmp_path):
    path, models = SHEETS / "no-header.csv", [("Van", 2, (9, 11)), ("Car", 1, (11, 8))]
    day = read(tmp_path, path, "header: [order, model, Weld, Paint]", cycle_time=10)
    assert (models_of(day), day[1].reading.stations) == (models, ["Weld", "Paint"])
    assert models_of(read_as_advised(tmp_path, path, cause="row 1: found no header", cycle_time=10)) == models


def test_a_first_row_of_text_is_no_second_header(tmp_path):
    day = read(tmp_path, "model,colour|NO,red|Van,blue|Van,red")
    assert [model.name for model in day[0].models] == ["NO", "Van"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FULL.replace("10.25,8,0,0", "10.25,8"), "row 3, column E ('part:bolt'): the row ends after 4 cells"),
        (FULL.replace("10.25", "10,25"), "row 3, column G: '0' stands under no header"),
        (FULL.replace("Paint", "weld"), "column D ('weld'): means the same as column C"),
        ('model,demand\n"A,1\nB,2\n', "row 2: unexpected end of data"),
        ("Model,Weld,Model,Qty|Van,7,Car,4|Car,5,Van,3", "column C ('Model'): begins a second table"),
        ("model,demand", "no rows"),
    ],
)
def test_a_broken_layout_is_refused_with_its_place(tmp_path, text, message):
    assert message in refusal(tmp_path, text, cycle_time=10)
