"""A setting that two contestants share counts once."""

import json
import os

import pandas as pd
import pytest

from experiments.analysis.summaries import standings
from experiments.analysis.verdict import answer, tuning_gains
from experiments.cli.campaign_output import print_outcome
from experiments.export.result_files import write_results
from experiments.report.campaign_report import write_report
from experiments.report.tables import pair_table
from experiments.studies import kit
from tests.in_process import results_of
from tests.support import blocks, rows_of, write_campaign, write_scenario
from tuning import equal_time
from tuning.driver import Status

PLAIN = {
    "objectives": ["usage_variation"],
    "budget": {"evaluations": 300},
    "instances": {"train": ["level/M1-[BD]"], "test": ["level/M2-[B-I]"]},
    "algorithms": {"sa": {}, "quench": {"use": "sa", "fixed": {"temperatures": 2}}, "random": {}},
    "comparison": {"seeds": 2},
}
# Tuning can only keep the default of sa, and `same` states a value that is the default anyway.
DUPLICATED = PLAIN["algorithms"] | {
    "sa": {"space": {"restart": [True]}},
    "quench": PLAIN["algorithms"]["quench"] | {"tune": False},
    "twin": {"use": "random"},
    "same": {"use": "sa", "fixed": {"restart": True}, "tune": False},
}
NUMBERS = ["place", "mean_rank", "deviation", "interval", "wins", "value", "failed", "evaluations"]


def write_duplicated(folder, **changes):
    return write_campaign(folder, PLAIN, algorithms=DUPLICATED, tuning={"runs": 10}, **changes)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    with results_of(write_campaign(tmp_path_factory.mktemp("plain"), PLAIN)) as results:
        yield results


@pytest.fixture(scope="module")
def duplicated(tmp_path_factory):
    with results_of(write_duplicated(tmp_path_factory.mktemp("duplicated"))) as results:
        write_results(results)
        write_report(results)
        yield results


def test_duplicates_change_no_number_of_the_others(plain, duplicated):
    ranked = duplicated.ranking.rename({"sa (default)": "sa"})
    pd.testing.assert_frame_equal(ranked.drop(["twin", "same"])[NUMBERS], plain.ranking[NUMBERS])
    assert duplicated.tests.friedman == plain.tests.friedman
    pd.testing.assert_frame_equal(pair_table(duplicated).replace("sa (default)", "sa"), pair_table(plain))


def test_a_duplicate_has_the_numbers_of_the_first_label(duplicated):
    ranked, tests = duplicated.ranking, duplicated.tests
    for twin, first in (("twin", "random"), ("same", "sa (default)")):
        assert ranked.index.get_loc(twin) == ranked.index.get_loc(first) + 1
        assert list(ranked.loc[twin]) == [twin, *ranked.loc[first].iloc[1:]]
    assert tests.p("same", "twin") == tests.p("sa (default)", "random") < 0.05
    assert (tests.favours("same", "twin"), tests.p("twin", "random")) == (True, 1)


def test_the_files_and_the_kit_keep_the_tuned_runs(duplicated):
    rows = rows_of(duplicated.folder / "runs.csv")
    assert sum((row["algorithm"], row["setting"]) == ("sa", "tuned") for row in rows) == 8 * 2
    assert len((duplicated.folder / "solutions.jsonl").read_text().splitlines()) == len(rows) == 6 * 8 * 2
    assert duplicated.contestants["sa (tuned)"] == ("sa", "tuned")
    assert list(kit.per_instance(duplicated)["sa (tuned)"]) == list(kit.per_instance(duplicated)["sa (default)"])
    assert kit.duel(duplicated, "sa (tuned)", "random").won


def test_a_tuned_contestant_that_equals_its_default_is_left_out_with_the_reason(duplicated, capsys):
    print_outcome(duplicated, Status(0, []), True, None, [], as_json=True)
    printed, page = json.loads(capsys.readouterr().out), (duplicated.folder / "report.html").read_text()
    contestants = standings(duplicated).contestants
    assert [row["setting"] for row in printed["ranking"]] == [item.setting for item in contestants] == ["default"] * 5
    assert {item.name: item.tags.get("same_as") for item in contestants}["twin"] == "random"
    assert "(tuned)" not in page
    kept = "There is no tuned row for sa: tuning kept the default"
    for words in (kept, "twin is the same as random, so the two count once"):
        assert words in printed["answer"]
        assert words in page
    assert tuning_gains(duplicated)[-1] == "Tuning found nothing better than the default of sa."
    assert sum(int(row["contestants"]) for row in rows_of(duplicated.folder / "report/tables/families.csv")) == 3


def test_the_manuals_snippet_gives_the_mean_ranks(duplicated):
    (snippet,) = blocks("results.md", "python")
    exec(snippet.replace("results/demo", os.fspath(duplicated.folder)), names := {})
    ranks = names["D"].rank(axis=1).mean()
    assert sorted(ranks) == sorted(duplicated.ranking.drop(["twin", "same"])["mean_rank"])


def test_duplicates_count_once_at_equal_time(tmp_path, monkeypatch):
    timed = []
    monkeypatch.setattr(equal_time, "usual_seconds", lambda efforts, _: timed.append(len(efforts)) or 1e-4)
    with results_of(write_duplicated(tmp_path, comparison={"seeds": 1, "equal_time": True})) as results:
        equal = results.equal_time
        assert timed == [3] * 8
        assert set(equal.ranking.index) == {"sa (default)", "same", "quench", "random", "twin"}
        assert equal.ranking.drop(["twin", "same"])["mean_rank"].sum() == pytest.approx(1 + 2 + 3)
        assert equal.by_instance.shape == (8, 3)


def test_a_scenario_whose_default_wins_has_one_contestant(tmp_path):
    keys = 'configurationsFile = "starts.txt"\ntestInstancesDir = "Instances"'
    with results_of(write_scenario(tmp_path, 'echo "$6"', keys, {"starts.txt": "x\n1\n"}, runs=12)) as results:
        assert list(results.ranking["setting"]) == ["default"]
        assert "On 3 test instances the best setting's mean cost is 1." in answer(results)
        assert "There is no tuned row for target-runner" in write_report(results).read_text()
