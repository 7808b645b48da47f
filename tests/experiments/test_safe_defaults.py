"""Nothing of the user's is lost, and no command succeeds after doing nothing."""

import json
import os
import sqlite3
import zlib
from contextlib import closing

import numpy as np
import pytest

from experiments.campaign.spec import read_campaign
from experiments.export.output_folder import check_for_campaign, check_for_study
from experiments.export.resolved_campaign import write_campaign as write_filled
from experiments.export.resolved_campaign import write_edition
from mmal_core import InputError
from mmal_core.common.cache_root import cache_root
from mmal_core.common.files import atomic_write, write_text
from tests.in_process import run_here
from tests.support import file_contents, mmal, mmal_json, planned, write_campaign, write_scenario, write_script
from tuning.ledger.ledger import Ledger
from tuning.verification import verify

DAY = {"name": "day", "models": [{"name": "A", "demand": 2}, {"name": "B", "demand": 2}], "objectives": ["setups"]}
CAMPAIGN = {"budget": {"evaluations": 30}, "instances": {"test": "day.json"}, "comparison": {"seeds": 2}}


def campaign(home, **changes):
    home.mkdir(exist_ok=True)
    (home / "day.json").write_text(json.dumps(DAY))
    return write_campaign(home, CAMPAIGN, **changes)


@pytest.mark.parametrize(
    "name", ["runs.csv", "report.html", "tuned.yaml", "solutions.jsonl", "mlflow.db", "report/tables/ranking.csv"]
)
def test_a_users_file_in_the_folder_is_not_replaced(tmp_path, name):
    write_text(tmp_path / "study" / "one" / "campaign.yaml", "name: mine")
    check_for_study(tmp_path / "study", ["one"])
    write_text(tmp_path / "study" / "one" / name, "The user's own.")
    with pytest.raises(InputError, match="would be replaced"):
        check_for_campaign(tmp_path / "study" / "one")
    with pytest.raises(InputError, match="would be replaced"):
        check_for_study(tmp_path / "study", ["one"])


@pytest.mark.slow
@pytest.mark.parametrize("command", [["run"], ["run", "--dry-run"], ["study", "stoppage", "--quick"]])
def test_the_commands_refuse_such_a_folder_and_leave_it_as_it_is(tmp_path, command):
    for name in ("runs.csv", "stoppage/report.html"):
        write_text(tmp_path / name, "The user's own.")
    before = file_contents(tmp_path)
    assert "would be replaced" in mmal(*command, "--out", ".", cwd=tmp_path, code=2).stderr
    assert file_contents(tmp_path) == before


@pytest.mark.parametrize("mode", [0o600, 0o444, 0o664])
def test_a_replaced_file_keeps_its_permissions_and_is_never_more_open(tmp_path, mode):
    (path := tmp_path / "plan.csv").write_text("old")
    path.chmod(mode)
    owner = (1003, 1004) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown(path, *owner)
    os.utime(path, (1000, 1000))
    with atomic_write(path) as temporary:
        temporary.write_text("new")
        assert temporary.stat().st_mode & 0o777 == 0o600
    state = path.stat()
    assert (path.read_text(), state.st_mode & 0o777, state.st_uid, state.st_gid) == ("new", mode, *owner)
    assert state.st_mtime > 1000


def test_the_cache_is_private_and_one_that_is_open_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setenv("MMAL_CACHE_DIR", str(tmp_path))
    root = cache_root.__wrapped__()
    assert (root.parent, root.stat().st_mode & 0o777) == (tmp_path, 0o700)
    root.chmod(0o777)
    assert tmp_path not in cache_root.__wrapped__().parents


@pytest.mark.slow
def test_the_exit_code_is_1_if_every_run_or_every_test_run_failed(tmp_path):
    path = campaign(tmp_path, algorithms={"broken": {"command": "/bin/false {instance}"}})
    done = mmal("run", path, "--out", tmp_path / "out", "--json", code=1)
    assert "Error: plan: every run failed, most often: /bin/false ended with status 1" in done.stderr
    assert json.loads(done.stdout)["failed"] == 2
    runner = 'case $4 in */test/*) exit 3 ;; esac; echo "$6"'
    path = write_scenario(tmp_path / "home", runner, 'testInstancesDir = "test"', {"test/d": ""}, runs=10)
    assert "every test run failed" in mmal("run", path, "--out", tmp_path / "scenario", code=1).stderr


def checked(out):
    with closing(Ledger(out)) as ledger:
        return verify(ledger, 30)


