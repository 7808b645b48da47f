"""What is said of a campaign that differs from the released edition."""

import logging
from contextlib import closing
from dataclasses import replace

import pytest
import yaml

from experiments.running.change_notices import announce_changes
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.instances.bundled import bundled
from mmal_core.problems.objectives.registry import OBJECTIVES
from mmal_core.problems.problem import Problem
from mmal_core.readers.loading import load_instance
from tests.support import RELEASE, ROOT, planned, random_instance, released, write_campaign
from tuning.ledger.ledger import Ledger
from tuning.new_runs import new_runs
from tuning.targets.line_problem import problem_revisions
from tuning.verification import verify

PINNED = yaml.safe_load((RELEASE / "campaign" / "plan.yaml").read_text())
CONDITIONAL = {"low": 1, "high": 200, "when": "width > 1"}
TUNING, COMPARISON = 90, 6  # the runs of one tuning, and of one contestant


@pytest.fixture
def changes(tmp_path):
    """Yield a function that replaces keys of the pinned campaign, and returns the changes and the new runs."""

    def compare(**keys):
        plan = planned(write_campaign(tmp_path, PINNED, **keys)).with_ledger_keys(ledger.jobs)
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
        ({"comparison": {"seeds": 2, "equal_time": False, "ablation": False}}, [], 0),
        ({"seed": 4}, ["seed: was 3, now 4"], 312),
        ({"budget": {"evaluations": 700}}, ["budget.evaluations: was 600, now 700"], 312),
        ({"tuning": {"runs": 100, "batch": 4}}, ["tuning.runs: was 90, now 100"], 3 * (100 + COMPARISON)),
        (
            {"tuning": None},
            [
                'tuning: was {"batch": 4, "deterministic": false, "goal": "final", "runs": 90, "sampler": "auto"}, '
                "now not given"
            ],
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
                "algorithms.mine.space.width: was 1 to 40 (log), now 1 to 9",
            ],
            TUNING + COMPARISON,
        ),
        (
            algorithm("mine", space=PINNED["algorithms"]["mine"]["space"] | {"patience": CONDITIONAL}),
            ['algorithms.mine.space.patience.condition: was null, now "width > 1"'],
            TUNING + COMPARISON,
        ),
        (
            {"objectives": ["setups", "rate_variation"]},
            ['objectives: were ["setups", "usage_variation"], now ["setups", "rate_variation"]'],
            312,
        ),
    ],
)
def test_a_changed_campaign_lists_its_changes_and_counts_its_new_runs(keys, lines, runs, changes):
    assert changes(**keys) == (lines, runs)


def test_equal_time_and_ablation_are_changes_that_keep_the_tunings(changes):
    (line,), runs = changes(comparison={"seeds": 2, "equal_time": True})
    assert (line, runs) == ("comparison.equal_time: was false, now true", 7 * 3 * (2 + 9))
    (line,), runs = changes(comparison={"seeds": 2, "ablation": True})
    assert line == "comparison.ablation: was false, now true"
    assert 0 < runs < 3 * 30 * COMPARISON


def test_only_problems_of_an_unusual_scale_or_of_many_objectives_have_new_keys():
    def revised(instance, goals=None):
        instance = load_instance(instance) if isinstance(instance, str) else instance
        return set(problem_revisions(Problem(instance, goals or instance.objectives))) - set(OBJECTIVES)

    assert not any(revised(name) for name in bundled() if load_instance(name).objectives)
    assert not revised("stoppage/PL4", {"stoppage_cost": 0.01, "setups": 1000})
    assert revised("stoppage/PL4", {"stoppage_cost": 1e-9}) == {"tolerances for very small or large numbers"}
    assert revised(random_instance(1), tuple(OBJECTIVES)[:7]) == {"approximations of the hypervolume"}


def test_an_edited_instance_or_source_file_is_a_change(changes, tmp_path):
    (tmp_path / "day.csv").write_text("model,demand\nVan,7\nPickup,6\n")
    assert changes() == (["instances.test: other content in day"], 14)
    (tmp_path / "my_search.py").write_text((tmp_path / "my_search.py").read_text() + "# more\n")
    assert changes()[0][1:] == ["algorithms.mine: other content in my_search.py"]


def test_a_renamed_source_file_hides_no_other_change(changes, tmp_path):
    (tmp_path / "my_search.py").rename(tmp_path / "renamed.py")
    lines, _ = changes(**algorithm("mine", use="renamed.py:search", time_limit=9, space={"width": [1, 2]}))
    places = [line.split(":")[0].removeprefix("algorithms.mine.") for line in lines]
    assert places == ["use", "time_limit", "space", "space.width"]


def test_the_same_instance_from_another_file_is_no_change(changes):
    assert changes(**instances(str(ROOT / "mmal_core/data/level/M2-A.json"), "level/M2-C", "day.csv")) == ([], 0)


def test_a_raised_revision_of_an_algorithm_is_a_change(changes, tmp_path, monkeypatch):
    monkeypatch.setitem(ALGORITHMS, "nsga2", replace(ALGORITHMS["nsga2"], revision=2))
    assert changes() == (["the algorithm nsga2 has changed in mmal, from revision 1 to revision 2"], 102)
    lines, _ = changes(algorithms={"renamed": PINNED["algorithms"]["wide"]})
    assert lines[0].startswith("the algorithm nsga2 has changed")


def test_a_raised_revision_of_an_objective_is_a_change_and_supersedes_its_jobs(changes, tmp_path, monkeypatch):
    monkeypatch.setitem(OBJECTIVES, "setups", replace(OBJECTIVES["setups"], revision=2))
    assert changes() == (["the objective setups has changed in mmal, from revision 1 to revision 2"], 312)
    with closing(Ledger(tmp_path / "finished")) as ledger:
        found = verify(ledger, None)
    assert (found.superseded, found.rerun) == (308, 0)


def test_a_raised_revision_that_the_campaign_does_not_use_is_no_change(changes, monkeypatch):
    monkeypatch.setitem(OBJECTIVES, "delay", replace(OBJECTIVES["delay"], revision=2))
    monkeypatch.setitem(ALGORITHMS, "auto", replace(ALGORITHMS["auto"], revision=9, search=None))  # so no pilot can run
    assert changes() == ([], 0)


def test_a_raised_revision_is_announced_for_an_unfinished_folder(tmp_path, monkeypatch, caplog):
    monkeypatch.setitem(ALGORITHMS, "random", replace(ALGORITHMS["random"], revision=2))
    with closing(Ledger(released(tmp_path, "killed"))) as ledger, caplog.at_level(logging.INFO):
        assert announce_changes(planned(tmp_path / "plan.yaml").with_ledger_keys(ledger.jobs), ledger) == []
    assert "random has changed in mmal, from revision 1 to revision 2" in caplog.text
    assert "That costs at most the work of 147 new runs." in caplog.text
