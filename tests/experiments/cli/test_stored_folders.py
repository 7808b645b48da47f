"""Commands on a folder that was moved, or that an earlier release wrote."""

import shutil
import sqlite3
from contextlib import closing

import pytest

import mmal as api
from tests.cli import invoke, invoke_json
from tests.support import (
    DATA,
    artifact_of,
    assert_mirrored_once,
    outputs,
    store_in_place,
)


@pytest.mark.slow
def test_a_moved_folder_reports_verifies_and_syncs(finished, tmp_path):
    moved = shutil.copytree(finished, tmp_path / "moved 100% ü#?")
    assert invoke_json("sync", moved) == {"added": 0}
    runs = assert_mirrored_once(moved, store_in_place(moved).uri)
    assert all(run.info.artifact_uri.startswith(moved.as_uri().replace("file://", "mmal:")) for run in runs)
    assert b"sequence" in artifact_of(next(run for run in runs if "seed" in run.data.tags), "solutions.json")
    (alone := tmp_path / "alone").mkdir()
    shutil.copy(finished / "ledger.db", alone)
    invoke("report", alone)
    assert outputs(alone) == outputs(finished)
    assert (alone / "report.html").read_text() == (finished / "report.html").read_text()
    assert "0 differ" in invoke("verify", alone, "--all").stdout
    with closing(sqlite3.connect(alone / "ledger.db")) as db, db:
        db.execute("UPDATE jobs SET value = 7.0 WHERE rowid = 1")
        db.execute("UPDATE jobs SET evaluations = 7 WHERE rowid = 2")
    said = invoke("verify", alone, "--all", code=1).stdout
    assert "value was 7.0, but its sequences give" in said
    assert "evaluations was 7, now" in said


@pytest.mark.parametrize(
    "stored", sorted(path.parent for path in DATA.glob("format-*/ledger.db")), ids=lambda path: path.name
)
@pytest.mark.slow
def test_a_folder_of_an_earlier_release_opens_with_all_its_results(stored, tmp_path):
    shutil.copy(stored / "ledger.db", tmp_path)
    assert len(api.open_campaign(tmp_path).runs) == len(outputs(stored)[2])
    assert outputs(tmp_path) == outputs(stored)
    assert invoke_json("run", stored / "campaign.yaml", "--dry-run")["runs"] > 0
    assert invoke_json(
        "solve", "level/M1-A", "--algorithm", "mosa", "--params", stored / "tuned.yaml", "--evaluations", 9
    )["solutions"]