@pytest.mark.parametrize(
    ("column", "value", "change"),
    [
        ("value", 1.5, "value was 1.5, but its sequences give 2"),
        ("objectives", "[[1.0]]", "a sequence's values were [1.0], now [2.0]"),
        ("sequences", zlib.compress(np.array([0, 1, 0, 1], "<u2").tobytes()), "values were [2.0], now [4.0]"),
        ("sequences", zlib.compress(np.array([0, 0, 0, 9], "<u2").tobytes()), "does not meet the demand"),
        ("sequences", b"damaged", "cannot be read"),
    ],
    ids=["value", "objectives", "another order", "other units", "damage"],
)
def test_verify_scores_the_sequences_of_runs_that_it_cannot_repeat(tmp_path, column, value, change):
    run_here(campaign(tmp_path, budget={"seconds": 0.01}, algorithms={"random": {}}), out := tmp_path / "out")
    found = checked(out)
    assert (found.rescored, found.rerun, found.timed, found.differences) == (2, 0, 2, [])
    with closing(sqlite3.connect(out / "ledger.db")) as db, db:
        db.execute(f"UPDATE jobs SET {column} = ? WHERE rowid = 1", [value])
    (difference,) = checked(out).differences
    assert change in difference.change


@pytest.mark.slow
def test_verify_does_not_succeed_after_checking_nothing(tmp_path):
    run_here(write_scenario(tmp_path, 'echo "$6 $6"', runs=10), tmp_path / "out")  # its cost is its time
    assert "nothing was checked" in mmal("verify", tmp_path / "out", code=1).stderr
    run_here(campaign(tmp_path, budget={"seconds": 0.01}, algorithms={"random": {}}), tmp_path / "timed")
    assert mmal_json("verify", tmp_path / "timed")["rescored"] == 2


def variables_of(tmp_path, env):
    write_script(tmp_path / "solver", f"env > {tmp_path}/env.txt; exit 1")
    plan = planned(campaign(tmp_path, algorithms={"mine": {"command": "./solver", "env": env}}))
    plan.algorithms[0].target.run(plan.test[0], {}, plan.budget, 1)
    return plan.algorithms[0].target.identity, (tmp_path / "env.txt").read_text().splitlines()


def test_env_gives_values_and_keeps_the_commands_own_out_of_the_ledger(tmp_path, monkeypatch):
    monkeypatch.setenv("LICENCE", "hush")
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    identity, given = variables_of(tmp_path, {"LICENCE": None, "LEVEL": 3})
    assert {"LICENCE=hush", "LEVEL=3", "OMP_NUM_THREADS=1"} <= set(given)
    assert "hush" not in json.dumps(identity)
    assert variables_of(tmp_path, ["LICENCE", "LEVEL=3"])[0] == identity
    monkeypatch.setenv("LICENCE", "another")
    assert variables_of(tmp_path, ["LICENCE", "LEVEL=3"])[0] != identity
    for env, cause in (("NOT_SET_HERE", "env: NOT_SET_HERE is not set"), ("a b", "is no name"), ({"A": [1]}, "text")):
        with pytest.raises(InputError, match=rf"algorithms\.mine.*{cause}"):
            variables_of(tmp_path, env)


@pytest.mark.slow
def test_files_serve_python_code_and_come_back_with_an_edition(tmp_path):
    """No text in the code names them, and they lie above its folder."""
    read = "open(os.path.join(os.path.dirname(__file__), os.pardir, '{}'[::-1])).read()"
    files = {
        "code/cost.py": f"import os\nBASE = float({read.format('esab')})\ndef cost(sequence):\n    return BASE\n",
        "code/mine.py": f"import os\ndef search(problem, rng):\n    assert {read.format('galf')} == os.environ['A']\n"
        "    problem.evaluate(problem.units)\n",
        "base": "7",
        "flag": "yes",
    }
    for name, text in files.items():
        write_text(tmp_path / "home" / name, text)
    mine = {"use": "code/mine.py:search", "files": ["fl*"], "env": {"A": "yes"}}
    path = campaign(tmp_path / "home", objectives=["code/cost.py:cost"], files="base", algorithms={"mine": mine})
    out = tmp_path / "out"
    assert run_here(path, out).values == [7, 7]
    write_filled(read_campaign(path), planned(path), path, out)
    with closing(Ledger(out)) as ledger:
        write_edition(ledger.edition(), tmp_path / "edition")
    for folder in (out, tmp_path / "edition"):
        assert run_here(folder / "campaign.yaml", out).status.computed == 0
    (tmp_path / "home" / "base").write_text("8")
    assert run_here(path, out).values == [8, 8]
    assert checked(out).differences == []


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"algorithms": {"sa": {"files": "day.json"}}}, "algorithms.sa: files: a built-in algorithm reads none"),
        ({"algorithms": {"sa": {}}, "files": "day.json"}, "files: is for your own objectives"),
        ({"algorithms": {"sa": {}}, "files": "nothing"}, r"files\[0\]: no file matches"),
    ],
)
def test_files_that_serve_nothing_are_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        planned(campaign(tmp_path, **changes))
