import sqlite3
from contextlib import closing

import pytest

from mmal_core import InputError
from tuning.ledger.ledger import Ledger
from tuning.ledger.schema import FORMAT


def test_nothing_to_write_opens_no_transaction(tmp_path):
    statements = []
    with closing(Ledger(tmp_path, write=True)) as ledger:
        ledger._db.set_trace_callback(statements.append)
        ledger.jobs.record([])
        ledger.add_trials("sa", [])
        ledger.tunings.add("key", [], [])
        assert statements == []
        ledger.add_runs("comparison", "sa", "default", "M1-B", {4: "a job's key"})
        assert statements[-1] == "COMMIT"


@pytest.mark.parametrize("write", [False, True])
def test_a_newer_format_is_refused(tmp_path, write):
    with closing(sqlite3.connect(tmp_path / "ledger.db")) as db:
        db.execute(f"PRAGMA user_version = {FORMAT + 1}")
    with pytest.raises(InputError, match=f"has format {FORMAT + 1}, but this mmal reads up to {FORMAT}"):
        Ledger(tmp_path, write)
