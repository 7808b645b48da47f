"""The utilisation of the workers, and the driver's time and memory over many runs."""

import json
import os
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

from benchmarks.pools import SleepingPool, Workload
from benchmarks.tables import show
from benchmarks.width import campaign
from mmal_core.common.processes import python_command

_JOB_SECONDS = 0.2
_ALGORITHMS = ("sa", "ga", "mohs")
_NO_SERVER = "http://127.0.0.1:9"  # so that the driver alone is measured; tracking.py has the mirror


def started_pool(workers: int) -> SleepingPool:
    pool = SleepingPool(workers=workers)
    pool.run(campaign(0, seeds=60 * workers), Workload(1.0))  # long enough for Ray to start every worker
    return pool


def search_phase(folder: Path) -> tuple[int, float, float]:
    """Return the number of jobs, their total seconds, and the seconds from the first start to the last end."""
    with closing(sqlite3.connect(folder / "ledger.db")) as db:
        query = "SELECT count(*), sum(seconds), max(finished) - min(finished - seconds) FROM jobs"
        jobs, busy, span = db.execute(query).fetchone()
    return jobs, busy, span


def _run_command(content: dict[str, Any], *options: str) -> tuple[int, float, float, float]:
    """Run `mmal run`, and return the figures of its search phase and the driver's peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scale.json").write_text(json.dumps(content))
        command = python_command("experiments", "run", "scale.json", "--out", ".", "--workers", "2", *options)
        driver = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(driver.pid, 0)
        assert status == 0
        return *search_phase(Path(folder)), usage.ru_maxrss / 1e3


def _sleeping_worker_rows(workers: int) -> list[list[str]]:
    rows = []
    with closing(started_pool(workers)) as pool:
        for what, content in (
            ("three tunings of 1,000 runs, and their comparison", campaign(1000, 100, "PS[1-5]", _ALGORITHMS)),
            ("one tuning of 5,000 runs", campaign(5000)),
        ):
            _, busy, span = pool.run(content, Workload(_JOB_SECONDS))
            rows.append([f"{workers} workers that sleep {_JOB_SECONDS} s: {what}", f"{busy / span / workers:.0%} busy"])
        for what, content in (
            ("a comparison", campaign(0, 2000, "PS[1-5]", _ALGORITHMS)),
            ("one tuning of 20,000 runs", campaign(20_000)),
        ):
            jobs, _, span = pool.run(content, Workload(0.0))
            rows.append([f"{workers} workers whose jobs return at once: {what}", f"{jobs / span:,.0f} jobs a second"])
    return rows


def main(workers: int = 64) -> None:
    """Measure the utilisation of two cores and of many sleeping workers, the driver's throughput, and 100,000 runs."""
    _, busy, span, _ = _run_command(campaign(100, 2, "PS[1-5]", _ALGORITHMS) | {"budget": {"seconds": _JOB_SECONDS}})
    rows = [[f"two cores inside solvers, runs of {_JOB_SECONDS} s", f"{busy / span / 2:.0%} busy"]]
    rows += _sleeping_worker_rows(workers)
    for runs in (10_000, 100_000):
        for what, content in (
            ("a tenth of them in three tunings", campaign(runs // 30, runs * 3 // 100, "PS[1-5]", _ALGORITHMS)),
            ("all in one tuning", campaign(runs)),
        ):
            jobs, _, span, megabytes = _run_command(content, "--tracking-uri", _NO_SERVER)
            measured = f"{1000 * span / jobs:.2f} ms a run, driver {megabytes:.0f} MB"
            rows.append([f"two cores, {jobs:,} real runs of 50 evaluations, {what}", measured])
    show(["what", "measured"], rows)
