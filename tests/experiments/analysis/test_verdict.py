"""What a campaign's answer says about time and about tuning."""

from dataclasses import replace

import pytest

from experiments.analysis.verdict import answer, format_number, tuning_gains, verdict
from experiments.analysis.winning_command import winning_command
from mmal_core.common.budget import Budget
from tuning.ledger.records import TrialRecord, TuningRun

ORDER = ["sa (tuned)", "quench", "sa (default)", "mine (tuned)", "mine (default)", "slow", "unlucky"]


def ranked(runs, order, **seconds):
    """Return the runs as if the contestants had come in this order, each in a second unless stated."""
    times = runs["algorithm"].map(seconds).fillna(1.0)
    return runs.assign(deviation=runs["contestant"].map(order.index) + 0.0, seconds=times, error=None)


def with_runs(results, runs, at_equal_time=None):
    campaign = results.campaign.model_copy(update={"equal_time": at_equal_time is not None})
    allowed = dict.fromkeys(results.instances, 1.0)
    return replace(results, campaign=campaign, runs=runs, equal_time_runs=at_equal_time, allowed_seconds=allowed)


def answer_text(*arguments):
    return " ".join(answer(with_runs(*arguments)))


def test_run_times_that_differ_by_more_than_half_draw_a_warning(results):
    assert "may differ" not in answer_text(results, ranked(results.runs, ORDER, sa=1.5))
    words = "A run of sa (tuned) takes 1.6 times as long as one of quench, so the order may differ at equal time."
    assert words in answer_text(results, ranked(results.runs, ORDER, sa=1.6))
    assert "A run of slow takes 3.0 times" in answer_text(results, ranked(results.runs, ORDER, slow=3))
    in_seconds = replace(results, campaign=results.campaign.model_copy(update={"budget": Budget(seconds=3)}))
    assert "may differ" not in answer_text(in_seconds, ranked(results.runs, ORDER, slow=3))


def test_a_contestant_that_missed_the_equal_time_is_named(results):
    words = answer_text(results, ranked(results.runs, ORDER), ranked(results.equal_time_runs, ORDER, slow=2))
    assert "far more or less than the time allowed: slow 200%." in words


def duel(runs, wins, pair=("quench", "slow"), **seconds):
    """Return two contestants' runs, of which the first is 2 points better on so many instances, and else 2 worse."""
    runs = ranked(runs[runs["contestant"].isin(pair)], ORDER, **seconds)
    won = runs["instance"].isin(sorted(set(runs["instance"]))[:wins])
    return runs.assign(deviation=1.0 + 2 * (won != (runs["contestant"] == pair[0])))


QUENCH = "quench with temperatures=2 fixed and the rest left as it is"


@pytest.mark.parametrize(
    ("first", "second", "headline", "evidence"),
    [
        (8, None, f"The annealing family wins: use {QUENCH}.", "At equal evaluations, quench leads slow by 2 percent"),
        (8, 8, f"The annealing family wins: use {QUENCH}.", "At equal evaluations, quench leads slow by 2 percent"),
        (8, 3, f"The annealing family wins at equal evaluations: use {QUENCH}.", "At equal evaluations, quench leads"),
        (
            5,
            0,
            "The custom family wins at equal time: use slow with its default setting.",
            "At equal time, slow leads quench by 2 percentage points (significant, p = 0.0078).",
        ),
        (
            5,
            3,
            "The annealing and custom families tie: use quench or slow.",
            "At equal evaluations, quench and slow tie, at 1.75% and 2.25% (not significant, p = 0.73).",
        ),
        (
            8,
            0,
            "The annealing family leads at equal evaluations, and the custom family at equal time: use quench if "
            "evaluations count, and slow if time does.",
            "At equal evaluations, quench leads slow",
        ),
    ],
)
def test_the_verdict_leads_with_the_family_and_the_comparison_that_decides(results, first, second, headline, evidence):
    at_equal_time = None if second is None else duel(results.equal_time_runs, second)
    changed = with_runs(results, duel(results.runs, first), at_equal_time)
    sentences = verdict(changed)
    assert sentences[0] == headline
    assert sentences[1].startswith(evidence)
    assert len(sentences) == 3 + (second is not None)
    assert ("mine.py:forever" in winning_command(changed)) == headline.startswith("The custom family wins")


@pytest.mark.parametrize(
    ("wins", "headline"),
    [(8, f"Use {QUENCH}: it wins."), (5, "It is a tie: use quench or sa (tuned).")],
)
def test_a_family_without_rivals_is_not_named(results, wins, headline):
    assert verdict(with_runs(results, duel(results.runs, wins, ("quench", "sa (tuned)"))))[0] == headline


def test_the_evidence_for_a_tie_is_about_the_contestants_that_tie(results):
    runs = ranked(results.runs[results.runs["contestant"].isin(["sa (tuned)", "quench", "slow"])], ORDER)
    runs.loc[(runs["contestant"] == "slow") & runs["instance"].isin(results.instances[:2]), "deviation"] = -9
    headline, evidence, _ = verdict(with_runs(results, runs))
    assert headline == "The annealing and custom families tie: use sa (tuned) or slow."
    assert evidence.startswith("At equal evaluations, sa (tuned) and slow tie")


def test_failed_runs_decide_a_tie(results):
    runs = duel(results.runs, 5)
    runs.loc[runs.index[runs["contestant"] == "slow"][:1], ["deviation", "error"]] = float("nan"), "failed"
    headline, evidence, _ = verdict(with_runs(results, runs))
    assert headline == f"The annealing family wins: use {QUENCH}."
    assert "while 1 run of slow failed (not significant" in evidence
    assert evidence.endswith("So the failures of slow decide.")


def test_too_few_instances_give_neither_a_win_nor_a_tie(results):
    words = answer_text(results, ranked(results.runs, ORDER), ranked(results.equal_time_runs, ORDER[::-1]))
    assert words.startswith("The annealing family ranks first, on too few instances to be sure: use sa with")
    assert "At equal time, unlucky leads sa (tuned) by 6 percentage points (not significant" in words


def test_contestants_with_equal_results_tie(results):
    tied = ranked(results.runs, ORDER).replace({"deviation": {5.0: 0.0}})
    assert verdict(with_runs(results, tied))[0].startswith("The annealing and custom families tie")


def test_a_winner_that_overran_the_equal_time_does_not_win_there(results):
    words = answer_text(results, duel(results.runs, 8), duel(results.equal_time_runs, 8, quench=7))
    assert "use quench if evaluations count, and slow if time does" in words
    assert "quench 700%. One that took far more cannot win there." in words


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
    words = "Tuning worsened mine from 50% to 100% in the runs that both ended, while 6 runs of mine (tuned) failed"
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
