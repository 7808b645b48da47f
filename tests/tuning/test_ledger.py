import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import pytest

from experiments.campaign.spec import BUNDLED
from mmal_core import InputError, load_instance
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.common.budget import Budget
from mmal_core.results.pareto import Frame
from mmal_core.user_code.files.bundle import Bundle
from tests.support import line_of, planned
from tuning.ledger.jobs import JobRecord
from tuning.ledger.ledger import Ledger
from tuning.ledger.lock import locked
from tuning.ledger.schema import FORMAT
from tuning.targets.built_in import BuiltIn
from tuning.targets.function import Function
from tuning.targets.job import Job, seed_for, target_digest
from tuning.targets.line_problem import LineProblem
from tuning.tracking.store import without_secrets

PROBLEM = LineProblem("M1-B", load_instance("level/M1-B"), ("usage_variation",), {"usage_variation": 1})
JOB = Job(PROBLEM, BuiltIn("sa"), "sa's key", {"move": "swap"}, Budget(evaluations=100), 4)
SOURCE = "def f(problem, rng):\n    problem.evaluate(problem.units)  # é\n".encode()
OWN = Function(Bundle("a.py:f", {"a.py": SOURCE}), 60.0)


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
def test_whatever_can_change_a_result_changes_the_key(change):
    assert replace(JOB, **change).key != JOB.key


def test_a_name_does_not():
    assert replace(JOB, problem=replace(PROBLEM, name="b", instance=line_of(A=15, B=2, C=1, D=1, E=1))).key == JOB.key


def test_targets_differ_by_name_revision_source_and_time_limit(monkeypatch):
    edited = replace(OWN, bundle=Bundle("a.py:f", {"a.py": SOURCE + b"# more"}))
    targets = [BuiltIn("sa"), BuiltIn("ga"), OWN, edited, replace(OWN, time_limit=9.0)]
    digests = [target_digest(target.identity, target.files) for target in targets]
    monkeypatch.setitem(ALGORITHMS, "sa", replace(ALGORITHMS["sa"], revision=2))
    assert len({*digests, target_digest(BuiltIn("sa").identity, {})}) == 6


def test_no_seed_serves_both_tuning_and_comparison():
    tuning, comparison = ({seed_for(1, phase, "key", n) for n in range(500)} for phase in ("tuning", "comparison"))
    assert len(tuning) == len(comparison) == 500
    assert not tuning & comparison


@pytest.mark.parametrize("job", [JOB, replace(JOB, target=OWN, setting={})], ids=["built-in", "function"])
def test_a_job_comes_back_as_it_went_in(job, tmp_path):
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


def test_nothing_to_write_opens_no_transaction(tmp_path):
    statements = []
    with closing(Ledger(tmp_path, write=True)) as ledger:
        ledger._db.set_trace_callback(statements.append)
        ledger.jobs.record([])
        ledger.add_trials("sa", [])
        ledger.tunings.add("key", [], [])
        assert statements == []
        ledger.add_runs("comparison", "sa", "default", "M1-B", {4: JOB.key})
        assert statements[-1] == "COMMIT"


@pytest.mark.parametrize("write", [False, True])
def test_a_newer_format_is_refused(tmp_path, write):
    with closing(sqlite3.connect(tmp_path / "ledger.db")) as db:
        db.execute(f"PRAGMA user_version = {FORMAT + 1}")
    with pytest.raises(InputError, match=f"has format {FORMAT + 1}, but this mmal reads up to {FORMAT}"):
        Ledger(tmp_path, write)


def test_a_folder_has_one_driver(tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match="another mmal command"), locked(tmp_path):
        pytest.fail("the lock was given twice")


def test_a_worker_imports_neither_optuna_nor_mlflow():
    program = "import sys, tuning.cluster.worker; print(sorted({'optuna', 'mlflow'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


@pytest.mark.parametrize(
    "uri", ["http://ann:s%40cret@host:5000", "postgresql://ann:s@cret@host/db", "http://host/?token=s%40cret"]
)
def test_credentials_are_removed(uri):
    text = without_secrets(f"cannot reach {uri}: s@cret was refused", uri)
    assert "host" in text
    assert "cret" not in text
    assert "ann:" not in text
