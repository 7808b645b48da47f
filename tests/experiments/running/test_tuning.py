"""Samplers, stages, starts, goals and studies, through the command."""

import shutil

import optuna
import pytest
import yaml

from mmal import InputError, open_campaign
from tests.cli import invoke, invoke_json
from tests.support import outputs, planned, rows_of, write_campaign

CAMPAIGN = {
    "budget": {"evaluations": 300},
    "instances": {"train": "stoppage/PL[12]", "test": "stoppage/PL3"},
    "algorithms": {"sa": {"fixed": {"temperatures": 20}}},
    "tuning": {"runs": 24},
    "comparison": {"seeds": 1},
}
SAMPLERS = """
import random
import optuna

class Narrow(optuna.samplers.RandomSampler):
    def sample_independent(self, study, trial, name, distribution):
        if name == "span":
            return random.uniform(0.5, 0.51)
        return super().sample_independent(study, trial, name, distribution)

def make(seed):
    return Narrow(seed)

def wrong(seed):
    return "tpe"

def broken(seed):
    return 1 / 0
"""
TWO_SPEEDS = """
def search(problem, rng, late=False):
    "It ends a little better if it is late, and until then it is far worse."
    mixed = problem.units.reshape(2, -1).T.ravel()
    grouped = problem.units.copy()
    nearly = grouped[[0, 1, 4, 5, 6, 7, 2, 3]]
    for count in range(100):
        problem.evaluate(nearly if not late else grouped if count == 99 else mixed)
"""


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """Return a folder that was tuned with a user's sampler, and then extended."""
    home = tmp_path_factory.mktemp("extended")
    (home / "samplers.py").write_text(SAMPLERS)
    for runs in (24, 36):
        path = write_campaign(home, CAMPAIGN, tuning={"runs": runs, "sampler": "samplers.py:make"})
        done = invoke_json("run", path, "--out", home / "out")
    assert done["changes"] == ["tuning.runs: was 24, now [24, 36]"]
    assert done["computed"] <= 12 + 1
    assert invoke_json("run", path, "--out", home / "out")["computed"] == 0
    return home / "out"


def test_the_folders_campaign_has_the_stages_and_the_sampler_and_gives_the_same_elsewhere(extended, tmp_path):
    assert yaml.safe_load((extended / "campaign.yaml").read_text())["tuning"]["runs"] == [24, 36]
    invoke("report", extended, "--out", tmp_path / "copy")
    assert planned(extended / "campaign.yaml").record.tuning == planned(tmp_path / "copy/campaign.yaml").record.tuning
    invoke("run", tmp_path / "copy/campaign.yaml", "--out", tmp_path / "new")
    assert outputs(tmp_path / "new") == outputs(extended)


def test_the_exported_runs_add_up_to_the_work(extended):
    runs = rows_of(extended / "report/data/tuning_runs.csv")
    assert {(run["kind"], run["evaluations"]) for run in runs} == {("full", "300"), ("short", "30")}
    assert 33 * 300 < sum(int(run["evaluations"]) for run in runs) <= 36 * 300
    assert open_campaign(extended).trials["span"][1:].between(0.5, 0.51).all()


def test_the_leaders_of_an_extended_tuning_span_its_stages_and_reach_an_archive(extended, tmp_path):
    invoke("report", extended, "--edition", 1, "--out", tmp_path / "first")
    invoke("archive", extended, "--out", tmp_path / "study.zip")
    invoke("report", tmp_path / "study.zip")
    folders = extended, tmp_path / "first", tmp_path / "study"
    both, first, archived = (
        [(int(r["work"]), r["trial"]) for r in rows_of(f / "report/data/leaders.csv")] for f in folders
    )
    assert both == archived
    assert both[: len(first)] == first
    assert first[-1][0] <= 24 < both[-1][0] <= 36


def test_the_tuning_is_a_study_whose_best_trial_is_the_winner(extended):
    campaign = open_campaign(extended)
    study = campaign.study("sa")
    assert len(study.trials) == len(campaign.trials)
    assert study.best_trial.user_attrs["status"] == "winner"
    assert study.best_params.items() <= campaign.tuned["sa"].items()
    assert {trial.params["move"] for trial in study.trials} == {"swap", "insert", "reverse", "mixed"}
    for plot in ("optimization_history", "slice", "parallel_coordinate"):
        assert getattr(optuna.visualization, f"plot_{plot}")(study).data
    with pytest.raises(InputError, match="sa"):
        campaign.study("sb")


def test_a_report_keeps_what_the_dashboard_has_added(extended):
    journal = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(extended / "optuna.log")))
    optuna.load_study(study_name="sa", storage=journal).set_user_attr("note", "keep this")
    invoke("report", extended)
    assert "keep this" in (extended / "optuna.log").read_text()


