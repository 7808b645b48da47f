"""Mirrors in this process, on a folder's store in place."""

import shutil
from contextlib import closing
from pathlib import Path

from experiments.running.mirroring import load_standings
from tests.support import mlflow_runs, store_in_place
from tuning.ledger.ledger import Ledger
from tuning.tracking import mirror as mirrors


def open_client(folder):
    from mlflow import MlflowClient

    return MlflowClient(store_in_place(folder).uri)


def new_folder(path, campaign, store):
    path.mkdir()
    for file in (campaign / "ledger.db", campaign / "runs.csv", store):
        shutil.copy(file, path)
    return path


def open_mirror(folder, warnings):
    return closing(
        mirrors.Mirror(
            open_client(folder), Ledger(folder), store_in_place(folder), int, lambda _, words: warnings.append(words)
        )
    )


def fill(folder, figures=Path("none")):
    """Mirror the runs and then what depends on all of them, as a campaign does. Return the warnings."""
    with open_mirror(folder, warnings := []) as mirror, closing(Ledger(folder)) as ledger:
        while mirror.catch_up():
            pass
        mirror.write_standings(load_standings(ledger.edition(), folder))
        mirror.finish(figures)
        assert mirror.refused == 0
    return warnings


def run_named(folder, name):
    """Return the one active run of this name."""
    (run,) = (run for run in mlflow_runs(store_in_place(folder).uri) if run.info.run_name == name)
    return run
