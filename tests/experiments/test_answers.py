"""What the answer says of time, and of fixed values."""

import shutil
from contextlib import closing
from dataclasses import replace

import pandas as pd
import pytest

from experiments.analysis.convergence import convergence, curves
from experiments.analysis.results import _proven, load_results
from experiments.analysis.verdict import answer, in_short, tuning_gains
from experiments.report.tables import printed, ranking_table
from mmal_core.common.budget import Budget
from tests.support import REVIEWED, SMALL, assert_mirrored_once, mmal, mmal_json, query, rows_of, write_campaign
from tuning.ledger.ledger import Ledger
from tuning.ledger.records import TrialRecord

ORDER = ["sa (tuned)", "quench", "sa (default)", "mine (tuned)", "mine (default)", "slow", "unlucky"]


@pytest.fixture
def results(reviewed):
    """The tests make up the contestants' runs, so none counts as another's duplicate."""
    with closing(Ledger(reviewed)) as ledger:
        yield replace(load_results(ledger.edition(), reviewed), duplicates={})


def ranked(runs, order, **seconds):
    """The same runs as if the contestants had come in this order, each in a second unless stated."""
    times = runs["algorithm"].map(seconds).fillna(1.0)
    return runs.assign(deviation=runs["contestant"].map(order.index) + 0.0, seconds=times, error=None)


def said(results, runs, at_equal_time=None):
    campaign = results.campaign.model_copy(update={"equal_time": at_equal_time is not None})
    allowed = dict.fromkeys(results.instances, 1.0)
    changed = replace(results, campaign=campaign, runs=runs, equal_time_runs=at_equal_time, allowed_seconds=allowed)
    return " ".join(answer(changed))


def test_times_that_differ_by_more_than_half_are_a_warning(results):
    assert "equal time" not in said(results, ranked(results.runs, ORDER, sa=1.5))
    words = "A run of sa (tuned) takes 1.6 times as long as one of quench, so the order may differ at equal time."
    assert words in said(results, ranked(results.runs, ORDER, sa=1.6))
    assert "A run of slow takes 3.0 times" in said(results, ranked(results.runs, ORDER, slow=3))
    in_seconds = replace(results, campaign=results.campaign.model_copy(update={"budget": Budget(seconds=3)}))
    assert "equal time" not in said(in_seconds, ranked(results.runs, ORDER, slow=3))


@pytest.mark.parametrize(
    ("order", "sentences"),
    [
        (ORDER, ["agree: at equal time the order is the same"]),
        ([ORDER[0], *ORDER[:0:-1]], ["agree on the winner, sa (tuned), but"]),
        (
            ORDER[::-1],
            [
                "if evaluations count. If time does, unlucky is ahead",
                "disagree: at equal time unlucky comes first, and sa (tuned) has place 7",
                "better of the two on 8 of the instances and the worse on 0",
            ],
        ),
    ],
)
def test_the_answer_says_whether_the_comparisons_agree(results, order, sentences):
    words = said(results, ranked(results.runs, ORDER), ranked(results.equal_time_runs, order))
    assert all(sentence in words for sentence in sentences), words
    assert "far more or less" not in words


def test_one_that_missed_the_equal_time_is_named(results):
    words = said(results, ranked(results.runs, ORDER), ranked(results.equal_time_runs, ORDER, slow=2))
    assert "far more or less than the time allowed: slow 200%." in words


def test_a_winner_that_overran_the_equal_time_does_not_win_there(results):
    words = said(results, ranked(results.runs, ORDER), ranked(results.equal_time_runs, ORDER, sa=7))
    assert "If time does, use quench" in words
    assert "disagree: sa (tuned) did not keep to the equal time, and of those that did, quench comes first" in words


@pytest.mark.parametrize(("wins", "advice"), [(8, "use slow with"), (5, "slow is ahead, but not significantly.")])
def test_only_a_significant_lead_at_equal_time_is_a_recommendation(results, wins, advice):
    two = ["quench", "slow"]
    first, second = (
        ranked(runs[runs["contestant"].isin(two)], two) for runs in (results.runs, results.equal_time_runs)
    )
    second.loc[(second["contestant"] == "slow") & second["instance"].isin(results.instances[:wins]), "deviation"] = -1
    assert f"if evaluations count. If time does, {advice}" in said(results, first, second)


def test_one_of_several_winners_is_enough_to_agree(results):
    tied = ranked(results.runs, ORDER).replace({"deviation": {1.0: 0.0}})
    for order in (ORDER, [ORDER[1], ORDER[0], *ORDER[2:]]):
        words = said(results, tied, ranked(results.equal_time_runs, order))
        assert f"agree on the winner, {order[0]}," in words
        assert "If time does" not in words


@pytest.mark.parametrize(("seconds", "warned"), [(0.002, True), (0.02, False)])
def test_runs_that_are_too_short_to_time_are_called_so(results, seconds, warned):
    changed = replace(results, allowed_seconds=dict.fromkeys(results.instances, seconds))
    assert ("too short to time well" in " ".join(answer(changed))) == warned


def test_failing_on_the_hard_instances_is_no_gain(results):
    runs = ranked(results.runs, ORDER)
    default, tuned = (runs["contestant"] == f"mine ({setting})" for setting in ("default", "tuned"))
    hard = runs["instance"].isin(results.instances[:2])
    runs.loc[default, "deviation"], runs.loc[tuned, "deviation"] = 50, 100
    runs.loc[default & hard, "deviation"] = 900
    runs.loc[tuned & hard, ["deviation", "error"]] = float("nan"), "failed"
    words = "Tuning worsened mine from 50% to 100% in the runs that both ended, while 6 of mine (tuned) failed"
    assert words in " ".join(tuning_gains(replace(results, runs=runs)))


