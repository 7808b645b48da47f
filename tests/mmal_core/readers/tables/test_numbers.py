"""Numbers, marks for 0, and units of time."""

import pytest

from tests.sheets import DAY, read, read_as_advised, refusal, warnings_in, with_column


@pytest.mark.parametrize(
    ("text", "cycle_time", "times"),
    [
        ("1m 10s,52 sec|B,3,0.9 min,1:08", 60, [70, 52, 54, 68]),
        ("00:01:30,00:00:45|B,3,00:01:00,00:00:30", 1, [1.5, 0.75, 1, 0.5]),
        ("01:10:00,00:52:00|B,3,00:50:00,01:08:00", 60, [70, 52, 50, 68]),
        ("5:30,6:15|B,3,6:00,5:45", 6, [5.5, 6.25, 6, 5.75]),
        ('"1:10,5",—|B,3,50,0:58', 60, [70.5, 0, 50, 58]),
        ("PT1M10S,PT52S|B,3,100 cmin,PT1M", 60, [70, 52, 60, 60]),
        ("1.5 min,0.5 min|B,3,1 min,1.25 min", 60, [90, 30, 60, 75]),
    ],
)
def test_times_are_converted_to_the_unit_of_the_cycle_time(tmp_path, text, cycle_time, times):
    day = read(tmp_path, f"Model,Qty,Weld,Paint|A,4,{text}", cycle_time=cycle_time)[0]
    assert day.matrix("times").ravel().tolist() == times


def test_times_in_one_stated_unit_stand_as_they_are(tmp_path, caplog):
    assert read(tmp_path, "Model,Qty,Weld (min)|A,4,1.2|B,3,0.8")[0].models[0].times == (1.2,)
    assert "no time comes near" in warnings_in(caplog)


def test_a_row_in_another_unit_draws_a_warning(tmp_path, caplog):
    read(tmp_path, f"{DAY}|Fir,1,0.9,1.1")
    assert "Fir (1.1)" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("cells", "cause"), [((20, "", 90), "empty"), ((20, "n/a", 90), "'n/a'"), (("x", "x", 150), "'x'")]
)
def test_the_line_file_says_what_stands_for_0(tmp_path, cells, cause):
    assert read_as_advised(tmp_path, with_column("Roof", *cells), cause=cause)[0].models[1].times == (50, 68, 0)


def test_a_thousands_separator_needs_a_proven_decimal_mark(tmp_path):
    assert read_as_advised(tmp_path, "Model;Qty;Weld|A;1.200;55", cause="decimal or thousands")[0].size == 1200
    assert read(tmp_path, "Model;Qty;Weld|A;1.200;55,5")[0].size == 1200


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DAY.replace("50", "-1"), "row 3, column C ('Weld'): '-1' is not a number"),
        (DAY.replace("50", "inf"), "row 3, column C ('Weld'): 'inf' is not a number"),
        (DAY.replace("50", "50 kg"), "row 3, column C ('Weld'): '50 kg' is not a number"),
        (DAY.replace(",3,", ",2.5,"), "row 3, column B ('Qty'): '2.5' is not a whole number"),
        (with_column("option:roof", "maybe", 1, 0), "row 2, column E ('option:roof'): 'maybe'"),
        (with_column("Trim (mm.ss)", 0.55, 1.05, 0.58), "column E ('Trim (mm.ss)')"),
        (
            with_column("time:Trim (h)", 55, 60, 58).replace("Weld,Paint", "Weld (s),Paint (s)"),
            "column E ('time:Trim (h)'): is in hours",
        ),
        ("model;qty;Weld|A;1;61,5|B;1;62.5", "row 3, column C ('Weld'): '62.5' has another decimal mark"),
    ],
)
def test_a_bad_cell_is_refused_with_its_place(tmp_path, text, message):
    assert message in refusal(tmp_path, text)