def test_what_the_dashboard_has_added_outlives_a_further_stage(extended, tmp_path):
    folder = shutil.copytree(extended, tmp_path / "out")
    journal = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(folder / "optuna.log")))
    optuna.load_study(study_name="sa", storage=journal).set_user_attr("note", "keep this")
    tuning = {"runs": 48, "sampler": f"{extended.parent}/samplers.py:make"}
    invoke("run", write_campaign(tmp_path, CAMPAIGN, tuning=tuning), "--out", folder)
    assert "keep this" in (folder / "optuna.1.log").read_text()
    assert len(open_campaign(folder).study("sa").trials) > len(open_campaign(extended).trials)


@pytest.mark.parametrize(
    "content", ["", "my notes\n", '{"op_code": 0, "worker_id": "1", "study_name": "sa", "directions": [1]}\n']
)
def test_a_users_own_file_of_that_name_stays(extended, tmp_path, content):
    folder = shutil.copytree(extended, tmp_path / "out")
    (folder / "optuna.log").write_text(content)
    invoke("report", folder)
    with pytest.raises(InputError, match="Move it"):
        open_campaign(folder).study("sa")
    assert (folder / "optuna.log").read_text() == content


def test_a_folder_its_tuned_file_and_that_files_content_are_the_same_start(extended, tmp_path):
    tuned = open_campaign(extended).tuned["sa"]
    for start in (str(extended), str(extended / "tuned.yaml"), tuned):
        mine = CAMPAIGN["algorithms"]["sa"] | {"use": "sa", "start": start}
        plan = planned(write_campaign(tmp_path, CAMPAIGN, algorithms={"renamed": mine}))
        assert plan.algorithms[0].complete(plan.algorithms[0].starts[0]).items() >= tuned.items()
        assert not plan.warnings


def test_a_tuned_setting_is_moved_into_a_changed_space(tmp_path):
    (tmp_path / "tuned.yaml").write_text("sa: {span: 0.9, move: swap, temperatures: 20, spam: 1}")
    sa = {"start": "tuned.yaml", "space": {"span": {"low": 0.1, "high": 0.5}, "move": ["swap", "insert"]}}
    plan = planned(write_campaign(tmp_path, CAMPAIGN, algorithms={"sa": sa}))
    assert plan.algorithms[0].starts == [{"span": 0.5, "move": "swap"}]
    assert plan.warnings == [
        "sa starts from tuned.yaml, but span is 0.5 in place of 0.9, and temperatures is 100 in place of 20,"
        " and it has no parameter spam."
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tuning": {"sampler": "tpee"}}, "tuning.sampler.*tpe"),
        ({"tuning": {"sampler": "samplers.py:wrong"}}, "tuning.sampler.*BaseSampler, not str"),
        ({"tuning": {"sampler": "samplers.py:broken"}}, "tuning.sampler: samplers.py, line .*ZeroDivisionError"),
        ({"tuning": {"runs": [300, 200]}}, "tuning.runs.*rising"),
        ({"tuning": {"runs": [20, "many"]}}, "tuning.runs"),
        ({"algorithms": {"sa": {"start": "."}}}, r"start\[0\].*has no tuned.yaml"),
        ({"algorithms": {"sa": {"start": {"temperatures": 3}}}}, "temperatures is 3, but it is fixed at 100"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(changes, message, tmp_path):
    (tmp_path / "samplers.py").write_text(SAMPLERS)
    with pytest.raises(InputError, match=message):
        planned(write_campaign(tmp_path, CAMPAIGN, **changes))


def test_the_anytime_goal_tunes_and_ranks_by_the_whole_curve(tmp_path):
    (tmp_path / "mine.py").write_text(TWO_SPEEDS)
    (tmp_path / "day.csv").write_text("model,demand\nA,4\nB,4\n")
    campaign = {
        "objectives": "setups",
        "budget": {"evaluations": 100},
        "instances": {"train": "day.csv", "test": "day.csv"},
        "algorithms": {
            "mine": {"use": "mine.py:search", "space": {"late": [False, True]}},
            "late": {"use": "mine.py:search", "fixed": {"late": True}},
        },
        "comparison": {"seeds": 1},
    }
    for goal, late in (("final", True), ("anytime", False)):
        path = write_campaign(tmp_path, campaign, tuning={"runs": 10, "goal": goal})
        done = invoke_json("run", path, "--out", tmp_path / "out")
        assert done["tuned"]["mine"]["late"] == late
    assert [row["algorithm"] for row in done["ranking"]] == ["mine", "late"]
    assert rows_of(tmp_path / "out/report/tables/final-ranking.csv")[0]["algorithm"] == "late"
    anytime = {row["algorithm"]: float(row["anytime"]) for row in rows_of(tmp_path / "out/runs.csv")}
    assert anytime == pytest.approx({"mine": 3, "late": (20 * 8 + 2) / 21})