@pytest.mark.parametrize(
    ("runs", "tied"),
    [
        ([{0: 5.0, 1: None}, {0: 5.0, 1: None}, {2: 7.0}], True),
        ([{0: 5.0, 1: 6.0}, {0: 5.0}, {1: 7.0}], False),
        ([{0: None}, {0: 5.0}, {0: 5.0}], False),
        ([{0: None}, {0: None}, {1: 5.0}], False),
    ],
    ids=["equal", "one differs", "one fails", "only failures meet"],
)
def test_it_says_when_all_settings_tied(results, monkeypatch, runs, tied):
    rows = ([(block, "PS1", value) for block, value in row.items()] for row in runs)
    trials = [TrialRecord("sa", number, 1, "dropped", 0.0, {}, row) for number, row in enumerate(rows)]
    monkeypatch.setattr(results.edition, "trials", lambda _: iter(trials))
    assert ("All 3 settings that were tried for sa tied" in " ".join(tuning_gains(results))) == tied


def test_a_proof_that_another_run_beats_is_dropped():
    runs = pd.DataFrame({"instance": list("aabb"), "value": [5.0, 4.0, 7.0, 8.0], "proven": [1, 0, 1, 0]})
    assert (_proven(runs, maximised=False), _proven(runs, maximised=True)) == ({"b": 7}, {"a": 5})


def test_the_terminal_and_the_report_say_it_and_show_what_was_fixed(reviewed):
    terminal, page = (reviewed.parent / "stdout.txt").read_text(), (reviewed / "report.html").read_text()
    for words in ("may differ at equal time", "The two comparisons", "temperatures=2", "no tuned row for sa"):
        assert words in terminal
        assert words in page
    assert "mean rank  seconds" in terminal
    assert "sa (default)" not in terminal + page
    assert "<td>sa (cooling_rate=0.8)</td>" in page
    stored = {
        (row["algorithm"], row["setting"], row["fixed"]) for row in rows_of(reviewed / "report/tables/ranking.csv")
    }
    assert {
        ("quench", "default", "temperatures=2"),
        ("sa", "default", "cooling_rate=0.8"),
        ("slow", "default", ""),
    } < stored
    assert "sa (cooling_rate=0.8)" in {run.info.run_name for run in assert_mirrored_once(reviewed)}


def test_a_tuned_setting_shows_what_was_fixed(results):
    assert "tuned, with cooling_rate=0.8" in list(printed(ranking_table(results), results)["setting"])


def test_both_kinds_of_convergence_end_at_the_rankings_deviation(results):
    for against in ("evaluations", "seconds"):
        means = convergence(results, against).groupby("contestant").mean().loc[results.ranking.index]
        ends, ranks = means.iloc[:, -1], results.ranking["deviation"]
        assert list(ends.drop("unlucky")) == pytest.approx(list(ranks.drop("unlucky")))
        worst = dict.fromkeys(results.instances, 0)
        for run, curve in curves(results):
            worst[run.instance] = max(worst[run.instance], curve["deviation"][0])
        runs = results.runs[results.runs["contestant"] == "unlucky"]
        assert runs["error"].notna().any()
        assert ends["unlucky"] == pytest.approx(runs["deviation"].fillna(runs["instance"].map(worst)).mean())
        assert (means.diff(axis=1).iloc[:, 1:] <= 1e-9).all(axis=None)
        assert means.loc["slow"].iloc[0] > means.loc["slow"].iloc[-1]


@pytest.mark.slow
def test_budgets_at_equal_time_are_measured_once(reviewed, tmp_path):
    out = shutil.copytree(reviewed, tmp_path / "out")
    shutil.copy(reviewed.parent / "mine.py", tmp_path)
    before, measured = pd.read_csv(out / "report/data/equal_time_runs.csv"), "SELECT * FROM measurements"
    budgets = before.groupby("algorithm")["budget"].median()
    assert budgets["slow"] < budgets["quench"]
    assert (before["evaluations"].fillna(0) <= before["budget"]).all()
    assert mmal_json("run", write_campaign(tmp_path, REVIEWED), "--out", out)["computed"] == 0
    assert query(out / "ledger.db", measured) == query(reviewed / "ledger.db", measured)

    more = write_campaign(tmp_path, REVIEWED, algorithms=REVIEWED["algorithms"] | {"random": {}})
    most = mmal_json("run", more, "--out", out, "--dry-run")["new_runs"]
    done = mmal_json("run", more, "--out", out)
    assert 8 * 3 <= done["computed"] <= most
    assert len(done["equal_time"]) == 7
    after = pd.read_csv(out / "report/data/equal_time_runs.csv").query("algorithm != 'random'")
    pd.testing.assert_frame_equal(
        *(table.drop(columns="deviation").reset_index(drop=True) for table in (before, after))
    )
    assert ": 0 differ" in mmal("verify", out, "--sample", 150).stdout


def test_the_estimate_counts_a_stated_time(tmp_path):
    changes = {"algorithms": {"random": {}}, "tuning": None, "comparison": {"seeds": 1, "equal_time": 100}}
    campaign = write_campaign(tmp_path, SMALL, **changes)
    estimate = mmal_json("run", campaign, "--out", tmp_path / "out", "--dry-run", "--workers", 1)
    assert estimate["runs"] == 2 * (1 + 1 + 9)
    assert estimate["seconds"] >= 2 * (1 + 9) * 100


def test_a_deviation_is_never_written_with_an_exponent_in_the_thousands():
    assert [in_short(value) for value in (0.14848, 97.67, 999.7, 5218.24)] == ["0.148", "97.7", "1,000", "5,218"]
