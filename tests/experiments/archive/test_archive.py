"""An archive stands alone, and has nothing private."""

import json
import shutil
import zipfile
from types import SimpleNamespace

import pytest

from experiments.archive.redaction import Redactor
from tests.cli import invoke, invoke_json
from tests.in_process import run_here
from tests.support import file_contents, query, write_tiny_campaign

SECRET, ACCOUNT = "s3cr3t-value-1", "99887766"
SEARCH = """
import os

import iniconfig

def search(problem, rng, tries=1, api_key=None):
    print("at", os.getcwd(), "with", os.environ.get("SERVER"))
    for _ in range(tries * int(os.environ["LEVEL"])):
        problem.evaluate(rng.permutation(problem.units))

def broken(problem, rng):
    raise OSError(f"no luck with {os.environ['SERVER']}")
"""


def campaign_in(home, search=SEARCH, **changes):
    """Write a campaign that names its files by their absolute paths."""
    home.mkdir(parents=True, exist_ok=True)
    (home / "mine.py").write_text(search)
    (home / "value.py").write_text("def value(sequence):\n    return float(sequence[0] + 2 * sequence[1])\n")
    env = {"SERVER": f"db.example/{SECRET}", "LEVEL": 2, "ACCOUNT": ACCOUNT}
    algorithms = {
        "mine": {"use": f"{home}/mine.py:search", "env": env, "space": {"tries": [1, 3]}, "fixed": {"api_key": SECRET}},
        "broken": {"use": f"{home}/mine.py:broken", "env": env},
        "random": {},
    }
    instances = {"train": f"{home}/day.json", "test": [f"{home}/day.json", "stoppage/PS1"], "classes": ["units"]}
    keys = {"algorithms": algorithms, "instances": instances, "objectives": [f"{home}/value.py:value"]}
    return write_tiny_campaign(home, **keys | {"tuning": {"runs": 10, "per_class": True}} | changes)


@pytest.mark.slow
def test_an_archive_verifies_rebuilds_and_reruns_elsewhere_with_nothing_private(tmp_path, monkeypatch):
    home, elsewhere = tmp_path / "jane doe" / "project", tmp_path / "elsewhere"
    run_here(campaign_in(home, algorithms={"descent": {"tune": False}}), home / "out")
    invoke("run", campaign_in(home), "--out", "out", cwd=home)
    done = invoke("archive", "out", "--out", elsewhere / "study.zip", cwd=home)
    assert "lacks the values of these variables, which a rerun needs: ACCOUNT, SERVER." in done.stderr
    assert "also opened" not in done.stderr
    tables = file_contents(home / "out" / "report" / "tables")
    shutil.rmtree(home.parent)
    with zipfile.ZipFile(elsewhere / "study.zip") as archive:
        contents = {name: archive.read(name) for name in archive.namelist()}
        archive.extractall(unpacked := elsewhere / "unpacked")
    for private in (SECRET, ACCOUNT, "jane", str(tmp_path), "descent"):
        assert [name for name, content in contents.items() if private.encode() in name.encode() + content] == []
    assert {"README.txt", "campaign.yaml", "report.html", "inputs/bundled/stoppage/PS1.json"} < contents.keys()
    assert {b"numba", b"iniconfig"} < {line.split(b"==")[0] for line in contents["requirements.txt"].split()}
    assert invoke_json("status", unpacked)["leaders"]["mine"] == {"tries": 3, "api_key": "withheld"}

    lacking = invoke_json("verify", "study.zip", "--all", cwd=elsewhere)
    assert (lacking["differences"], lacking["rerun"], lacking["superseded"]) == ([], 4, lacking["jobs"] - 4)
    monkeypatch.setenv("SERVER", f"db.example/{SECRET}")
    monkeypatch.setenv("ACCOUNT", ACCOUNT)
    whole = invoke_json("verify", "study.zip", "--all", cwd=elsewhere)
    assert (whole["differences"], whole["rerun"]) == ([], whole["jobs"])

    invoke("report", "study.zip", cwd=elsewhere)
    rebuilt = file_contents(elsewhere / "study" / "report" / "tables")
    assert rebuilt == file_contents(unpacked / "report" / "tables")
    redacted = {"failures", "settings", "ranking"}  # these had a secret
    assert all(tables[name] == rebuilt[name] for name in tables if name.suffix == ".csv" and name.stem not in redacted)
    values = (
        "SELECT algorithm, setting, instance, runs.seed, value FROM runs JOIN jobs ON job = key ORDER BY 1, 2, 3, 4"
    )
    run_here(unpacked / "campaign.yaml", elsewhere / "rerun")
    assert query(elsewhere / "rerun" / "ledger.db", values) == query(unpacked / "ledger.db", values)


@pytest.mark.parametrize(
    ("line", "cause"), [("DATA = '{home}/x.csv'", "the path"), ("TOKEN = 'ghp_abcdefghij'", "like a credential")]
)
def test_code_that_holds_something_private_is_refused(line, cause, tmp_path):
    algorithms = {"mine": {"use": "mine.py:search", "env": {"LEVEL": 1}}}
    path = campaign_in(
        tmp_path, SEARCH + line.format(home=tmp_path), algorithms=algorithms, objectives=None, tuning=None
    )
    run_here(path, tmp_path / "out")
    message = invoke("archive", "out", "--out", "study.zip", cwd=tmp_path, code=2).stderr
    assert "mine.py: would go into the archive" in message and cause in message and "--keep mine.py" in message
    assert not (tmp_path / "study.zip").exists()


@pytest.mark.parametrize(
    ("text", "redacted"),
    [
        ("/home/jane/bin/solver", "solver"),
        ("--data=/scratch/jane/x.csv and '~/y/z.txt'", "--data=x.csv and 'z.txt'"),
        ("../../jane/code/mine.py:search", "mine.py:search"),
        ("postgres://jane:hush@db/x", "postgres://db/x"),
        ("/usr/bin/awk '/best/ {print}' ../data/x 3 / 4 s/a/b/ nov/day", None),
    ],
)
def test_only_the_last_part_of_a_private_path_stays(text, redacted, tmp_path):
    redactor = Redactor(SimpleNamespace(campaign=SimpleNamespace(algorithms={})), tmp_path, ())
    assert json.dumps(redactor({text: [text]})) == json.dumps({redacted or text: [redacted or text]})


def test_a_file_that_is_no_archive_is_neither_read_nor_replaced(tmp_path):
    (tmp_path / "thesis.zip").write_text("chapter one")
    assert "neither a campaign's folder nor a whole archive" in invoke("verify", tmp_path / "thesis.zip", code=2).stderr
    assert "would be replaced" in invoke("archive", tmp_path, "--out", tmp_path / "thesis.zip", code=2).stderr
