"""A folder in Renault's format. The day here is made up."""

import csv
import logging

import pytest

from mmal_core import InputError, evaluate, load_instance, solve
from mmal_core.readers.loading import load_with_table
from mmal_core.readers.plans.sequences import read_sequence
from tests import reference
from tests.plant import RENAULT_FILES, write_renault
from tests.support import ROOT

REAL_DAYS = ROOT.parent / "shared" / "instances" / "renault"


def own_order(folder):
    day, table = load_with_table(folder)
    return evaluate(day, [model for model, _ in table.units])


def edited(folder, name, old, new):
    assert old in RENAULT_FILES[name]
    return write_renault(folder, {name: RENAULT_FILES[name].replace(old, new)})


def test_its_own_order_worked_by_hand(tmp_path):
    """HPRC1 reads 0 1 | 1 0 0 1 1 0, LPRC1 1 1 | 0 1 0 0 1 1, and the colours 1 2 | 3 3 2 2 2 3."""
    day = load_instance(write_renault(tmp_path))
    assert day.objectives == {"rule_excess:high": 1e6, "changes:colour": 1e3, "rule_excess:low": 1}
    assert (day.size, day.previous[-2:], day.batches[0].at_most) == (6, ("0098", "0099"), 3)
    assert own_order(tmp_path) == {"rule_excess:high": 4, "changes:colour": 3, "rule_excess:low": 1}


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(";\n", "\n").rstrip().encode(),
        lambda text: text.replace(";\n", "\n").replace("\n", ";\r\n").encode("utf-8-sig") + b"\r\n;;\r\n",
        lambda text: text.replace(";", "\t").encode("utf-16"),
        lambda text: ("Usine de Flins, été\n\n" + text.replace(";", " , ").upper()).encode("cp1252"),
        lambda text: "\n".join(";".join(line.split(";")[::-1]) for line in text.splitlines()).encode(),
        lambda text: "\n".join(f"Remark;{line}" for line in text.splitlines()).encode(),
        lambda text: text.replace(";1;", ";1.0;").replace(";0\n", ";0,00\n").encode(),
    ],
)
def test_it_reads_alike_however_it_was_saved(tmp_path, saved):
    clean = load_instance(write_renault(tmp_path))
    for name, text in RENAULT_FILES.items():
        (tmp_path / name).write_bytes(saved(text))
    assert load_instance(tmp_path) == load_instance(tmp_path / "vehicles.txt") == clean


def test_the_batch_limit_counts_only_the_days_cars(tmp_path):
    write_renault(tmp_path)
    assert "hard_breaches" not in evaluate(tmp_path, ["0003", "0004", "0005", "0001", "0002", "0006"])
    assert own_order(edited(tmp_path, "paint_batch_limit.txt", "3", "2"))["hard_breaches"] == 1


def test_an_objective_without_rules_keeps_its_rank(tmp_path):
    ranks = "rank;objective name;\n1;paint_color_batches;\n2;low_priority_level_ratio_constraints;\n3;high_priority_x;"
    files = {"optimization_objectives.txt": ranks, "ratios.txt": RENAULT_FILES["ratios.txt"].replace(";0;", ";1;")}
    assert load_instance(write_renault(tmp_path, files)).objectives == {"changes:colour": 1e6, "rule_excess:high": 1}


def test_windows_reach_back_beyond_a_short_previous_day(tmp_path, caplog):
    assert (
        own_order(edited(tmp_path, "ratios.txt", "2/4", "1/5"))["rule_excess:low"] == 1 + 2 + 2 + 1 + 1 + 2 + 1 + 1 + 1
    )
    with caplog.at_level(logging.WARNING):
        alone = own_order(edited(tmp_path, "vehicles.txt", "2003 38 2;7;0098;1;0;1\n2003 38 2;8;0099;2;1;1\n", ""))
    assert alone == {"rule_excess:high": 2, "changes:colour": 2, "rule_excess:low": 0}
    assert "has only one date" in caplog.text


def test_an_ident_may_repeat_and_lose_its_zeros(tmp_path):
    cars = RENAULT_FILES["vehicles.txt"].replace("0004", "0001").replace("0099", "0002")
    day, table = load_with_table(write_renault(tmp_path, {"vehicles.txt": cars}))
    assert [model for model, _ in table.units] == ["0001", "0002", "0003", "0001 #2", "0005", "0006"]
    assert day.previous[-2:] == ("0098", "0002 #2")
    (plan := tmp_path / "plan.csv").write_text("Ident;SeqRank\n6;6\n1;4\n5;5\n3;3\n2;2\n1;1\n")
    assert read_sequence(plan, day, table, None) == ["0006", "0001 #2", "0005", "0003", "0002", "0001"]
    plan.write_text("Ident\n0001\n0001\n0001\n")
    with pytest.raises(InputError, match=r"row 4, column A .*'0001' stands here more often than it is ordered"):
        read_sequence(plan, day, table, None)


