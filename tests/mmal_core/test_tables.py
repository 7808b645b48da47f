"""CSV, TSV and xlsx files."""

import logging

import pytest

from mmal_core import InputError, load_instance
from tests.sheets import workbook

CLEAN = "model,demand,Weld,Paint,part:bolt,option:roof\nGröße,6,9.5,11,4,1\n007,2,10.25,8,0,0\nNO,1,7,12.5,2,0\n"
ROWS = [line.split(",") for line in CLEAN.splitlines()]


def load(tmp_path, text, encoding="utf-8", suffix="csv", **options):
    (path := tmp_path / f"day.{suffix}").write_bytes(text.encode(encoding))
    return load_instance(path, **({"cycle_time": 10} | options))


def test_the_clean_file(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "mmal"):
        instance = load(tmp_path, CLEAN.replace("\n", ",x\n"))
    assert [model.name for model in instance.models] == ["Größe", "007", "NO"]
    first = instance.models[0]
    assert (first.demand, first.times, first.parts, first.options) == (6, (9.5, 11), (4,), (True,))
    assert instance.objectives == ("delay",)
    assert "day.csv: 9 units of 3 models, named by model\n  demand: demand\n  2 stations: Weld, Paint\n" in caplog.text
    assert "left out: x (text)" in caplog.text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *((CLEAN, encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        *((CLEAN.replace("\n", end), "utf-8") for end in ("\r\n", "\r", "\n\n", ",,\n,,,,,,,\n")),
        (CLEAN.replace(",", ";").replace(".", ","), "cp1252"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        ("sep=|\n" + CLEAN.replace(",", "|"), "utf-8"),
        (CLEAN.replace("model,demand,Weld", " PRODUCT , Qty ,  Weld ").replace("part:", "Part : "), "utf-8"),
        ("Plan for Monday, week 7\n\n" + CLEAN, "utf-8"),
        ("Model\n" + CLEAN, "utf-8"),
        (CLEAN.replace(",", ",,"), "utf-8"),
        (
            CLEAN.replace(",6,", ",6.0,").replace(",1\n", ",x\n").replace("0,0\n", "0,\n").replace("2,0\n", "2,No\n"),
            "utf-8",
        ),
    ],
)
def test_a_file_as_people_save_it_reads_like_the_clean_one(tmp_path, text, encoding):
    assert load(tmp_path, text, encoding) == load(tmp_path, CLEAN)


def test_another_code_page(tmp_path):
    text = "model,demand\nГрузовик большой,1\nФургон средний,2\nЛегковой автомобиль,3\n"  # noqa: RUF001
    assert load(tmp_path, text, "cp1251") == load(tmp_path, text)


def test_a_workbook(tmp_path):
    rows = [["Monday"], [], ROWS[0], *([row[0], *map(float, row[1:])] for row in ROWS[1:])]
    path = workbook(tmp_path, notes=[["call the paint shop"]], plan=[[None, *row] for row in rows])
    assert load_instance(path, cycle_time=10) == load(tmp_path, CLEAN)


def test_several_candidate_sheets(tmp_path):
    path = workbook(tmp_path, Monday=ROWS, Tuesday=ROWS[:2])
    with pytest.raises(InputError, match=r"'Monday', 'Tuesday' each hold a table\. Choose with --sheet"):
        load_instance(path)
    assert load_instance(path, sheet="Tuesday").size == 6


def test_orders_of_one_model_are_its_units_unless_they_differ(tmp_path):
    text = "Order No.,model,Weld\n1001,Van,9\n1002,Car,8\n1003,Van,9\n"
    assert [(m.name, m.demand, m.times) for m in load(tmp_path, text).models] == [("Van", 2, (9,)), ("Car", 1, (8,))]
    assert [m.name for m in load(tmp_path, text.replace("3,Van,9", "3,Van,7")).models] == ["1001", "1002", "1003"]


def test_a_line_file_chooses_and_orders_the_columns(tmp_path):
    (line := tmp_path / "line.yaml").write_text(
        "stations: [{name: paint, length: 12}]\nrules: [{name: Roof, at_most: 1, in_any: 2}]"
    )
    assert load(tmp_path, CLEAN, line=line).models[0].times == (11,)
    line.write_text("stations: [{name: Pain}]")
    with pytest.raises(InputError, match="Did you mean 'Paint'"):
        load(tmp_path, CLEAN, line=line)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("10.25", ""), "row 3, column C ('Weld'): is empty. Write a number"),
        (CLEAN.replace("10.25", "-1"), "row 3, column C ('Weld'): '-1' is not a number from 0"),
        (CLEAN.replace("10.25", "inf"), "row 3, column C ('Weld'): 'inf' is not a number"),
        (CLEAN.replace("10.25", "n/a"), "row 3, column C ('Weld'): 'n/a' is not a number"),
        (CLEAN.replace("007,2", "007,2.5"), "row 3, column B ('demand'): '2.5' is not a whole number"),
        (CLEAN + "Total,9,26.75,31.5,6,\n", "row 5, column A ('model'): 'Total' looks like a totals row"),
        (CLEAN + "all,9,26.75,31.5,6,\n", "row 5, column A ('model'): this row is the sum of others"),
        (CLEAN.replace("NO,", "007,"), "row 4, column A ('model'): '007' is also in row 3"),
        (CLEAN.replace("Paint", "weld"), "row 1, column D ('weld'): means the same as column C"),
        (CLEAN.replace("10.25,8,0,0", "10.25"), "row 3, column D ('Paint'): the row ends after 3 cells"),
        (CLEAN.replace("10.25", "10,25"), "row 3, column G: '0' stands under no header"),
        (CLEAN.replace("4,1\n", "4,maybe\n"), "row 2, column F ('option:roof'): 'maybe' is neither yes nor no"),
        (CLEAN.replace("demand", "demnad"), "column B ('demnad'): did you mean 'demand'?"),
        (
            "model,Weld,Week\nA,9,10\nB,8,11\nA,9,10\n",
            "column C ('Week'): holds numbers like times, but does not sound",
        ),
        ("model,Weld,Total\nA,9,9\nB,8,8\n", "column C ('Total'): looks like a total"),
        ("model;demand;Weld\nA;1.000;9\n", "row 2, column B ('demand'): '1.000' could be a decimal or thousands"),
        ("model;Weld\nA;1,5\nB;2.5\n", "row 3, column B ('Weld'): '2.5' has another decimal mark"),
        ("order,model,Weld\n7,A,9\n7,A,8\n", "row 3, column A ('order'): '7' is also in row 2"),
        ("model,demand\nA,1e9\n", "row 2, column B ('demand'): brings the table beyond the limits"),
        ('model,demand\n"A,1\nB,2\n', "row 2: unexpected end of data"),
        ("Weld,Paint\n1,2\n", "found no header"),
    ],
)
def test_what_is_ambiguous_is_named_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError) as error:
        load(tmp_path, text)
    assert "day.csv" in str(error.value)
    assert message in str(error.value)


def test_a_stray_byte_in_utf_8_is_no_code_page(tmp_path):
    (tmp_path / "day.csv").write_bytes(CLEAN.encode().replace(b"NO", b"N\xe9"))
    with pytest.raises(InputError, match="line 4: is not utf-8"):
        load_instance(tmp_path / "day.csv")


def test_spellings_of_one_name(tmp_path, caplog):
    assert [model.demand for model in load(tmp_path, "model\nCafé\nCafe\u0301\nCAFÉ\n").models] == [2, 1]
    assert "'Café' and 'CAFÉ' count as two models" in caplog.text
