"""A result changes only with a revision."""

from dataclasses import replace

import pytest

from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.problems.objectives.registry import OBJECTIVES
from tests.golden import OWN, compare


@pytest.mark.parametrize("name", [*ALGORITHMS, OWN])
def test_results_are_those_recorded_for_their_revisions(name):
    changed, new = compare(name)
    assert not changed, "Undo the change, or raise the revision of the algorithm or objective."
    assert not new, "Record them with: python -m tests.golden"


def test_the_papers_algorithms_keep_their_results():
    assert {name for name, algorithm in ALGORITHMS.items() if algorithm.revision != 1} <= {"auto"}


def test_a_changed_algorithm_is_noticed_until_its_revision_is_raised(monkeypatch):
    monkeypatch.setitem(ALGORITHMS, "edd", replace(ALGORITHMS["edd"], search=ALGORITHMS["ding_cheng"].search))
    changed, new = compare("edd")
    assert (len(changed) > 10, new) == (True, [])
    monkeypatch.setitem(ALGORITHMS, "edd", replace(ALGORITHMS["edd"], revision=99))
    changed, new = compare("edd")
    assert (changed, new[0]["revisions"]["edd"]) == ([], 99)


def test_a_changed_objective_is_noticed_until_its_revision_is_raised(monkeypatch):
    monkeypatch.setitem(OBJECTIVES, "workload", replace(OBJECTIVES["workload"], build=OBJECTIVES["setups"].build))
    (changed,), new = compare("edd")
    assert ('"workload"' in changed, new) == (True, [])
    monkeypatch.setitem(OBJECTIVES, "workload", replace(OBJECTIVES["workload"], revision=99))
    changed, (new,) = compare("edd")
    assert (changed, new["revisions"]) == ([], {"workload": 99})
