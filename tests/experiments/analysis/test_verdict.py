"""What a campaign's answer says about time and about tuning."""

from dataclasses import replace

import pytest

from experiments.analysis.verdict import answer, format_number, tuning_gains
from mmal_core.common.budget import Budget
from tuning.ledger.records import TrialRecord, TuningRun

ORDER = ["sa (tuned)", "quench", "sa (default)", "mine (tuned)", "mine (default)", "slow", "unlucky"]


def ranked(runs, order, **seconds):
    """Return the runs as if the contestants had come in this order, each in a second unless stated."""
    times = runs["algorithm"].map(seconds).fillna(1.0)
    return runs.assign(deviation=runs["contestant"].map(order.index) + 0.0, seconds=times, error=None)


def answer_text(results, runs, at_equal_time=None):
    campaign = results.campaign.model_copy(update={"equal_time": at_equal_time is not None})
    allowed = dict.fromkeys(results.instances, 1.0)
    changed = replace(results, campaign=campaign, runs=runs, equal_time_runs=at_equal_time, allowed_seconds=allowed)
    return " ".join(answer(changed))


def test_run_times_that_differ_by_more_than_half_draw_a_warning(results):
    assert "equal time" not in answer_text(results, ranked(results.runs, ORDER, sa=1.5))
    words = "A run of sa (tuned) takes 1.6 times as long as one of quench, so the order may differ at equal time."
    assert words in answer_text(results, ranked(results.runs, ORDER, sa=1.6))
    assert "A run of slow takes 3.0 times" in answer_text(results, ranked(results.runs, ORDER, slow=3))
    in_seconds = replace(results, campaign=results.campaign.model_copy(update={"budget": Budget(seconds=3)}))
    assert "equal time" not in answer_text(in_seconds, ranked(results.runs, ORDER, slow=3))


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
def test_the_answer_says_whether_equal_evaluations_and_equal_time_agree(results, order, sentences):
    words = answer_text(results, ranked(results.runs, ORDER), ranked(results.equal_time_runs, order))
    assert all(sentence in words for sentence in sentences), words
    assert "far more or less" not in words


def test_a_contestant_that_missed_the_equal_time_is_named(results):
    words = answer_text(results, ranked(results.runs, ORDER), ranked(results.equal_time_runs, ORDER, slow=2))
    assert "far more or less than the time allowed: slow 200%." in words


def test_a_winner_that_overran_the_equal_time_does_not_win_there(results):
    words = answer_text(results, ranked(results.runs, ORDER), ranked(results.equal_time_runs, ORDER, sa=7))
    assert "If time does, use quench" in words
    assert "disagree: sa (tuned) did not keep to the equal time, and of those that did, quench comes first" in words


@pytest.mark.parametrize(("wins", "advice"), [(8, "use slow with"), (5, "slow is ahead, but not significantly.")])
def test_only_a_significant_lead_at_equal_time_is_a_recommendation(results, wins, advice):
    two = ["quench", "slow"]
    first, second = (
        ranked(runs[runs["contestant"].isin(two)], two) for runs in (results.runs, results.equal_time_runs)
    )
    second.loc[(second["contestant"] == "slow") & second["instance"].isin(results.instances[:wins]), "deviation"] = -1
    assert f"if evaluations count. If time does, {advice}" in answer_text(results, first, second)


def test_the_two_comparisons_agree_if_they_share_one_of_several_winners(results):
    tied = ranked(results.runs, ORDER).replace({"deviation": {1.0: 0.0}})
    for order in (ORDER, [ORDER[1], ORDER[0], *ORDER[2:]]):
        words = answer_text(results, tied, ranked(results.equal_time_runs, order))
        assert f"agree on the winner, {order[0]}," in words
        assert "If time does" not in words


@pytest.mark.parametrize(("seconds", "warned"), [(0.002, True), (0.02, False)])
def test_runs_that_are_too_short_to_time_draw_a_warning(results, seconds, warned):
    changed = replace(results, allowed_seconds=dict.fromkeys(results.instances, seconds))
    assert ("too short to time well" in " ".join(answer(changed))) == warned


def test_failing_on_the_hard_instances_is_no_gain_from_tuning(results):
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
def test_the_answer_says_when_all_settings_tied(results, monkeypatch, runs, tied):
    rows = ([TuningRun(block, "PS1", value) for block, value in row.items()] for row in runs)
    trials = [TrialRecord("sa", number, 1, "dropped", 0.0, {}, row) for number, row in enumerate(rows)]
    monkeypatch.setattr(results.edition, "trials", lambda _: iter(trials))
    assert ("All 3 settings that were tried for sa tied" in " ".join(tuning_gains(results))) == tied


def test_a_deviation_is_never_written_with_an_exponent_in_the_thousands():
    assert [format_number(value) for value in (0.14848, 97.67, 999.7, 5218.24)] == ["0.148", "97.7", "1,000", "5,218"]
