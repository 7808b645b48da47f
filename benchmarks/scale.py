"""How busy the driver keeps its workers, and how it bears many runs."""

import json
import os
import pickle
import sqlite3
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from benchmarks.tables import show
from experiments.campaign.planning import plan_of
from experiments.campaign.spec import campaign_of
from mmal_core.common.processes import python_command
from tuning.cluster.pool import Pool
from tuning.driver import Driver
from tuning.ledger.ledger import Ledger
from tuning.targets.job import Job
from tuning.targets.protocol import Outcome

_JOB_SECONDS = 0.2
_NO_SERVER = "http://127.0.0.1:9"  # so that the driver alone is measured; tracking.py has the mirror


def _campaign(budget: dict[str, float], runs: int, batch: int, seeds: int) -> dict[str, Any]:
    return {
        "budget": budget,
        "instances": {"train": "stoppage/PL*", "test": "stoppage/PS[1-5]"},
        "algorithms": {"sa": {}, "ga": {}, "mohs": {}},
        **({"tuning": {"runs": runs, "batch": batch}} if runs else {}),
        "comparison": {"seeds": seeds},
    }


def _search_phase(folder: Path) -> tuple[int, float, float]:
    """The number of jobs, their seconds in all, and the seconds from the first one's start to the last one's end."""
    with closing(sqlite3.connect(folder / "ledger.db")) as db:
        query = "SELECT count(*), sum(seconds), max(finished) - min(finished - seconds) FROM jobs"
        jobs, busy, span = db.execute(query).fetchone()
    return jobs, busy, span


def _command(campaign: dict[str, Any], *options: str) -> tuple[int, float, float, float]:
    """Runs the real command. Returns its search phase, and the driver's peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scale.json").write_text(json.dumps(campaign))
        command = python_command("experiments", "run", "scale.json", "--out", ".", "--workers", "2", *options)
        driver = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(driver.pid, 0)
        assert status == 0
        return *_search_phase(Path(folder)), usage.ru_maxrss / 1e3


class _Sleepers(Pool):
    """The real pool, whose jobs only sleep. Their values are noise, so that races take their usual course."""

    seconds = _JOB_SECONDS

    def function(self) -> Callable[..., Any]:
        def sleep(expected: str, jobs: bytes, shipped: dict[Any, Any]) -> list[None]:
            count, seconds = pickle.loads(jobs)
            time.sleep(count * seconds)
            return [None] * count

        return sleep

    def pack(self, jobs: list[Job]) -> bytes:
        return pickle.dumps((len(jobs), self.seconds)) + super().pack(jobs)

    def collect(self, timeout: float) -> list[tuple[Job, Outcome]]:
        return [
            (job, Outcome(self.seconds or _JOB_SECONDS, value=int(job.key[:6], 16)))
            for job, _ in super().collect(timeout)
        ]


def _sleeping(pool: Pool, campaign: dict[str, Any]) -> tuple[int, float, float]:
    with tempfile.TemporaryDirectory() as folder, closing(Ledger(Path(folder), write=True)) as ledger:
        path = Path(folder, "sleep.yaml")
        Driver(plan_of(campaign_of(campaign, path), path).within(ledger.jobs), [], ledger, pool, lambda _: None).run()
        return _search_phase(Path(folder))


def main(workers: int = 64) -> None:
    """Busy workers on two cores and on a cluster's worth of sleepers, the driver's ceiling, and 100,000 runs."""
    _, busy, span, _ = _command(_campaign({"seconds": _JOB_SECONDS}, 100, 8, 2))
    rows = [[f"two cores inside solvers, runs of {_JOB_SECONDS} s", f"{50 * busy / span:.0f}%", "≥ 85%"]]
    tiny = {"evaluations": 50.0}
    with closing(_Sleepers(workers=workers)) as pool:
        pool.seconds = 1.0
        _sleeping(pool, _campaign(tiny, 0, 0, 2 * workers))  # long enough for Ray to start every worker
        for seconds, runs, seeds in ((_JOB_SECONDS, 1000, 100), (1.0, 300, 10)):
            pool.seconds = seconds
            jobs, _, span = _sleeping(pool, _campaign(tiny, runs, workers, seeds))
            share = f"{100 * jobs * seconds / span / workers:.0f}%"
            rows.append(
                [
                    f"{workers} workers busy sleeping {seconds:g} s, {jobs:,} jobs with three races of {runs:,}",
                    share,
                    "≥ 75%",
                ]
            )
        pool.seconds = 0.0
        jobs, _, span = _sleeping(pool, _campaign(tiny, 0, 0, 300))
        rows.append(["the driver's ceiling, with jobs that return at once", f"{jobs / span:.0f} jobs/s", ""])
    for runs in (10_000, 100_000):
        jobs, _, span, megabytes = _command(
            _campaign(tiny, runs // 30, 32, runs * 3 // 100), "--tracking-uri", _NO_SERVER
        )
        rows.append(
            [
                f"{jobs:,} runs, a tenth in races",
                f"{1000 * span / jobs:.2f} ms a run, driver {megabytes:.0f} MB",
                "level, < 1 GB",
            ]
        )
    show(["what", "measured", "target"], rows)
