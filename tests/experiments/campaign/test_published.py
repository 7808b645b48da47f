"""Other people's tables, as people save them."""

import openpyxl
import pytest

from experiments.campaign.value_tables import read_values
from mmal_core.common.errors import InputError
from tests.support import planned, write_campaign

CAMPAIGN = {
    "budget": {"evaluations": 10},
    "instances": {"train": "stoppage/PL1", "test": "stoppage/PS[123]"},
    "algorithms": {"sa": {}, "old": {"results": "table.csv"}},
}


def plan_of(folder, text, **changes):
    (folder / "table.csv").write_text(text)
    return planned(write_campaign(folder, CAMPAIGN, **changes))


@pytest.mark.parametrize(
    "content",
    [
        b"instance,value\nPS1,1234.5\nPS2,7\n",
        b"\xef\xbb\xbfTable 4;;\r\n\r\nInstance;n;Value\r\nPS1;20;1.234,5\r\nPS2;20;7\r\nPS3;20;-\r\n;;\r\n",
        "value\tinstance\n1 234.5*\tPS1\nvalue\tinstance\n7 \t PS2\n\t* optimal\n".encode("utf-16"),
        b'sep=,\n"instance","value",\n"PS1","1,234.5",from Smith\nPS2,7.0\nPS3,n/a\n',
    ],
)
def test_a_table_reads_like_a_clean_one(content, tmp_path):
    (path := tmp_path / "table.csv").write_bytes(content)
    assert [(row.instance, row.value) for row in read_values(path)] == [("PS1", 1234.5), ("PS2", 7)]


def test_a_workbook_may_have_other_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("Table 4")
    for row in (["instance", "seed", "value", "seconds"], [1, 3, 1.234, 0.5], [2, None, -7, None]):
        sheet.append(row)
    book.save(path := tmp_path / "table.xlsx")
    assert [row[1:] for row in read_values(path)] == [("1", 1.234, 3, 0.5), ("2", -7, None, None)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "name,best\nPS1,3\n",
            "algorithms.old.results: .*table.csv: needs a row of headers with `instance` and `value`",
        ),
        ("instance,value\nPS1,3\nPS2,about 4\n", r"row 3, column B \('value'\): 'about 4' is not a number"),
        ("instance,value\nPS1,3\nPS2,4,5\n", "row 3: has more cells than headers"),
        ("instance;value\nPS1;1.234\n", "row 2, column B .*could be a decimal or thousands"),
        ("instance,value\n,3\n", "row 2, column A .*is empty"),
        ("instance,value,value\nPS1,3,4\n", "has two columns `value`"),
        ("instance,value,seed\nPS1,3,1\nPS1,4,1\n", "row 3: is a second row for PS1 with the seed 1"),
        ("instance,value\nP-S1,3\n", "has no value for any test instance. It names P-S1. Did you mean 'PS1'"),
    ],
)
def test_a_wrong_table_is_refused_with_its_place(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        plan_of(tmp_path, text)


def test_unknown_and_missing_instances_are_named(tmp_path):
    plan = plan_of(tmp_path, "instance,value\nps1,3\ndata/PS3.json,4\nPL1,9\nAverage,5\n")
    assert [(row.instance, row.value) for row in plan.published["old"]] == [("PS1", 3), ("PS3", 4)]
    assert plan.warnings == [
        "table.csv names instances that the campaign lacks, so these are left out: Average.",
        "table.csv has no value for these test instances, so old is compared without them: PS2.",
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"comparison": {"best_known": "table.csv"}}, "comparison.best_known: .*row 3: is a second value for PS1"),
        ({"objectives": ["setups", "usage_variation"]}, "is for one objective or a weighted sum"),
        ({"algorithms": {"old": {"results": "table.csv"}}}, "has only published results"),
        ({"algorithms": {"old": {"results": "table.csv", "use": "sa"}}}, "are not run, so they take no `use`"),
        ({"comparison": {"control": "olt"}}, "comparison.control: unknown contestant 'olt'. Did you mean 'old'"),
        ({"comparison": {"metric": "igd"}}, "comparison.metric: is no Pareto indicator. Choose from: .*igd_plus"),
        ({"tuning": {"per_class": True}}, "tuning.per_class: needs `instances.classes`"),
    ],
)
def test_a_wrong_protocol_is_refused(changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        plan_of(tmp_path, "instance,value\nPS1,3\nPS1,4\n", **changes)
