"""Ledgers of earlier formats."""

import json
import re
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
import yaml

from tests.in_process import run_here
from tests.support import (
    DATA,
    FORMAT_5,
    RELEASE,
    ROOT,
    file_contents,
    format_5_folder,
    planned,
    query,
    released,
    tune_here,
    write_campaign,
)
from tuning.ledger.inputs import OUTDATED, mark_reader
from tuning.ledger.ledger import Ledger
from tuning.ledger.migrations import migrate
from tuning.ledger.schema import FORMAT
from tuning.new_runs import new_runs
from tuning.targets.job import extended_key

MIGRATE = """
import os, sys, pathlib
from tests.tuning.storage.support import die_at_file_operation
from tuning.ledger.ledger import Ledger

for step, line in enumerate(sys.stdin):
    if (child := os.fork()) == 0:
        die_at_file_operation(step, sys.argv[1])
        Ledger(pathlib.Path(line.strip()), write=True).close()
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


def dump(folder):
    with closing(sqlite3.connect(folder / "ledger.db")) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return db.execute("PRAGMA user_version").fetchone()[0], list(db.iterdump())


def ledger_copy(source, target):
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir()
    for path in source.glob("ledger.db*"):
        shutil.copy(path, target)
    return target


def migrated(folder):
    Ledger(folder, write=True).close()
    return folder


def test_a_migrated_ledger_has_the_tables_of_a_new_one_and_its_own_jobs(tmp_path):
    def tables(folder):
        return query(folder / "ledger.db", "SELECT m.name, c.* FROM sqlite_master m, pragma_table_info(m.name) c")

    folder = released(tmp_path, "finished")
    kept = {name: [] for name in ("jobs", "runs", "trials", "starts")}
    for table, _, column, *_ in tables(folder):
        if column not in ("key", "method", "job"):
            kept.get(table, []).append(column)
    selects = [f"SELECT {', '.join(columns)} FROM {table}" for table, columns in kept.items()]
    selects.append("SELECT * FROM notes WHERE name NOT IN ('outline', 'auto_was_tpe')")
    selects.append("SELECT algorithm, setting, instance, value FROM runs JOIN jobs ON job = key ORDER BY runs.rowid")
    before = [query(folder / "ledger.db", select) for select in selects]
    assert sorted(tables(migrated(folder))) == sorted(tables(migrated(tmp_path)))
    assert [query(folder / "ledger.db", select) for select in selects] == before
    assert all(before)
    assert dump(folder)[0] == FORMAT


def test_reading_an_old_ledger_changes_no_file(tmp_path):
    folder = released(tmp_path, "finished")
    before = file_contents(folder)
    with closing(Ledger(folder)) as ledger:
        assert len(list(ledger.edition().runs())) == 42
    assert file_contents(folder) == before


@pytest.mark.parametrize("name", ["finished", "killed"])
@pytest.mark.slow
def test_a_kill_at_any_file_operation_leaves_the_old_ledger_or_the_new_one(name, tmp_path):
    source, folder = released(tmp_path, name), tmp_path / "copy"
    old, new = dump(ledger_copy(source, folder)), dump(migrated(folder))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    states, status = [], -signal.SIGKILL
    with subprocess.Popen([sys.executable, "-c", MIGRATE, tmp_path], cwd=ROOT, **pipes) as migrator:
        while status == -signal.SIGKILL:
            print(ledger_copy(source, folder), file=migrator.stdin, flush=True)
            status = int(migrator.stdout.readline())
            with closing(Ledger(folder)) as ledger:
                assert ledger.editions() == (name == "finished")
            states.append([old, new].index(dump(folder)))
            assert dump(migrated(folder)) == new
    assert status == 0
    assert states == sorted(states)
    assert states.count(0) > 30
    assert states.count(1) > 1


def test_a_disk_that_fills_at_any_point_leaves_the_old_ledger(tmp_path):
    source, folder = released(tmp_path, "finished"), tmp_path / "copy"
    old, new = dump(ledger_copy(source, folder)), dump(migrated(folder))
    limits, failures = resource.getrlimit(resource.RLIMIT_FSIZE), 0
    for size in range(0, 1_000_000, 16_384):
        ledger_copy(source, folder)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
        try:
            migrated(folder)
            expected = new
        except (sqlite3.OperationalError, OSError):
            expected, failures = old, failures + 1
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert dump(folder) == expected
    assert failures > 5
    assert expected == new


def test_the_jobs_of_an_earlier_source_hash_stay_and_those_in_use_are_found(tmp_path):
    folder = released(tmp_path, "finished")
    with closing(sqlite3.connect(folder / "ledger.db")) as db, db:
        key, content = db.execute("SELECT * FROM methods WHERE content LIKE '%mosa%'").fetchone()
        db.execute("INSERT INTO methods VALUES ('edited', ?)", [json.dumps(json.loads(content) | {"version": "other"})])
        db.execute("CREATE TEMP TABLE twins AS SELECT * FROM jobs WHERE method = ?", [key])
        db.execute("UPDATE twins SET key = 'twin' || key, method = 'edited'")
        db.execute("INSERT INTO jobs SELECT * FROM twins")
    with closing(Ledger(folder, write=True)) as ledger:
        assert new_runs(planned(tmp_path / "plan.yaml").with_ledger_keys(ledger.jobs), ledger) == (0, True)
        assert len([ledger.jobs.job(key) for key in ledger.jobs.all_keys()]) == 308 + 99


def test_a_tuning_that_had_ended_in_an_unfinished_campaign_is_finished(tmp_path):
    folder = released(tmp_path, "finished")
    tuned = json.loads(query(folder / "ledger.db", "SELECT content FROM notes WHERE name = 'tuned'")[0][0])
    with closing(sqlite3.connect(folder / "ledger.db")) as db, db:
        db.execute("DELETE FROM notes WHERE name IN ('tuned', 'summaries')")
        db.execute("DELETE FROM trials WHERE algorithm = 'mine' AND status != 'dropped'")
    with closing(Ledger(folder, write=True)) as ledger:
        keys = planned(tmp_path / "plan.yaml").with_ledger_keys(ledger.jobs).record.tuning_keys
        assert {label: ledger.tunings.winner(key) for label, key in keys.items()} == tuned | {"mine": None}
        assert (len(ledger.tunings.asked(keys["mine"])), ledger.editions()) == (89, 0)


def test_only_a_ledger_of_other_source_than_the_release_draws_a_warning(tmp_path, caplog):
    migrated(released(tmp_path, "finished"))
    assert "verify" not in caplog.text
    migrated(ledger_copy(DATA / "format-1", tmp_path / "copy"))
    assert re.search("an edited mmal.*revision 1", caplog.text)


def test_a_ledger_of_format_5_keeps_its_jobs_tunings_and_budgets_for_equal_time(tmp_path):
    tuned = json.loads(query(format_5_folder(tmp_path) / "ledger.db", "SELECT params FROM tuning_winners")[0][0])
    with closing(Ledger(tmp_path)) as ledger:
        assert new_runs(planned(FORMAT_5 / "plan.yaml").with_ledger_keys(ledger.jobs), ledger) == (0, True)
        assert all(ledger.jobs.job(key).job.key == key for key in ledger.jobs.all_keys())
        assert ledger.edition().tuned == {"sa": tuned}
        assert list(ledger.edition().trials("sa"))
    done = run_here(FORMAT_5 / "plan.yaml", tmp_path)
    assert (done.status.computed, done.edition) == (0, 1)


def test_a_failed_job_that_gave_up_its_key_stays_with_the_later_try(tmp_path):
    with closing(sqlite3.connect(format_5_folder(tmp_path) / "ledger.db")) as db, db:
        db.execute("CREATE TEMP TABLE failed AS SELECT * FROM jobs WHERE key = (SELECT job FROM runs LIMIT 1)")
        db.execute("UPDATE failed SET key = key || '-failed', error = 'no luck', replaced = 1")
        db.execute("INSERT INTO jobs SELECT * FROM failed")
    with closing(Ledger(tmp_path)) as ledger:
        assert next(ledger.runs()).retried


def test_a_target_of_format_1_stays_in_its_later_generation(tmp_path):
    folder = released(tmp_path, "finished")
    with closing(sqlite3.connect(folder / "ledger.db")) as db, db:
        db.row_factory = sqlite3.Row
        migrate(db, to=5)
        key, content, digest = db.execute("SELECT * FROM methods WHERE content LIKE '%my_search%'").fetchone()
        db.execute("INSERT INTO methods VALUES (?, ?, ?)", (extended_key(key, 1), content, digest))
        for generation in (0, 1):
            mark_reader(db, extended_key(key, generation), OUTDATED)
    with closing(Ledger(folder)) as ledger:
        assert ledger.jobs.inputs.generation(digest) == 2
        assert ledger.mirror_id(extended_key(digest, 1)) == extended_key(key, 1)


@pytest.mark.parametrize("sampler", ["auto", "tpe"])
def test_a_released_tuning_stays_under_either_name_of_its_sampler_and_can_go_on(sampler, tmp_path):
    folder, campaign = released(tmp_path, "finished"), yaml.safe_load((RELEASE / "campaign/plan.yaml").read_text())

    def tuned(runs, **options):
        tuning = campaign["tuning"] | {"runs": runs, "sampler": sampler}
        return tune_here(write_campaign(tmp_path, campaign, tuning=tuning), folder, **options)[1]

    runs = [run for trial in tuned(90, most=0) for run in trial.all_runs]
    assert {run.evaluations for run in runs} == {campaign["budget"]["evaluations"]}
    assert len(runs) < sum(len(trial.all_runs) for trial in tuned(100, most=10)) <= len(runs) + 10
