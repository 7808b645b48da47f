"""Whether `Chassis` is a station or the car's number. No order of the rows changes that, so plans read back."""

import random

import pytest

from experiments.planner.line_draft import draft_line
from mmal_core import InputError
from mmal_core.readers.tables.line_file import LineFile
from tests.sheets import read

WELD = {"A": 70, "B": 50, "C": 55}


def orders(header, models, numbers):
    """In their own order, and in several others."""
    cars = enumerate(zip(models, numbers, strict=True))
    cells = [{"Order": f"X{at}", "Model": m, "Chassis": n, "Weld": WELD[m], "Qty": 2} for at, (m, n) in cars]
    rows = [",".join(str(row[name]) for name in header.split(",")) for row in cells]
    for seed in range(5):
        yield "|".join([header, *rows])
        random.Random(seed).shuffle(rows)


@pytest.mark.parametrize(
    ("header", "models", "numbers"),
    [
        ("Model,Qty,Chassis,Weld", "ABC", (66, 67, 68)),
        ("Model,Qty,Chassis,Weld", "AB", (80, 81)),
        ("Model,Qty,Chassis", "ABC", (58, 59, 60)),
        ("Order,Model,Chassis,Weld", "AABBCC", (66, 66, 67, 67, 68, 68)),
        ("Order,Model,Chassis,Weld", "ABC", (52, 59, 64)),
    ],
)
def test_times_may_happen_to_count_upwards(tmp_path, header, models, numbers):
    for text in orders(header, models, numbers):
        assert read(tmp_path, text)[1].reading.stations[0] == "Chassis"


@pytest.mark.parametrize(
    ("header", "models", "numbers"),
    [
        ("Chassis,Model,Weld", "AABBCC", range(51, 57)),
        ("Chassis,Model,Weld", "AABC", (101, 102, 105, 108)),
        ("Chassis,Model,Weld", "ABC", (101, 102, 103)),
        ("Model,Weld,Chassis", "AABC", range(101, 105)),
        ("Order,Chassis,Model,Weld", "AABBCC", range(101, 107)),
    ],
)
def test_small_numbers_of_cars_are_no_station(tmp_path, header, models, numbers):
    for text in orders(header, models, numbers):
        day, table = read(tmp_path, text)
        assert (day.size, table.reading.stations) == (len(models), ["Weld"])


@pytest.mark.parametrize(
    ("header", "models", "numbers"),
    [
        ("Model,Chassis,Weld", "ABC", (66, 67, 68)),
        ("Order,Model,Weld,Chassis", "AABC", (52, 59, 64, 71)),
        ("Chassis,Model,Qty,Weld", "ABC", (52, 59, 64)),
        ("Order,Chassis,Weld", "AABBCC", range(57, 63)),
    ],
)
def test_one_sign_is_a_doubt_that_either_role_settles(tmp_path, header, models, numbers):
    for text in orders(header, models, numbers):
        with pytest.raises(InputError, match=r"\('Chassis'\): may hold times, or the cars' numbers"):
            read(tmp_path, text)
        assert "Chassis" in read(tmp_path, text, "columns: {Chassis: time}")[1].reading.stations
        assert read(tmp_path, text, "columns: {Chassis: order}")[1].reading.orders == "Chassis"


@pytest.mark.parametrize("header", ["Châssis", "Chasis"])
@pytest.mark.parametrize("layout", ["Chassis,Model,Weld", "Order,Chassis,Model,Weld"])
def test_other_languages_have_both_meanings_too(tmp_path, header, layout):
    for text in orders(layout, "AABBCC", range(51, 57)):
        assert read(tmp_path, text.replace("Chassis", header))[1].reading.stations == ["Weld"]
    assert read(tmp_path, f"Model,Qty,{header},Weld|A,4,52,70|B,3,59,50")[1].reading.stations == [header, "Weld"]


@pytest.mark.parametrize(
    ("header", "numbers"), [("Body", (51, 52, 53, 54)), ("Frame", (41, 44, 52, 58)), ("Chassis", (51, 52, 53, 53))]
)
def test_a_station_that_stands_apart_and_differs_from_car_to_car_is_refused(tmp_path, header, numbers):
    for text in orders("Order,Chassis,Model,Weld", "AABC", numbers):
        own = text.replace("Chassis", header)
        with pytest.raises(InputError, match=rf"\('{header}'\): may hold times, or the cars' numbers"):
            read(tmp_path, own)
        assert read(tmp_path, own, f"columns: {{{header}: time}}")[1].reading.stations == [header, "Weld"]
        assert read(tmp_path, own, f"columns: {{{header}: note}}")[1].reading.stations == ["Weld"]


def test_a_draft_guesses_the_cars_numbers_where_nothing_else_tells_the_rows_apart(tmp_path):
    (path := tmp_path / "day.csv").write_text("Model,Chassis,Weld\nA,41,70\nB,44,50\nA,47,70\n")
    assert "Chassis: order?" in draft_line(path, LineFile(cycle_time=60), None, None, tmp_path).text


def test_rows_of_one_model_that_differ_are_told_where(tmp_path):
    with pytest.raises(InputError, match=r"to differ in 'Chassis'\. .*`columns: \{Chassis: order\}`"):
        read(tmp_path, "Model,Chassis,Weld|A,51,70|B,51,50|A,52,70")


def test_a_plans_positions_are_not_offered_as_its_orders(tmp_path):
    """They keep their role, whatever the line file says."""
    with pytest.raises(InputError, match=r"'A' is also in row 2\. Merge the rows, or add .* 'Weld'\.$"):
        read(tmp_path, "position,Model,Weld|1,A,70|2,A,50")
