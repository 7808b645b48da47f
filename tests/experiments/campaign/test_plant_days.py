"""Planning a campaign on a plant's days, and its single jobs."""

import json
import re

import pytest

from experiments.campaign.spec import BUNDLED, read_spec
from experiments.export.resolved_campaign import write_campaign as write_resolved
from mmal_core import InputError, load_instance
from mmal_core.algorithms.validity import initial_sequence
from mmal_core.common.budget import Budget
from mmal_core.search import parallel
from tests.cli import invoke
from tests.experiments.support import HARD_ROOF_RULE
from tests.plant import RENAULT_FILES, day_of, write_renault
from tests.support import blocks, planned, write_campaign, write_script


def write_renault_days(folder):
    ranks = RENAULT_FILES["optimization_objectives.txt"].replace("1;", "4;").replace("2;", "1;").replace("4;", "2;")
    write_renault(folder / "roadef" / "set_A" / "monday")
    write_renault(folder / "roadef" / "set_A" / "tuesday", {"optimization_objectives.txt": ranks})
    (folder / "roadef" / "set_A" / "values.csv").write_text("day,best\n")


def run_one_job(folder, day, algorithm, **campaign):
    (folder / "day.json").write_text(day.model_dump_json())
    campaign = {"objectives": ["setups"], "budget": {"evaluations": 50}, "instances": {"test": "day.json"}} | campaign
    plan = planned(write_campaign(folder, campaign, algorithms=algorithm))
    return plan.algorithms[0].target.run(plan.test[0], plan.algorithms[0].default, plan.budget, 5)


def test_the_manuals_campaign_and_init_take_renaults_folders(tmp_path):
    write_renault_days(tmp_path)
    (tmp_path / "plan.yaml").write_text(next(text for text in blocks("campaigns.md", "yaml") if "roadef" in text))
    plan = planned(tmp_path / "plan.yaml")
    assert {problem.name: next(iter(problem.goals)) for problem in plan.test} == {
        "monday": "rule_excess:high",
        "tuesday": "changes:colour",
    }
    (out := tmp_path / "out").mkdir()
    write_resolved(read_spec(tmp_path / "plan.yaml"), plan, tmp_path / "plan.yaml", out)
    assert planned(out / "campaign.yaml").record.test == plan.record.test
    invoke("init", "roadef/set_A", cwd=tmp_path)
    assert [problem.key for problem in planned(tmp_path / "campaign.yaml").test] == [plan.test[1].key]
    assert {item.family for item in planned(BUNDLED["plant"]).algorithms} >= {"annealing", "genetic", "harmony"}


def test_a_campaign_refuses_an_impossible_day_and_an_algorithm_that_cannot_keep_it(tmp_path):
    with pytest.raises(InputError, match=r"(?s)instances.test\[0\]: day: the day is proven impossible.*roof"):
        run_one_job(tmp_path, day_of("S 3 red 1, P 1 red 0", rules=[HARD_ROOF_RULE]), {"sa": {}})
    with pytest.raises(InputError, match=r"algorithms.edd: edd does not fit.*it cannot keep rules\[\].hard"):
        run_one_job(tmp_path, day_of("S 1 red 1, P 1 red 0", rules=[HARD_ROOF_RULE]), {"edd": {}})


def test_a_job_without_a_valid_plan_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(initial_sequence, "_FIRST_MOVES", 1000)
    outcome = run_one_job(
        tmp_path,
        day_of("S 2 red 1, P 2 red 0", rules=[HARD_ROOF_RULE], batches=[{"of": "model", "at_least": 2}]),
        {"sa": {}},
    )
    assert (outcome.value, "proven impossible" in outcome.error) == (None, True)


def test_a_job_takes_one_core(tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "in_thread", None)
    outcome = run_one_job(
        tmp_path,
        load_instance("delay/truck-1"),
        {"auto": {}},
        objectives=["delay"],
        budget=Budget(seconds=0.1).model_dump(),
    )
    assert outcome.value > 0


def test_a_programs_invalid_sequences_do_not_count(tmp_path):
    day = day_of("S 2 red 1, P 2 red 0", rules=[HARD_ROOF_RULE | {"in_any": 2}], launched=["P"])
    lines = [f"echo '{json.dumps({'sequence': list(names)})}'" for names in ("PPSS", "SPPS", "PSPS")]
    write_script(tmp_path / "solver", "\n".join(lines))
    outcome = run_one_job(tmp_path, day, {"mine": {"command": "./solver {instance}"}})
    assert (outcome.value, "break a hard rule" in outcome.notice) == (4, True)
    write_script(tmp_path / "solver", "\n".join(lines[:2]))
    outcome = run_one_job(tmp_path, day, {"mine": {"command": "./solver {instance}"}})
    assert outcome.value is None
    assert re.search(r"(?s)printed no sequence that keeps rules\[\].hard, launched.*breaks launched", outcome.error)
