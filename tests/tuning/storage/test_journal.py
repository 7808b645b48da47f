import itertools
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.support import ROOT, file_contents, query, wait_for
from tuning.storage.journal import JournaledDatabase
from tuning.storage.snapshots import ReplacedError

ALL = "SELECT n FROM numbers"
WRITE = """
import os, pathlib, sys
from tests.tuning.storage.support import die_at_file_operation
from tuning.storage.journal import JournaledDatabase

for step, line in enumerate(sys.stdin):
    if (child := os.fork()) == 0:
        die_at_file_operation(step, sys.argv[1])
        (db := JournaledDatabase.load(pathlib.Path(line.strip()))).start_writing(changed=False)
        for n in (2, 3):
            with db:
                db.executemany("INSERT INTO numbers VALUES (?)", [(n,), (-n,)])
            print(n, end=" ", flush=True)
        db.close()
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


def writer(path):
    db, new = JournaledDatabase.load(path), not path.exists()
    if new:
        db.execute("CREATE TABLE numbers (n UNIQUE)")
    db.start_writing(changed=new)
    return db


def add(db, *numbers):
    for n in numbers:
        with db:
            db.execute("INSERT INTO numbers VALUES (?)", [n])
            db.executemany("INSERT INTO numbers VALUES (:n)", [{"n": -n}])


def pairs(last):
    return sorted((sign * n,) for n in range(1, last + 1) for sign in (1, -1))


def numbers(path):
    return sorted(query(path, ALL))


def test_a_reader_follows_the_writer_and_changes_no_file(tmp_path):
    with closing(writer(path := tmp_path / "db")) as db, closing(JournaledDatabase.load(path)) as reader:
        add(db, 1)
        before = file_contents(tmp_path)
        assert reader.execute(ALL).fetchall() == []
        assert reader.catch_up()
        assert (sorted(reader.execute(ALL)), file_contents(tmp_path)) == (pairs(1), before)
        db.stop_writing()
        assert not reader.catch_up()
    assert list(tmp_path.iterdir()) == [path]
    with closing(sqlite3.connect(path)) as plain:
        assert sorted(plain.execute(ALL)) == pairs(1)


def test_values_of_every_type_come_back_from_the_journal(tmp_path):
    values = [None, 2**63 - 1, 0.1, float("inf"), "é\0x", b"\xff\x00", ""]
    with closing(writer(path := tmp_path / "db")) as db:
        with db:
            db.executemany("INSERT INTO numbers VALUES (?)", ([value] for value in values))
        assert query(path, f"{ALL} ORDER BY rowid") == [(value,) for value in values]


def test_a_transaction_that_fails_reaches_no_reader(tmp_path):
    with closing(writer(path := tmp_path / "db")) as db:
        with pytest.raises(sqlite3.IntegrityError), db:
            db.execute("INSERT INTO numbers VALUES (7)")
            db.execute("INSERT INTO numbers VALUES (7)")
        add(db, 1)
        assert numbers(path) == pairs(1)


@pytest.mark.parametrize("filler", [b"", bytes(50), b"\xff" * 50], ids=["cut", "zeros", "noise"])
def test_a_journal_that_ends_at_any_byte_gives_whole_transactions(tmp_path, filler):
    (source := tmp_path / "source").mkdir()
    with closing(writer(source / "db")) as db:
        add(db, 1, 2)
        copy = shutil.copytree(source, tmp_path / "copy")
    (journal,) = copy.glob("db.changes-*")
    whole, found = journal.read_bytes(), []
    for size in range(len(whole) + 1):
        journal.write_bytes(whole[:size] + filler)
        found.append(numbers(copy / "db"))
    assert [state for state, _ in itertools.groupby(found)] == [pairs(0), pairs(1), pairs(2)]


@pytest.mark.slow
def test_a_kill_at_any_file_operation_loses_no_committed_transaction(tmp_path):
    (source := tmp_path / "source").mkdir()
    with closing(writer(source / "db")) as db:
        add(db, 1)
        crashed = shutil.copytree(source, tmp_path / "crashed")  # so that the writer below begins with a recovery
    pipes, statuses = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}, []
    with subprocess.Popen([sys.executable, "-c", WRITE, tmp_path], cwd=ROOT, **pipes) as killer:
        while 0 not in statuses:
            path = shutil.copytree(crashed, tmp_path / str(len(statuses))) / "db"
            print(path, file=killer.stdin, flush=True)
            *committed, status = map(int, killer.stdout.readline().split())
            statuses.append(status)
            found = numbers(path)
            assert found in (pairs(len(committed) + 1), pairs(len(committed) + 2))
            with closing(writer(path)) as db:
                add(db, len(found) // 2 + 1)
            assert (numbers(path), list(path.parent.iterdir())) == (pairs(len(found) // 2 + 1), [path])
    assert len(statuses) > 50


def test_a_writer_that_has_been_replaced_stops_and_harms_nothing(tmp_path):
    add(frozen := writer(path := tmp_path / "db"), 1)
    with closing(writer(path)) as successor:
        add(successor, 2)
        late = itertools.count(100)
        with pytest.raises(ReplacedError):
            wait_for(lambda: add(frozen, next(late)), "the first writer to stop", 60)
        with pytest.raises(ReplacedError):
            frozen.close()
        assert numbers(path) == pairs(2)
    assert numbers(path) == pairs(2)


def test_a_plain_reader_and_a_touch_do_not_disturb_the_writer(tmp_path):
    with closing(writer(path := tmp_path / "db")) as db:
        add(db, 1)
        with closing(sqlite3.connect(path)) as plain:
            assert plain.execute(ALL).fetchall() == []
        path.touch()
        add(db, 2)
    assert numbers(path) == pairs(2)


def test_a_journal_cannot_write_other_files(tmp_path):
    with closing(writer(path := tmp_path / "db")) as db:
        db._appender.append([("ATTACH ? AS other", [[str(tmp_path / "other")]])])
        with pytest.raises(sqlite3.Error):
            JournaledDatabase.load(path)
    assert not (tmp_path / "other").exists()