@pytest.mark.parametrize("name", RENAULT_FILES)
def test_a_missing_or_empty_file_is_named(tmp_path, name):
    (write_renault(tmp_path) / name).unlink()
    with pytest.raises(InputError, match=f"{name}: no such file"):
        load_instance(tmp_path)
    with pytest.raises(InputError, match=f"{name}: line 2: is missing"):
        load_instance(write_renault(tmp_path, {name: RENAULT_FILES[name].split("\n")[0]}))
    with pytest.raises(InputError, match=f"{name}: line 1: should be the header"):
        load_instance(write_renault(tmp_path, {name: RENAULT_FILES[name].split("\n", 1)[1]}))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("vehicles.txt", "0003;2;0;0", "0003;2;0", "vehicles.txt: line 6: has 5 values, but the header has 6"),
        ("vehicles.txt", "0003;2;0;0", "0003;2;0;2", "vehicles.txt: line 6: LPRC1 should be 0 or 1, not '2'"),
        ("vehicles.txt", "0003;2;", "0003;;", "vehicles.txt: line 6: Paint Color is empty"),
        ("vehicles.txt", ";3;0003", ";x;0003", "vehicles.txt: line 6: the SeqRank 'x' is no whole number"),
        ("vehicles.txt", "38 3;3;", "38 9;3;", "vehicles.txt: line 6: the date '2003 38 9' is out of place"),
        ("vehicles.txt", "38 3;3;", "38 2;3;", "vehicles.txt: line 6: the date '2003 38 2' is out of place"),
        ("ratios.txt", "1/3", "01-Mar", "ratios.txt: line 2: '01-Mar' is no ratio"),
        ("ratios.txt", "1/3", "1/0", "ratios.txt: line 2: '1/0' is no ratio"),
        ("ratios.txt", "4;0", "4;2", "ratios.txt: line 3: the priority '2'"),
        ("ratios.txt", "LPRC1", "HPRC1", "ratios.txt: line 3: HPRC1 is given twice"),
        (
            "ratios.txt",
            "LPRC1",
            "LPRC2",
            "vehicles.txt: line 1: has no column for the rule LPRC2 of ratios.txt, line 3",
        ),
        ("ratios.txt", "2/4;0;LPRC1;\n", "", "vehicles.txt: line 1: the column LPRC1 has no line in ratios.txt"),
        ("paint_batch_limit.txt", "3", "0", "paint_batch_limit.txt: line 2: '0' should be a number of cars"),
        ("paint_batch_limit.txt", "3;", "3;\n4;", "paint_batch_limit.txt: line 3: follows the limit"),
        ("optimization_objectives.txt", "paint_color", "pain", "objectives.txt: line 3: 'pain_batches' should begin"),
        ("optimization_objectives.txt", "3;", "2;", "objectives.txt: line 4: each objective needs one rank"),
    ],
)
def test_damage_is_named_with_its_line(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=message):
        load_instance(edited(tmp_path, name, old, new))


def test_dates_in_the_wrong_order_draw_a_warning(tmp_path, caplog):
    load_instance(edited(tmp_path, "vehicles.txt", "2003 38 3", "2004 1 1"))
    assert "earlier date" not in caplog.text
    load_instance(edited(tmp_path, "vehicles.txt", "2003 38 3", "2003 9 5"))
    assert "line 4: '2003 9 5' is taken as the day to order" in caplog.text


def test_a_folder_of_days_names_one(tmp_path):
    write_renault(tmp_path / "monday")
    with pytest.raises(InputError, match=r"is not a file. Name one day, such as .*monday"):
        load_instance(tmp_path)


@pytest.mark.skipif(not REAL_DAYS.is_dir(), reason="Renault's days are not in this repository")
def test_renaults_own_orders_have_their_known_scores():
    rows = list(csv.DictReader((REAL_DAYS / "values.csv").read_text().splitlines()))
    assert len(rows) == 16
    for row in rows:
        day, values = load_instance(REAL_DAYS / row["day"]), own_order(REAL_DAYS / row["day"])
        assert sum(day.objectives[name] * value for name, value in values.items()) == int(row["renault"])
        (found,) = solve(day, evaluations=200_000).solutions
        assert not reference.violation(day, day.indices(found.sequence))
        assert found.objectives.items() <= reference.counts(day, day.indices(found.sequence)).items()


def test_a_name_too_long_for_the_file_system_is_bad_input():
    with pytest.raises(InputError, match="too long"):
        load_instance("a" * 300 + ".csv")
