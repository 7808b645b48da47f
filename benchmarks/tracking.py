"""The speed of filling MLflow's store, beside that of MLflow's client, and of sorting its table."""

import itertools
import json
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from benchmarks.tables import show
from mmal_core.common.processes import python_command
from tuning.ledger.ledger import Ledger
from tuning.tracking.destination import artifact_root
from tuning.tracking.store import DATABASE, Store

_CLIENT_RUNS = 500
_RUNS_PER_SEED = 20  # four algorithms on five instances


def _campaign_seconds(folder: Path, runs: int) -> float:
    """Run a campaign, and return the seconds from the command's start to its report and its last artifact."""
    campaign = {
        "budget": {"evaluations": 1000},
        "instances": {"test": "stoppage/PL[1-5]"},
        "algorithms": {name: {} for name in ("sa", "ga", "descent", "random")},
        "comparison": {"seeds": runs // _RUNS_PER_SEED},
    }
    folder.mkdir(exist_ok=True)
    (folder / "short.json").write_text(json.dumps(campaign))
    start = time.perf_counter()
    command = python_command("experiments", "run", "short.json", "--out", ".", "--json")
    done = subprocess.run(command, cwd=folder, check=True, capture_output=True)
    assert json.loads(done.stdout)["mlflow_complete"]
    return time.perf_counter() - start


def _fill_rate(campaign: Path, folder: Path, runs: int, by_sql: bool) -> float:
    """Return the runs a second that go into a new store, with their curves and artifacts."""
    from mlflow import MlflowClient

    from tuning.tracking.client_writer import ClientWriter, StoredRun
    from tuning.tracking.content import run_content
    from tuning.tracking.sqlite_writer import SqliteWriter
    from tuning.tracking.store_schema import ensure_current_schema

    (scratch := folder / "scratch").mkdir(parents=True)
    ensure_current_schema(store := Store(folder, scratch))
    client = MlflowClient(store.uri)
    experiment = client.create_experiment("fill", artifact_root(folder))
    writer = ClientWriter(client, experiment, lambda: None, print)
    if by_sql:
        writer = SqliteWriter(client, experiment, lambda: None, print, store)
    stored: dict[str, StoredRun] = {}
    with closing(Ledger(campaign)) as ledger, closing(writer):
        start, record, records = time.perf_counter(), ledger.edition().campaign, iter(ledger.runs(0, runs))
        while page := [run_content(record, run, {}, experiment) for run in itertools.islice(records, 1000)]:
            writer.write(page, stored)
        store.save()
        return len(stored) / (time.perf_counter() - start)


@contextmanager
def _ui(folder: Path) -> Iterator[str]:
    """Yield the address of `mmal ui`, and give its token to MLflow's client."""
    command = python_command("experiments", "ui", str(folder), "--no-browser")
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            ((address, token),) = re.findall(r"(http\S+)/\?token=(\w+)", server.stdout.readline())
            os.environ["MLFLOW_TRACKING_TOKEN"] = token
            yield address
        finally:
            server.terminate()


def _sort_seconds(folder: Path) -> float:
    """Return the time of the slowest request for the first 100 runs by a metric, once the server is warm."""
    from mlflow import MlflowClient

    with _ui(folder) as address:
        client, times = MlflowClient(address), []
        client.search_runs(["1"], max_results=1)
        for condition, metric in itertools.product(("", "tags.phase = 'comparison'"), ("deviation", "seconds DESC")):
            start = time.perf_counter()
            assert len(client.search_runs(["1"], condition, max_results=100, order_by=[f"metrics.{metric}"])) == 100
            times.append(time.perf_counter() - start)
    return max(times)


def main(runs: int = 10_000) -> None:
    """Time the filling of MLflow's store, a whole campaign of short runs, and the sorting of twice as many."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "campaign")
        _campaign_seconds(folder, _RUNS_PER_SEED)  # compiles the kernels
        shutil.rmtree(folder)
        campaign_rate = runs / _campaign_seconds(folder, runs)
        client = _fill_rate(folder, Path(scratch, "client"), _CLIENT_RUNS, by_sql=False)
        rates = {
            f"MLflow's client, {_CLIENT_RUNS} runs": client,
            f"the folder's own store, {runs:,} runs": _fill_rate(folder, Path(scratch, "sql"), runs, by_sql=True),
            f"a whole campaign of {runs:,} runs": campaign_rate,
        }
        rows = [[what, f"{rate:,.0f}", f"{rate / client:.1f}"] for what, rate in rates.items()]
        show(["what", "runs a second", "times the client"], rows)
        _campaign_seconds(folder, 2 * runs)
        megabytes = (folder / DATABASE).stat().st_size / 1e6
        print(f"Sorting {2 * runs:,} runs by a metric takes {_sort_seconds(folder):.2f} s, in {megabytes:,.0f} MB.")
