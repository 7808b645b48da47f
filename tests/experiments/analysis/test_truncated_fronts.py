"""A front that was cut to the archive's size says so."""

import itertools
import json
from dataclasses import replace

import pytest

from experiments.analysis.verdict import answer
from experiments.planner.summary import print_result
from mmal_core import load_instance, solve
from mmal_core.problems.problem import Problem
from tests.in_process import results_of
from tests.support import SEARCH, planned, write_campaign, write_script
from tuning.targets import sandboxed_run

GOALS = ["setups", "usage_variation"]
CUT = "The front was cut to 3 points, the most that a run keeps: the most crowded were dropped."
CAMPAIGN = {
    "objectives": GOALS,
    "budget": {"evaluations": 2000},
    "instances": {"test": ["level/M2-C"]},
    "algorithms": {"mosa": {}},
    "comparison": {"seeds": 2},
}


@pytest.fixture
def small_archive(monkeypatch):
    monkeypatch.setattr("mmal_core.search.archive.ARCHIVE_SIZE", 3)


def solved():
    return solve("level/M2-C", GOALS, algorithm="mosa", evaluations=2000)


def run_once(folder, algorithm):
    plan = planned(write_campaign(folder, CAMPAIGN, algorithms={"mine": algorithm}))
    return plan.algorithms[0].target.run(plan.test[0], {}, plan.budget, 0)


def test_a_complete_front_is_not_marked_as_truncated(caplog):
    result = solved()
    assert (len(result.solutions) > 3, result.truncated, "truncated" in result.to_dict()) == (True, False, False)
    assert "was cut" not in caplog.text


def test_solve_reports_a_truncated_front_in_the_result_the_log_and_the_summary(small_archive, caplog, capsys):
    result = solved()
    assert (len(result.solutions), result.truncated, result.to_dict()["truncated"]) == (3, True, True)
    assert CUT in caplog.messages
    print_result(Problem(load_instance("level/M2-C"), GOALS), result, None, False, None)
    assert CUT in capsys.readouterr().out


def test_the_answer_counts_the_runs_whose_front_was_cut(small_archive, tmp_path):
    with results_of(write_campaign(tmp_path, CAMPAIGN)) as results:
        assert [run.outcome.notice for run in results.edition.runs()] == [CUT] * 2
        assert "In 2 of 2 runs the front was cut to 3 points" in " ".join(answer(results))


def test_a_full_front_of_an_earlier_release_counts_as_cut(tmp_path):
    (problem,) = planned(write_campaign(tmp_path, CAMPAIGN)).test
    outcome = problem.outcome(solved())
    full, less = (replace(outcome, objectives=json.dumps([[n, -n] for n in range(size)])) for size in (1000, 999))
    assert [problem.is_truncated(each) for each in (full, less, replace(full, proven=True))] == [True, False, False]
    assert problem.is_truncated(replace(less, notice=CUT.replace("3", "1,000")))


def test_a_users_algorithm_keeps_the_truncation_notice_beside_its_own(small_archive, tmp_path, monkeypatch):
    def run_anywhere(*_, listener, cores):
        listener.notices.append("Its own.")
        return solved()

    monkeypatch.setattr(sandboxed_run, "run_algorithm", run_anywhere)  # the sandbox's process has the usual archive
    (tmp_path / "mine.py").write_text(SEARCH)
    assert run_once(tmp_path, {"use": "mine.py:search"}).notice == f"Its own.\n{CUT}"


def test_a_programs_front_is_cut_although_its_last_sequences_add_nothing(tmp_path, monkeypatch):
    front = solved().solutions
    monkeypatch.setattr("mmal_core.search.archive.ARCHIVE_SIZE", 3)
    found = itertools.chain(((each, 1) for each in front[1:]), [(front[0], 1000), (front[0], 2000)])
    lines = (json.dumps({"sequence": each.sequence, "evaluations": at}) for each, at in found)
    write_script(tmp_path / "solver", "\n".join(f"echo '{line}'" for line in lines))
    assert run_once(tmp_path, {"command": "./solver {instance} {seed} {evaluations}"}).notice == CUT
