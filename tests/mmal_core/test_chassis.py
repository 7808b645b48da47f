"""Whether `Chassis` is a station or the car's number. No order of the rows changes that, so plans read back."""

import random

import pytest

from mmal_core import InputError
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
        ("Order,Chassis,Weld", "AABBCC", range(101, 107)),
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
    ],
)
def test_one_sign_is_a_doubt_that_either_role_settles(tmp_path, header, models, numbers):
    for text in orders(header, models, numbers):
        with pytest.raises(InputError, match=r"\('Chassis'\): may hold times, or the cars' numbers"):
            read(tmp_path, text)
        assert "Chassis" in read(tmp_path, text, "columns: {Chassis: time}")[1].reading.stations
        assert read(tmp_path, text, "columns: {Chassis: order}")[1].reading.orders == "Chassis"


def test_a_plans_positions_are_not_offered_as_its_orders(tmp_path):
    """They keep their role, whatever the line file says."""
    with pytest.raises(InputError, match=r"'A' is also in row 2\. Merge the rows\.$"):
        read(tmp_path, "position,Model,Weld|1,A,70|2,A,50")
