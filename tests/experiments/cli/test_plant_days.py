"""A plant's day at the command line."""

import csv
import re
import shlex
import shutil

import openpyxl
import pytest

from mmal_core import load_instance, solve
from tests.cli import invoke, invoke_json
from tests.experiments.support import HARD_ROOF_RULE, PLANT_EXAMPLE
from tests.plant import day_of, write_renault
from tests.support import blocks, rows_of

QUICK = ("--evaluations", 300_000)


@pytest.mark.slow
def test_the_manual_takes_a_planner_through_a_replan(tmp_path):
    shutil.copytree(PLANT_EXAMPLE, tmp_path, dirs_exist_ok=True)
    commands = [
        shlex.split(line)[1:]
        for block in blocks("plant.md", "sh")
        for line in block.splitlines()
        if line.startswith("mmal")
    ]
    said = []
    for words in commands:
        done = invoke(*words, *QUICK * (words[0] == "solve"), code=int("20" in words), cwd=tmp_path)
        said += (done.stdout + done.stderr).splitlines()
    assert blocks("plant.md", "yaml") == [(PLANT_EXAMPLE / "line.yaml").read_text()]
    assert {"Valid: every hard rule holds.", "Valid: every hard rule holds, and the 12 launched units stay."} < set(
        said
    )
    assert set(blocks("plant.md", "text")[-1].splitlines()) < set(said)
    changed, replanned = (
        rows_of(tmp_path / "changed.csv"),
        list(openpyxl.load_workbook(tmp_path / "replan.xlsx")["plan"].values),
    )
    orders = [row[1] for row in replanned[1:]]
    assert orders[:12] == [row["order"] for row in changed[:12]]
    assert sorted(orders) == sorted(row["order"] for row in changed) != orders
    assert orders.index("A-301") < 18
    assert replanned[0] == tuple(changed[0])


def test_the_manuals_instance_file_is_solved(tmp_path):
    (tmp_path / "day.yaml").write_text(blocks("instances.md", "yaml")[1])
    assert solve(tmp_path / "day.yaml").solutions[0].sequence == ("Van", "Van", "Estate", "Compact", "Van", "Van")


def test_the_summary_and_the_plan_show_each_violation(tmp_path):
    day = day_of(
        "S 3 red 10, P 1 red 00",
        rules=[HARD_ROOF_RULE | {"hard": False, "name": "=roof"}, HARD_ROOF_RULE | {"name": "hook"}],
        launched=["S"] * 2,
    )
    (tmp_path / "day.json").write_text(day.model_dump_json())
    words = ["solve", tmp_path / "day.json", "--objective", "rule_excess", "--plot", tmp_path / "load.png", "--out"]
    assert invoke(*words, tmp_path / "plan.xlsx").stdout.splitlines()[1:4] == [
        "Valid: every hard rule holds, and the 2 launched units stay.",
        "  =roof (at most 1 in any 3): broken 2 times, by 2 in all, at positions 1-4",
        "  no breach of hook",
    ]
    book, mark = openpyxl.load_workbook(tmp_path / "plan.xlsx"), "=roof (at most 1 in any 3)"
    assert [row[-1] for row in book["plan"].values] == ["rules broken", mark, mark, None, mark]
    assert list(book["breaches"].values)[1:] == [(1, "=roof", "at most 1 in any 3", 1, 4, 2, 2)]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    document = invoke_json(*words, tmp_path / "plan.csv")
    assert (document["valid"], document["value"], document["solutions"][0]["breaches"][0]["last"]) == (True, 2, 4)


def test_a_rule_that_no_objective_counts_draws_a_warning(tmp_path):
    (line := tmp_path / "line.yaml").write_text((PLANT_EXAMPLE / "line.yaml").read_text().replace(", hard: true", ""))
    words = ["solve", PLANT_EXAMPLE / "orders.csv", "--line", line, "--evaluations", 100]
    assert re.search("ignores.*: sunroof", invoke(*words).stderr)
    assert "ignores" not in invoke(*words, "--objective", "rule_excess").stderr


def test_a_sequence_that_breaks_a_hard_rule_is_neither_accepted_nor_preferred(tmp_path):
    (tmp_path / "day.csv").write_text("order,colour\n1a,red\n2a,red\n3a,red\n4a,blue\n")
    (tmp_path / "line.yaml").write_text("batches: [{of: colour, at_most: 2}]")
    day = ["day.csv", "--line", "line.yaml"]
    said = invoke("solve", *day, cwd=tmp_path).stdout
    assert "changes:colour 2 (proven optimal" in said
    assert re.search("own order has changes:colour 1.*not valid.*batches of colour", said)
    assert "NOT VALID" in invoke("evaluate", *day, code=1, cwd=tmp_path).stdout
    document = invoke_json("evaluate", *day, code=1, cwd=tmp_path)
    assert (document["objectives"], document["valid"], len(document["breaches"])) == ({"changes:colour": 1}, False, 1)
    refusal = invoke_json("solve", *day, "--launched", 3, "--out", "plan.csv", code=1, cwd=tmp_path)
    assert (refusal["proven_impossible"], refusal["conflict"]) == (True, ["batches of colour", "launched"])
    assert not (tmp_path / "plan.csv").exists()


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_a_plan_for_a_renault_day_lists_idents_and_reads_back(tmp_path, suffix):
    folder, plan = write_renault(tmp_path / "day"), tmp_path / f"plan.{suffix}"
    found = invoke_json("solve", folder, "--launched", 1, "--out", plan)
    assert found["solutions"][0]["sequence"][0] == "0001"
    assert invoke_json("evaluate", folder, "--sequence", plan)["value"] == found["value"] < 4_003_001
    if suffix == "csv":
        rows = csv.DictReader(plan.read_text().splitlines(), delimiter=";")
        assert [row["Ident"] for row in rows] == found["solutions"][0]["sequence"]
        assert "value: 4003001\n" in invoke("evaluate", folder).stdout


@pytest.mark.parametrize("suffix", ["xlsx", "json"])
def test_a_plan_serves_as_the_next_days_previous(tmp_path, suffix):
    line, plan = PLANT_EXAMPLE / "line.yaml", tmp_path / f"plan.{suffix}"
    sequence = invoke_json("solve", PLANT_EXAMPLE / "orders.csv", "--line", line, *QUICK, "--out", plan)["solutions"][
        0
    ]["sequence"]
    (tmp_path / "next.csv").write_text((PLANT_EXAMPLE / "orders.csv").read_text().replace("A-", "B-"))
    today, tomorrow = (
        load_instance(PLANT_EXAMPLE / "orders.csv", line=line),
        load_instance(tmp_path / "next.csv", line=line, previous=plan),
    )

    def data(day, names):
        return [
            (model.options, model.attributes["colour"]) for name in names for model in day.models if model.name == name
        ]

    assert data(tomorrow, tomorrow.previous) == data(today, sequence)


def test_yesterdays_plan_is_not_written_over(tmp_path):
    shutil.copytree(PLANT_EXAMPLE, tmp_path, dirs_exist_ok=True)
    words = ["solve", "orders.csv", "--line", "line.yaml", "--previous", "yesterday.csv", "--out", "yesterday.csv"]
    assert "is the input" in invoke(*words, code=2, cwd=tmp_path).stderr


def test_a_generated_day_is_a_file_that_solve_reads(tmp_path):
    invoke("generate", "plant", "--units", 80, "--seed", 2, "--out", tmp_path / "day.json")
    assert "changes:colour" in invoke_json("solve", tmp_path / "day.json", *QUICK)["solutions"][0]["objectives"]
