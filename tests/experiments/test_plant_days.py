"""A plant's day at the command line, and in campaigns."""

import csv
import json
import re
import shlex
import shutil

import openpyxl
import pytest

from experiments.campaign.spec import BUNDLED, read_campaign
from experiments.export.resolved_campaign import write_campaign as write_filled
from mmal_core import InputError, load_instance, solve
from mmal_core.algorithms.validity import initial_sequence
from mmal_core.common.budget import Budget
from mmal_core.problems.problem import Problem
from mmal_core.results.load_profile import load_profile
from mmal_core.search import parallel
from tests.plant import RENAULT_FILES, day_of, write_renault
from tests.support import ROOT, blocks, mlflow_runs, mmal, mmal_json, planned, rows_of, write_campaign, write_script

EXAMPLE = ROOT / "examples" / "plant"
QUICK = ("--evaluations", 300_000)
ROOF = {"name": "roof", "at_most": 1, "in_any": 3, "hard": True}


@pytest.mark.slow
def test_the_manual_takes_a_planner_through_a_replan(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    commands = [
        shlex.split(line)[1:]
        for block in blocks("plant.md", "sh")
        for line in block.splitlines()
        if line.startswith("mmal")
    ]
    said = []
    for words in commands:
        done = mmal(*words, *QUICK * (words[0] == "solve"), code=int("20" in words), cwd=tmp_path)
        said += (done.stdout + done.stderr).splitlines()
    assert blocks("plant.md", "yaml") == [(EXAMPLE / "line.yaml").read_text()]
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


def test_the_summary_and_the_plan_show_each_breach(tmp_path):
    day = day_of(
        "S 3 red 10, P 1 red 00",
        rules=[ROOF | {"hard": False, "name": "=roof"}, ROOF | {"name": "hook"}],
        launched=["S"] * 2,
    )
    (tmp_path / "day.json").write_text(day.model_dump_json())
    words = ["solve", tmp_path / "day.json", "--objective", "rule_excess", "--plot", tmp_path / "strain.png", "--out"]
    assert mmal(*words, tmp_path / "plan.xlsx").stdout.splitlines()[1:4] == [
        "Valid: every hard rule holds, and the 2 launched units stay.",
        "  =roof (at most 1 in any 3): broken 2 times, by 2 in all, at positions 1-4",
        "  no breach of hook",
    ]
    book, mark = openpyxl.load_workbook(tmp_path / "plan.xlsx"), "=roof (at most 1 in any 3)"
    assert [row[-1] for row in book["plan"].values] == ["rules broken", mark, mark, None, mark]
    assert list(book["breaches"].values)[1:] == [(1, "=roof", "at most 1 in any 3", 1, 4, 2, 2)]
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    document = mmal_json(*words, tmp_path / "plan.csv")
    assert (document["valid"], document["value"], document["solutions"][0]["breaches"][0]["last"]) == (True, 2, 4)


def test_a_rule_that_nothing_counts_draws_a_warning(tmp_path):
    (line := tmp_path / "line.yaml").write_text((EXAMPLE / "line.yaml").read_text().replace(", hard: true", ""))
    words = ["solve", EXAMPLE / "orders.csv", "--line", line, "--evaluations", 100]
    assert "so the plan ignores them and may break them: sunroof." in mmal(*words).stderr
    assert "ignores" not in mmal(*words, "--objective", "rule_excess").stderr


def test_an_invalid_order_is_neither_passed_nor_preferred(tmp_path):
    (tmp_path / "day.csv").write_text("order,colour\n1a,red\n2a,red\n3a,red\n4a,blue\n")
    (tmp_path / "line.yaml").write_text("batches: [{of: colour, at_most: 2}]")
    day = ["day.csv", "--line", "line.yaml"]
    said = mmal("solve", *day, cwd=tmp_path).stdout
    assert "changes:colour 2 (proven optimal" in said
    assert "own order has changes:colour 1, but is not valid: it breaks batches of colour." in said
    assert "NOT VALID" in mmal("evaluate", *day, code=1, cwd=tmp_path).stdout
    document = mmal_json("evaluate", *day, code=1, cwd=tmp_path)
    assert (document["objectives"], document["valid"], len(document["breaches"])) == ({"changes:colour": 1}, False, 1)
    refusal = mmal_json("solve", *day, "--launched", 3, "--out", "plan.csv", code=1, cwd=tmp_path)
    assert (refusal["proven_impossible"], refusal["conflict"]) == (True, ["batches of colour", "launched"])
    assert not (tmp_path / "plan.csv").exists()


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
def test_renaults_plan_is_by_ident_and_reads_back(tmp_path, suffix):
    folder, plan = write_renault(tmp_path / "day"), tmp_path / f"plan.{suffix}"
    found = mmal_json("solve", folder, "--launched", 1, "--out", plan)
    assert found["solutions"][0]["sequence"][0] == "0001"
    assert mmal_json("evaluate", folder, "--sequence", plan)["value"] == found["value"] < 4_003_001
    if suffix == "csv":
        rows = csv.DictReader(plan.read_text().splitlines(), delimiter=";")
        assert [row["Ident"] for row in rows] == found["solutions"][0]["sequence"]
        assert "value: 4003001\n" in mmal("evaluate", folder).stdout


@pytest.mark.parametrize("suffix", ["xlsx", "json"])
def test_a_plan_serves_as_the_next_days_previous(tmp_path, suffix):
    line, plan = EXAMPLE / "line.yaml", tmp_path / f"plan.{suffix}"
    sequence = mmal_json("solve", EXAMPLE / "orders.csv", "--line", line, *QUICK, "--out", plan)["solutions"][0][
        "sequence"
    ]
    (tmp_path / "next.csv").write_text((EXAMPLE / "orders.csv").read_text().replace("A-", "B-"))
    today, tomorrow = (
        load_instance(EXAMPLE / "orders.csv", line=line),
        load_instance(tmp_path / "next.csv", line=line, previous=plan),
    )

    def data(day, names):
        return [
            (model.options, model.attributes["colour"]) for name in names for model in day.models if model.name == name
        ]

    assert data(tomorrow, tomorrow.previous) == data(today, sequence)


def test_yesterdays_plan_is_not_written_over(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    words = ["solve", "orders.csv", "--line", "line.yaml", "--previous", "yesterday.csv", "--out", "yesterday.csv"]
    assert "is the input" in mmal(*words, code=2, cwd=tmp_path).stderr


@pytest.mark.parametrize("objective", ["changes:colour", "rule_excess:high", "setups"])
def test_the_strain_of_a_plants_day_adds_up(objective):
    day = load_instance(EXAMPLE / "orders.csv", line=EXAMPLE / "line.yaml", previous=EXAMPLE / "yesterday.csv")
    assert load_profile(day, objective, day.units).amounts.sum() == Problem(day, objective).values(day.units)[0] > 0


def test_a_generated_day_is_a_file_that_solve_reads(tmp_path):
    mmal("generate", "plant", "--units", 80, "--seed", 2, "--out", tmp_path / "day.json")
    assert "changes:colour" in mmal_json("solve", tmp_path / "day.json", *QUICK)["solutions"][0]["objectives"]


def renault_days(folder):
    ranks = RENAULT_FILES["optimization_objectives.txt"].replace("1;", "4;").replace("2;", "1;").replace("4;", "2;")
    write_renault(folder / "roadef" / "set_A" / "monday")
    write_renault(folder / "roadef" / "set_A" / "tuesday", {"optimization_objectives.txt": ranks})
    (folder / "roadef" / "set_A" / "values.csv").write_text("day,best\n")


def test_the_manuals_campaign_and_init_take_renaults_folders(tmp_path):
    renault_days(tmp_path)
    (tmp_path / "plan.yaml").write_text(next(text for text in blocks("campaigns.md", "yaml") if "roadef" in text))
    plan = planned(tmp_path / "plan.yaml")
    assert {problem.name: next(iter(problem.goals)) for problem in plan.test} == {
        "monday": "rule_excess:high",
        "tuesday": "changes:colour",
    }
    (out := tmp_path / "out").mkdir()
    write_filled(read_campaign(tmp_path / "plan.yaml"), plan, tmp_path / "plan.yaml", out)
    assert planned(out / "campaign.yaml").record.test == plan.record.test
    mmal("init", "roadef/set_A", cwd=tmp_path)
    assert [problem.key for problem in planned(tmp_path / "campaign.yaml").test] == [plan.test[1].key]
    assert {item.family for item in planned(BUNDLED["plant"]).algorithms} >= {"annealing", "genetic", "harmony"}


def one_job(folder, day, algorithm, **campaign):
    (folder / "day.json").write_text(day.model_dump_json())
    campaign = {"objectives": ["setups"], "budget": {"evaluations": 50}, "instances": {"test": "day.json"}} | campaign
    plan = planned(write_campaign(folder, campaign, algorithms=algorithm))
    return plan.algorithms[0].target.run(plan.test[0], plan.algorithms[0].default, plan.budget, 5)


def test_a_campaign_refuses_an_impossible_day_and_an_algorithm_that_cannot_keep_it(tmp_path):
    with pytest.raises(InputError, match=r"(?s)instances.test\[0\]: day: the day is proven impossible.*roof"):
        one_job(tmp_path, day_of("S 3 red 1, P 1 red 0", rules=[ROOF]), {"sa": {}})
    with pytest.raises(InputError, match=r"algorithms.edd: edd does not fit.*it cannot keep rules\[\].hard"):
        one_job(tmp_path, day_of("S 1 red 1, P 1 red 0", rules=[ROOF]), {"edd": {}})


def test_a_job_without_a_valid_plan_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(initial_sequence, "_FIRST_MOVES", 1000)
    outcome = one_job(
        tmp_path, day_of("S 2 red 1, P 2 red 0", rules=[ROOF], batches=[{"of": "model", "at_least": 2}]), {"sa": {}}
    )
    assert (outcome.value, "proven impossible" in outcome.error) == (None, True)


def test_a_job_takes_one_core(tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "in_thread", None)
    outcome = one_job(
        tmp_path,
        load_instance("delay/truck-1"),
        {"auto": {}},
        objectives=["delay"],
        budget=Budget(seconds=0.1).model_dump(),
    )
    assert outcome.value > 0


def test_a_programs_invalid_sequences_do_not_count(tmp_path):
    day = day_of("S 2 red 1, P 2 red 0", rules=[ROOF | {"in_any": 2}], launched=["P"])
    lines = [f"echo '{json.dumps({'sequence': list(names)})}'" for names in ("PPSS", "SPPS", "PSPS")]
    write_script(tmp_path / "solver", "\n".join(lines))
    outcome = one_job(tmp_path, day, {"mine": {"command": "./solver {instance}"}})
    assert (outcome.value, "break a hard rule" in outcome.notice) == (4, True)
    write_script(tmp_path / "solver", "\n".join(lines[:2]))
    outcome = one_job(tmp_path, day, {"mine": {"command": "./solver {instance}"}})
    assert outcome.value is None
    assert re.search(r"(?s)printed no sequence that keeps rules\[\].hard, launched.*breaks launched", outcome.error)


@pytest.mark.slow
def test_a_campaign_on_tables_reaches_the_ledger_and_mlflow(tmp_path):
    for name in ("orders.csv", "changed.csv", "yesterday.csv", "line.yaml"):
        (tmp_path / name).write_text((EXAMPLE / name).read_text().replace("colour", "Farbe (außen)"))
    instances = {
        "train": "orders.csv",
        "test": "changed.csv",
        "line": "line.yaml",
        "previous": "yesterday.csv",
        "launched": 1,
    }
    (tmp_path / "mine.py").write_text("def search(problem, rng):\n    problem.evaluate(problem.units[::-1])\n")
    algorithms = {"auto": {}, "ga": {}, "mine": {"use": "mine.py:search"}}
    campaign = {
        "budget": {"evaluations": 3000},
        "instances": instances,
        "algorithms": algorithms,
        "tuning": {"runs": 12},
    }
    mmal("run", write_campaign(tmp_path, campaign, comparison={"seeds": 2}), "--out", out := tmp_path / "out")
    assert sum(bool(row["value"]) for row in rows_of(out / "runs.csv")) == 10
    assert " 0 differ" in mmal("verify", out, "--all").stdout
    assert mmal_json("run", out / "campaign.yaml", "--out", out)["computed"] == 0
    compared = [run for run in mlflow_runs(f"sqlite:///{out}/mlflow.db") if run.data.tags["phase"] == "comparison"]
    assert len(compared) == 10
    assert all(
        "rule_excess:high" in run.data.metrics and "changes:Farbe _außen_" in str(run.data.metrics) for run in compared
    )


@pytest.mark.slow
def test_the_bundled_campaign_ranks_the_families(tmp_path):
    mmal("run", "plant", "--out", tmp_path)
    ranking = [row["algorithm"] for row in rows_of(tmp_path / "report" / "tables" / "ranking.csv")]
    assert (ranking[0], ranking[-1], set(ranking[1:-1])) == ("auto", "random", {"sa", "ga", "mohs"})
    assert sum(bool(row["value"]) for row in rows_of(tmp_path / "runs.csv")) == 8 * 10 * 3
