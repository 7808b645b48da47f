"""Plans that are read back: as a sequence, as yesterday's, and as the orders of a replan."""

import pytest

from mmal_core import InputError
from mmal_core.readers.loading import load_with_table
from mmal_core.readers.plans.sequences import read_sequence

HEADER = "position,order,model,colour,option:roof,Weld\n"
ROWS = ["1,011,Van,red,x,1.5", "2,012,Van,red,x,1.5", "3,013,Car,blue,,2", "4,014,Car,blue,,2"]
LINE = "rules: [{name: roof, at_most: 1, in_any: 2}]\nbatches: [{of: colour, at_most: 3}]\n"


@pytest.fixture
def file(tmp_path):
    def write(name, rows, header=HEADER):
        (tmp_path / name).write_text(header + "\n".join(rows))
        return tmp_path / name

    return write


def loaded(file, rows=ROWS, line=LINE, **options):
    return load_with_table(file("day.csv", rows), file("line.yaml", [], line), **options)


def read(file, rows, **options):
    return read_sequence(file("plan.csv", rows), *loaded(file, **options), None)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([ROWS[0], ROWS[0], *ROWS[2:]], "row 3, column B .*'011' is in the plan twice, .* and '012' is missing"),
        (ROWS[:3], "row 1, column B .*'014' is missing"),
        ([row.replace(",01", ",B") for row in ROWS], "row 2, column B .*'B1' is not among the day's orders"),
        ([*ROWS[:3], "4,99,Car,blue,,2"], "row 5, column B .*'99' is not among the day's orders"),
        ([ROWS[1], ROWS[0], *ROWS[2:]], "row 2, column B .*'012' stands in the place of '011', which is launched"),
    ],
)
def test_orders_that_are_alike_are_still_told_apart(file, rows, message):
    with pytest.raises(InputError, match=message):
        read(file, rows, launched=1)


def test_a_plan_that_a_spreadsheet_has_saved_again_draws_no_warning(file, caplog):
    rows = ["1,11,Van,red,YES,1.50", "2,12,Van,red,1,1.5", "3,14,Car,blue,no,2.0", "4,13,Car,blue,0,2"]
    assert read(file, rows, launched=1) == ["Van", "Van", "Car", "Car"]
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize("row", ["3,013,Car,red,,2", "3,013,Car,blue,x,2", "3,013,Car,blue,,2.5"])
def test_data_that_were_edited_in_the_plan_draw_a_warning(file, caplog, row):
    read(file, [*ROWS[:2], row, ROWS[3]])
    assert "plan.csv: row 4: has other data than the day's orders" in caplog.text


def test_a_plan_that_was_sorted_otherwise_draws_a_warning(file, caplog):
    assert read(file, ROWS[::-1]) == ["Car", "Car", "Van", "Van"]
    loaded(file, previous=file("yesterday.csv", ROWS[::-1]))
    loaded(file, [ROWS[0], ROWS[1], ROWS[3], ROWS[2]], launched=3)
    assert "day.csv: row" not in caplog.text.replace("yesterday.csv", "")
    loaded(file, ROWS[::-1], launched=2)
    for name in ("plan", "yesterday", "/day"):
        assert f"{name}.csv: row 3, column A ('position'): 3 follows 4" in caplog.text


@pytest.mark.parametrize("header", [HEADER, HEADER.replace("model", "note:model")])
def test_an_order_of_several_units_has_a_row_for_each(file, header):
    line, rows = file("line.yaml", [], LINE), [ROWS[0], ROWS[2], "4" + ROWS[0][1:]]
    day = load_with_table(file("plan.csv", rows, header), line, launched=1)[0]
    assert (day.demand.tolist(), len(day.launched)) == ([2, 1], 1)
    with pytest.raises(InputError, match=r"row 4, column B .*'011' is also in row 2"):
        load_with_table(file("plan.csv", [ROWS[0], ROWS[2], ROWS[0]], header), line)


def test_a_colour_that_was_spelt_otherwise_yesterday_draws_a_warning(file, caplog):
    loaded(file, previous=file("yesterday.csv", ["1,7,Van,Red,x,1.5"]))
    assert "'red' and 'Red' count as two values of colour" in caplog.text


@pytest.mark.parametrize(
    ("rule", "warning"),
    [
        ("at_most: 3, in_any: 1", "(at most 3 in any 1) cannot be broken"),
        ("at_most: 1, in_any: 3, from: 3", "has no window in a day of 4 units"),
        ("at_most: 1, from: 5", "has no window in a day of 4 units"),
        ("at_most: 1", "counts the whole day"),
    ],
)
def test_a_rule_that_can_never_apply_draws_a_warning(file, caplog, rule, warning):
    loaded(file, line=f"rules: [{{name: roof, {rule}}}]")
    assert warning in caplog.text


def test_a_rules_column_needs_no_prefix(file):
    day = load_with_table(file("day.csv", ROWS, HEADER.replace("option:", "")), file("line.yaml", [], LINE))[0]
    assert day == loaded(file)[0]
