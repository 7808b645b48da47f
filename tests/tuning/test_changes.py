"""What is said of a campaign that differs from the released edition."""

import logging
from contextlib import closing
from dataclasses import replace

import pytest
import yaml

from experiments.campaign.notices import announce_changes
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.problems.objectives.registry import OBJECTIVES
from tests.support import RELEASE, ROOT, planned, released, write_campaign
from tuning.changes import new_runs
from tuning.ledger.ledger import Ledger
from tuning.verification import verify

PINNED = yaml.safe_load((RELEASE / "campaign" / "plan.yaml").read_text())
TUNING, COMPARISON = 90, 6  # the runs of one tuning, and of one contestant


@pytest.fixture
def changes(tmp_path):
    """The changes and the new runs of the pinned campaign, with these keys replaced."""

    def compare(**keys):
        plan = planned(write_campaign(tmp_path, PINNED, **keys)).within(ledger.jobs)
        return announce_changes(plan, ledger), new_runs(plan, ledger)[0]

    with closing(Ledger(released(tmp_path, "finished"))) as ledger:
        yield compare


def algorithm(label, **keys):
    return {"algorithms": PINNED["algorithms"] | {label: PINNED["algorithms"].get(label, {}) | keys}}


def instances(*test):
    return {"instances": PINNED["instances"] | {"test": list(test)}}


@pytest.mark.parametrize(
    ("keys", "lines", "runs"),
    [
        ({}, [], 0),
        ({"algorithms": dict(reversed(PINNED["algorithms"].items()))}, [], 0),
        ({"instances": PINNED["instances"] | {"train": PINNED["instances"]["train"][::-1]}}, [], 0),
        (algorithm("mosa", fixed={"start": "random"}), [], 0),
        ({"name": "other"}, ['name: was "pinned", now "other"'], 0),
        ({"comparison": {"seeds": 3}}, ["comparison.seeds: was 2, now 3"], 21),
        ({"seed": 4}, ["seed: was 3, now 4"], 312),
        ({"budget": {"evaluations": 700}}, ["budget.evaluations: was 600, now 700"], 312),
        ({"tuning": {"runs": 100, "batch": 4}}, ["tuning.runs: was 90, now 100"], 3 * (100 + COMPARISON)),
        (
            {"tuning": None},
            ['tuning: was {"batch": 4, "repeats": null, "runs": 90, "sampler": "tpe"}, now not given'],
            0,
        ),
        (instances("level/M2-[AE]"), ["instances.test: added M2-E", "instances.test: removed M2-C, day"], 14),
        (algorithm("edd"), ["algorithms: added edd"], 3),
        (algorithm("random", use="edd"), ['algorithms.random.use: was "random", now "edd"'], 3),
        (algorithm("mine", time_limit=5), ["algorithms.mine.time_limit: was 60.0, now 5.0"], TUNING + 2 * COMPARISON),
        (
            algorithm("wide", fixed={"crossover_rate": 0.6}),
            ["algorithms.wide.crossover_rate: was 0.7, now 0.6"],
            TUNING + 2 * COMPARISON,
        ),
        (
            algorithm("mine", space={"width": {"low": 1, "high": 9}}),
            [
                "algorithms.mine.space: removed patience",
                "algorithms.mine.space.width: was 1 to 40 (integer, log), now 1 to 9 (integer)",
            ],
            TUNING + COMPARISON,
        ),
        (
            {"objectives": ["setups", "rate_variation"]},
            ['objectives: were ["setups", "usage_variation"], now ["setups", "rate_variation"]'],
            312,
        ),
    ],
)
def test_what_differs_and_what_it_costs(keys, lines, runs, changes):
    assert changes(**keys) == (lines, runs)


def test_edited_files(changes, tmp_path):
    (tmp_path / "day.csv").write_text("model,demand\nVan,7\nPickup,6\n")
    assert changes() == (["instances.test: other content in day"], 14)
    (tmp_path / "my_search.py").write_text((tmp_path / "my_search.py").read_text() + "# more\n")
    assert changes()[0][1:] == ["algorithms.mine: other content in my_search.py"]


def test_another_file_hides_no_other_change(changes, tmp_path):
    (tmp_path / "my_search.py").rename(tmp_path / "renamed.py")
    lines, _ = changes(**algorithm("mine", use="renamed.py:search", time_limit=9, space={"width": [1, 2]}))
    places = [line.split(":")[0].removeprefix("algorithms.mine.") for line in lines]
    assert places == ["use", "time_limit", "space", "space.width"]


def test_the_same_instance_from_another_file_is_no_change(changes):
    assert changes(**instances(str(ROOT / "mmal_core/data/level/M2-A.json"), "level/M2-C", "day.csv")) == ([], 0)


def test_a_raised_revision_of_an_algorithm(changes, tmp_path, monkeypatch):
    monkeypatch.setitem(ALGORITHMS, "nsga2", replace(ALGORITHMS["nsga2"], revision=2))
    assert changes() == (["the algorithm nsga2 has changed in mmal, from revision 1 to revision 2"], 102)
    lines, _ = changes(algorithms={"renamed": PINNED["algorithms"]["wide"]})
    assert lines[0].startswith("the algorithm nsga2 has changed")


def test_a_raised_revision_of_an_objective(changes, tmp_path, monkeypatch):
    monkeypatch.setitem(OBJECTIVES, "setups", replace(OBJECTIVES["setups"], revision=2))
    assert changes() == (["the objective setups has changed in mmal, from revision 1 to revision 2"], 312)
    with closing(Ledger(tmp_path / "finished")) as ledger:
        found = verify(ledger, None)
    assert (found.superseded, found.rerun) == (308, 0)


def test_a_raised_revision_that_the_campaign_does_not_use_is_no_change(changes, monkeypatch):
    monkeypatch.setitem(OBJECTIVES, "delay", replace(OBJECTIVES["delay"], revision=2))
    monkeypatch.setitem(ALGORITHMS, "auto", replace(ALGORITHMS["auto"], revision=9, search=None))  # so no pilot can run
    assert changes() == ([], 0)


def test_an_unfinished_folder_hears_of_a_revision_too(tmp_path, monkeypatch, caplog):
    monkeypatch.setitem(ALGORITHMS, "random", replace(ALGORITHMS["random"], revision=2))
    with closing(Ledger(released(tmp_path, "killed"))) as ledger, caplog.at_level(logging.INFO):
        assert announce_changes(planned(tmp_path / "plan.yaml").within(ledger.jobs), ledger) == []
    assert "random has changed in mmal, from revision 1 to revision 2" in caplog.text
    assert "That costs at most 147 new runs." in caplog.text
