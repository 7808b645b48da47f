import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import pytest

from mmal_core import InputError, load_instance
from mmal_core.budget import Budget
from mmal_core.custom.plugin import Plugin
from tests.support import line_of
from tuning.jobs import Case, Job, Method, seed_for
from tuning.ledger import Ledger, locked
from tuning.tracking.store import without_secrets
from tuning.worker import Order, Worker

CASE = Case("M1-B", load_instance("level/M1-B"), ("usage_variation",))
JOB = Job(CASE, Method("sa", "1"), {"move": "swap"}, Budget(evaluations=100), 4)


@pytest.mark.parametrize(
    "change",
    [
        {"case": replace(CASE, instance=line_of(A=15, B=2, C=1, D=1, E=2))},
        {"case": replace(CASE, goals=("setups",))},
        {"method": Method("sa", "2")},
        {"method": Method("sa", "1", Plugin("a.py", "f", "source"))},
        {"params": {"move": "insert"}},
        {"budget": Budget(evaluations=101)},
        {"seed": 5},
    ],
)
def test_whatever_can_change_a_result_changes_the_key(change):
    assert replace(JOB, **change).key != JOB.key


def test_a_name_does_not():
    assert replace(JOB, case=Case("other", line_of(A=15, B=2, C=1, D=1, E=1), CASE.goals)).key == JOB.key


def test_no_seed_serves_both_tuning_and_comparison():
    tuning, comparison = ({seed_for(1, phase, CASE, n) for n in range(500)} for phase in ("tuning", "comparison"))
    assert len(tuning) == len(comparison) == 500
    assert not tuning & comparison


def test_a_job_comes_back_as_it_went_in(tmp_path):
    outcome = Worker().perform(Order.of(JOB), None, lambda: CASE)
    with closing(Ledger(tmp_path, write=True)) as ledger:
        ledger.begin({}, [CASE], [JOB.method])
        ledger.record([(JOB, outcome)])
    with closing(Ledger(tmp_path)) as ledger:
        assert ledger.job(JOB.key)[:2] == (JOB, outcome)
        assert ledger.values([JOB.key, "other"]) == {JOB.key: outcome.value}
    assert [path.name for path in tmp_path.iterdir()] == ["ledger.db"]


@pytest.mark.parametrize("write", [False, True])
def test_a_newer_format_is_refused(tmp_path, write):
    with closing(sqlite3.connect(tmp_path / "ledger.db")) as db:
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="has format 2, but this mmal reads up to 1"):
        Ledger(tmp_path, write)


def test_a_folder_has_one_driver(tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match="another mmal command"), locked(tmp_path):
        pytest.fail("the lock was given twice")


def test_a_worker_imports_neither_optuna_nor_mlflow():
    program = "import sys, tuning.worker; print(sorted({'optuna', 'mlflow'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


@pytest.mark.parametrize(
    "uri", ["http://ann:s%40cret@host:5000", "postgresql://ann:s@cret@host/db", "http://host/?token=s%40cret"]
)
def test_credentials_are_removed(uri):
    text = without_secrets(f"cannot reach {uri}: s@cret was refused", uri)
    assert "host" in text
    assert "cret" not in text
    assert "ann:" not in text
