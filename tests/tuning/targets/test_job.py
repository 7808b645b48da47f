"""A job's key, its seed and its record in the ledger."""

from contextlib import closing
from dataclasses import replace

import pytest

from experiments.campaign.spec import BUNDLED
from mmal_core import load_instance
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.common.budget import Budget
from mmal_core.results.pareto import Frame
from mmal_core.user_code.files.bundle import Bundle
from tests.support import line_of, planned
from tuning.ledger.jobs import JobRecord
from tuning.ledger.ledger import Ledger
from tuning.targets.built_in import BuiltIn
from tuning.targets.function import Function
from tuning.targets.job import Job, derive_seed, extended_key, target_digest
from tuning.targets.line_problem import LineProblem

PROBLEM = LineProblem("M1-B", load_instance("level/M1-B"), ("usage_variation",), {"usage_variation": 1})
JOB = Job(PROBLEM, BuiltIn("sa"), "sa's key", {"move": "swap"}, Budget(evaluations=100), 4)
SOURCE = "def f(problem, rng):\n    problem.evaluate(problem.units)  # é\n".encode()
USER_FUNCTION = Function(Bundle("a.py:f", {"a.py": SOURCE}), 60.0)


def test_empty_details_at_the_end_leave_a_key_as_it_is():
    assert extended_key("key", {}, 0) == "key"
    assert extended_key("key", {"a": 2}, 0) == extended_key("key", {"a": 2}) != extended_key("key", {}, {"a": 2})


@pytest.mark.parametrize(
    "change",
    [
        {"problem": replace(PROBLEM, instance=line_of(A=15, B=2, C=1, D=1, E=2))},
        {"problem": replace(PROBLEM, goals=("setups",))},
        {"problem": replace(PROBLEM, revisions={"usage_variation": 2})},
        {"problem": replace(PROBLEM, frame=Frame((0.0,), (1.0,)))},
        {"target_key": "another"},
        {"setting": {"move": "insert"}},
        {"budget": Budget(evaluations=101)},
        {"seed": 5},
    ],
)
def test_whatever_can_change_a_result_changes_the_jobs_key(change):
    assert replace(JOB, **change).key != JOB.key


def test_the_name_of_a_problem_does_not_change_the_jobs_key():
    assert replace(JOB, problem=replace(PROBLEM, name="b", instance=line_of(A=15, B=2, C=1, D=1, E=1))).key == JOB.key


def test_targets_differ_by_name_revision_source_and_time_limit(monkeypatch):
    edited = replace(USER_FUNCTION, bundle=Bundle("a.py:f", {"a.py": SOURCE + b"# more"}))
    targets = [BuiltIn("sa"), BuiltIn("ga"), USER_FUNCTION, edited, replace(USER_FUNCTION, time_limit=9.0)]
    digests = [target_digest(target.identity, target.files) for target in targets]
    monkeypatch.setitem(ALGORITHMS, "sa", replace(ALGORITHMS["sa"], revision=2))
    assert len({*digests, target_digest(BuiltIn("sa").identity, {})}) == 6


def test_no_seed_serves_both_tuning_and_comparison():
    tuning, comparison = ({derive_seed(1, phase, "key", n) for n in range(500)} for phase in ("tuning", "comparison"))
    assert len(tuning) == len(comparison) == 500
    assert not tuning & comparison


@pytest.mark.parametrize("job", [JOB, replace(JOB, target=USER_FUNCTION, setting={})], ids=["built-in", "function"])
def test_a_job_is_read_from_the_ledger_as_it_was_recorded(job, tmp_path):
    outcome = job.run()
    assert outcome.value > 0
    with closing(Ledger(tmp_path, write=True)) as ledger:
        ledger.begin(planned(BUNDLED["demo"]).record, [PROBLEM], {job.target_key: job.target}, {"mmal": "now"})
        assert ledger.jobs.is_empty()
        ledger.jobs.record([(job, outcome)])
    with closing(Ledger(tmp_path)) as ledger:
        assert ledger.jobs.job(job.key) == JobRecord(job, outcome, job.target.identity, {"mmal": "now"})
        assert ledger.jobs.values([job.key, "other"]) == {job.key: outcome.value}
        assert not ledger.jobs.is_empty()
    assert [path.name for path in tmp_path.iterdir()] == ["ledger.db"]
