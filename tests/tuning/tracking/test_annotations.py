"""Telling what people wrote on a run from what mmal did."""

import pytest

from tuning.tracking.annotations import NAME, NOTE, added_artifacts, added_tags, join_notes, subject
from tuning.tracking.client_writer import run_tags
from tuning.tracking.content import RunContent

CONTESTANT = {"phase": "contestant", "algorithm": "sa", "family": "annealing", "setting": "tuned"}
CONTENT = RunContent("key", "sa (tuned)", 0, CONTESTANT | {NOTE: "Links."}, {}, {}, artifacts={"a.html": ""})
LINK = "[its runs](#/experiments/1/runs?workflowType=machine_learning&viewStateShareKey=mmal-2105eba990f8)"


@pytest.mark.parametrize(
    ("edit", "added"),
    [
        ({}, {}),
        ({NOTE: ""}, {}),
        ({NOTE: "Mine."}, {NOTE: "Mine."}),
        ({NOTE: "Links. Mine."}, {NOTE: "Mine."}),
        ({NOTE: "Mine.\nLinks."}, {NOTE: "Mine."}),
        ({NOTE: "Links, edited."}, {NOTE: "Links, edited."}),
        ({"status": "approved", "family": "mine"}, {"status": "approved", "family": "mine"}),
        ({NAME: "sa (the best)"}, {NAME: "sa (the best)"}),
        ({"mlflow.user": "a server's"}, {}),
    ],
)
def test_whatever_differs_from_the_record_is_a_persons(edit, added):
    assert added_tags(run_tags(CONTENT) | edit) == added


@pytest.mark.parametrize(
    ("edit", "added"),
    [
        ({}, {}),
        ({NOTE: f"Tuning kept this setting, so there is no tuned contestant. See {LINK}, {LINK}."}, {}),
        ({NOTE: f"See {LINK}.\n\nSee [mine](#/x)."}, {NOTE: "See [mine](#/x)."}),
        ({NAME: "sa (heat=2)", "fixed": "heat=2"}, {}),
        ({NAME: "sa (the best)", "status": "approved"}, {NAME: "sa (the best)", "status": "approved"}),
    ],
)
def test_a_run_of_release_0_2_has_no_record_and_is_told_apart_too(edit, added):
    assert added_tags(CONTESTANT | {NAME: "sa (tuned)", NOTE: f"See {LINK}."} | edit) == added


def test_artifacts_that_mmal_did_not_write_are_a_persons():
    assert added_artifacts(run_tags(CONTENT), ["a.html", "a-html", "mine.png"]) == ["a-html", "mine.png"]


def test_a_persons_note_is_whole_even_if_mmals_no_longer_fits():
    stored = run_tags(CONTENT)
    assert run_tags(CONTENT, stored | {NOTE: "Mine."})[NOTE] == "Links.\n\nMine."
    assert run_tags(CONTENT, stored | {NOTE: "x" * 8000})[NOTE] == "x" * 8000


def test_joined_notes_repeat_no_paragraph_and_lose_no_word():
    assert join_notes("ok", "", "look", "one", "one\n\ntwo", "ok") == "ok\n\nlook\n\none\n\ntwo"


def test_a_trial_stands_for_its_setting_and_a_contestant_for_whatever_it_has():
    trial = {"phase": "tuning", "algorithm": "sa"}
    assert subject(trial, {"heat": "1"}) != subject(trial, {"heat": "2"})
    assert subject(CONTESTANT, {"heat": "1"}) == subject(CONTESTANT | {"instance": "a tag of mine"}, {"heat": "2"})
