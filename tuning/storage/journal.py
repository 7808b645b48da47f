"""A database in a shared folder, as a snapshot and a journal of the transactions since.

Each process has a private copy in a temporary file, which vanishes with it. The writer appends each transaction's
statements to the journal before it commits, and replaces the snapshot when it closes. Readers replay the journal up to
its last whole entry. A journal is named after its snapshot, so it is never applied to another.
"""

import os
import sqlite3
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from threading import Event, Thread
from typing import Any, BinaryIO, Literal, Self

import msgpack

from tuning.storage.scratch import local_temp_folder
from tuning.storage.snapshots import ReplacedError, download, needs_recovery, snapshot_id, upload, version

_ENTRY = struct.Struct("<QI")  # the length and the checksum of the statements that follow
_SYNC_SECONDS = 1.0
_Statements = list[tuple[str, list[Any]]]


def _whole_entries(file: BinaryIO) -> Iterator[bytes]:
    size = os.fstat(file.fileno()).st_size
    while len(header := file.read(_ENTRY.size)) == _ENTRY.size:
        length, checksum = _ENTRY.unpack(header)
        if not 0 < length <= size or zlib.crc32(content := file.read(length)) != checksum:
            return
        yield content


class _Appender:
    """The writer's end of a journal. A thread sends it to the disk, so that a slow server does not hold up runs."""

    def __init__(self, journal: Path, snapshot: Path, expected: bytes) -> None:
        self._file = os.open(journal, os.O_WRONLY | os.O_CREAT | os.O_EXCL, snapshot.stat().st_mode & 0o666 | 0o600)
        self._snapshot, self._expected = snapshot, expected
        self.size = 0
        self._error: Exception | None = None
        self._closing = Event()
        self._thread = Thread(target=self._keep_syncing, daemon=True)
        self._thread.start()

    def _keep_syncing(self) -> None:
        synced = 0
        try:
            while not self._closing.wait(_SYNC_SECONDS):
                if version(self._snapshot) != self._expected:
                    raise ReplacedError(self._snapshot)
                if synced < self.size:
                    synced = self.size
                    os.fsync(self._file)
        except (OSError, ReplacedError) as error:
            self._error = error

    def append(self, statements: _Statements) -> None:
        """Add an entry. One that is cut short, as by a full disk, is overwritten by the next."""
        if self._error:
            raise self._error
        content = msgpack.packb(statements, default=memoryview)
        rest, end = memoryview(_ENTRY.pack(len(content), zlib.crc32(content)) + content), self.size
        while rest:
            written = os.pwrite(self._file, rest, end)
            rest, end = rest[written:], end + written
        self.size = end

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        with suppress(OSError):  # a snapshot follows, which reports a full disk
            os.close(self._file)


class JournaledDatabase(sqlite3.Connection):
    """A private copy of a database. After `start_writing`, its changes of rows also go to the folder."""

    @classmethod
    def load(cls, path: Path) -> Self:
        """Return a copy with all whole transactions. It is empty if there is no such file."""
        while True:
            with ExitStack() as on_error:
                db = on_error.enter_context(closing(cls(path)))
                if db.catch_up():
                    on_error.pop_all()
                    return db

    def __init__(self, path: Path) -> None:
        super().__init__("")
        self._path, self._replayed = path.absolute(), 0  # Ray starts in another working folder
        self._appender: _Appender | None = None
        self._uncommitted: _Statements = []
        self.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)  # or the journal in someone else's folder could write any file
        with local_temp_folder() as scratch:
            self._version = download(path, scratch / path.name)
            with closing(sqlite3.connect(scratch / path.name)) as copy:
                copy.execute("PRAGMA journal_mode = DELETE")
                copy.backup(self)
        self.executescript("PRAGMA journal_mode = MEMORY; PRAGMA cache_size = -16000")

    @property
    def _journal(self) -> Path:
        return self._path.with_name(f"{self._path.name}.changes-{snapshot_id(self._version)}")

    def catch_up(self) -> bool:
        """Replay the journal's new entries. Return False if the snapshot has been replaced, and must be loaded anew."""
        try:
            with suppress(FileNotFoundError), self._journal.open("rb") as file:
                file.seek(self._replayed)
                for entry in _whole_entries(file):
                    with self:
                        for statement, rows in msgpack.unpackb(entry):
                            super().executemany(statement, rows)
                    self._replayed += _ENTRY.size + len(entry)
        except OSError:
            if version(self._path) == self._version:
                raise
        return version(self._path) == self._version

    def start_writing(self, changed: bool) -> None:
        """Begin a journal. `changed` says that this copy already differs from what was loaded."""
        if changed or self._journal.exists() or needs_recovery(self._path):
            self._version = upload(self, self._path, self._version)
        for merged in self._path.parent.glob(f"{self._path.name}.changes-*"):
            merged.unlink(missing_ok=True)
        self._appender = _Appender(self._journal, self._path, self._version)

    def execute(self, statement: str, values: Any = (), /) -> sqlite3.Cursor:
        before, cursor = self.total_changes, super().execute(statement, values)
        if self._appender and self.total_changes != before:
            self._uncommitted.append((statement, [values]))
        return cursor

    def executemany(self, statement: str, rows: Iterable[Any], /) -> sqlite3.Cursor:
        rows = list(rows)
        before, cursor = self.total_changes, super().executemany(statement, rows)
        if self._appender and self.total_changes != before:
            self._uncommitted.append((statement, rows))
        return cursor

    def commit(self) -> None:
        statements, self._uncommitted = self._uncommitted, []
        try:
            if self._appender and statements:
                self._appender.append(statements)
            super().commit()
        finally:
            super().rollback()

    def rollback(self) -> None:
        self._uncommitted = []
        super().rollback()

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> Literal[False]:
        (self.rollback if failure else self.commit)()
        return False

    def stop_writing(self) -> None:
        """Replace the snapshot, and remove the journal. If that fails, both stay as they are."""
        appender, self._appender = self._appender, None
        if appender:
            appender.close()
            self.rollback()
            merged = self._journal
            if appender.size:
                self._version = upload(self, self._path, self._version)
            merged.unlink(missing_ok=True)

    def close(self) -> None:
        try:
            self.stop_writing()
        finally:
            super().close()
