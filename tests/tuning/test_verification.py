import sqlite3
import zlib
from contextlib import closing

import numpy as np
import pytest

from experiments.campaign.spec import read_spec
from experiments.export.resolved_campaign import write_campaign as write_resolved
from experiments.export.stored_campaign import write_edition
from mmal_core.common.files import write_text
from tests.in_process import run_here
from tests.support import planned, write_script, write_tiny_campaign
from tuning.ledger.ledger import Ledger
from tuning.verification import verify


def verify_folder(out):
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
    run_here(
        write_tiny_campaign(tmp_path, budget={"seconds": 0.01}, algorithms={"random": {}}), out := tmp_path / "out"
    )
    found = verify_folder(out)
    assert (found.rescored, found.rerun, found.timed, found.differences) == (2, 0, 2, [])
    with closing(sqlite3.connect(out / "ledger.db")) as db, db:
        db.execute(f"UPDATE jobs SET {column} = ? WHERE rowid = 1", [value])
    (difference,) = verify_folder(out).differences
    assert change in difference.change


@pytest.mark.slow
def test_declared_files_reach_python_code_are_exported_with_an_edition_and_verify(tmp_path):
    """The code does not spell out the files' names, and the files lie above its folder."""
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
    path = write_tiny_campaign(
        tmp_path / "home", objectives=["code/cost.py:cost"], files="base", algorithms={"mine": mine}
    )
    out = tmp_path / "out"
    assert run_here(path, out).values == [7, 7]
    write_resolved(read_spec(path), planned(path), path, out)
    with closing(Ledger(out)) as ledger:
        write_edition(ledger.edition(), tmp_path / "edition")
    for folder in (out, tmp_path / "edition"):
        assert run_here(folder / "campaign.yaml", out).status.computed == 0
    (tmp_path / "home" / "base").write_text("8")
    assert run_here(path, out).values == [8, 8]
    assert verify_folder(out).differences == []


def test_verify_skips_runs_that_had_another_value_of_an_environment_variable(tmp_path, monkeypatch):
    write_script(tmp_path / "solver", """echo '{"sequence": ["A", "B", '$ORDER']}'""")
    path = write_tiny_campaign(tmp_path, algorithms={"mine": {"command": "./solver", "env": ["ORDER"]}})
    for order, value in (('"A","B"', 4), ('"B","A"', 3)):
        monkeypatch.setenv("ORDER", order)
        assert run_here(path, tmp_path / "out").values == [value, value]
    with closing(Ledger(tmp_path / "out")) as ledger:
        checked = verify(ledger, None)
    assert (checked.superseded, checked.rerun, checked.differences) == (2, 2, [])
