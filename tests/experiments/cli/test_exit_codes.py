"""No command succeeds on bad input or after doing nothing."""

import json
import re

import pytest

from tests.cli import invoke, invoke_json
from tests.in_process import run_here
from tests.support import (
    mmal,
    write_scenario,
    write_tiny_campaign,
)


@pytest.mark.slow
def test_run_exits_with_1_if_every_run_or_every_test_run_failed(tmp_path):
    path = write_tiny_campaign(tmp_path, algorithms={"broken": {"command": "/bin/false {instance}"}})
    done = mmal("run", path, "--out", tmp_path / "out", "--json", code=1)
    assert re.search("Error: plan: every run failed.*/bin/false.*status 1", done.stderr)
    assert json.loads(done.stdout)["failed"] == 2
    runner = 'case $4 in */test/*) exit 3 ;; esac; echo "$6"'
    path = write_scenario(tmp_path / "home", runner, 'testInstancesDir = "test"', {"test/d": ""}, runs=10)
    assert "every test run failed" in invoke("run", path, "--out", tmp_path / "scenario", code=1).stderr


@pytest.mark.slow
def test_verify_does_not_succeed_after_checking_nothing(tmp_path):
    run_here(write_scenario(tmp_path, 'echo "$6 $6"', runs=10), tmp_path / "out")  # its cost is its time
    assert "nothing was checked" in invoke("verify", tmp_path / "out", code=1).stderr
    run_here(write_tiny_campaign(tmp_path, budget={"seconds": 0.01}, algorithms={"random": {}}), tmp_path / "timed")
    assert invoke_json("verify", tmp_path / "timed")["rescored"] == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve level/M1-A --algorithm nsga", "Did you mean 'nsga2'"),
        ("solve level/M1-A --algorithm sa --param cooling=1", "Did you mean 'cooling_rate'"),
        ("solve level/M1-A --objective setups=-1", "--objective: the weight of setups"),
        ("solve level/M1-A --evaluations 5 --seconds 1", "give either"),
        ("solve level/M1-A --out plan.doc", "must end in one of"),
        ("evaluate level/M1-A --sequence A,Z", "position 2"),
        ("report .", "holds no ledger.db"),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(words, message, tmp_path):
    assert message in invoke(*words.split(), code=2, cwd=tmp_path).stderr
