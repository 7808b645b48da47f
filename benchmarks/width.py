"""The speed-up of one algorithm's tuning with more workers, under the default options."""

import json
import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import psutil

from benchmarks.pools import SimulatedPool, Workload
from benchmarks.tables import show

_WORKLOADS = {"1 s": Workload(1.0), "0.3 to 3 s": Workload(1.0, 10), "0.1 to 10 s": Workload(1.0, 100)}
_REAL = (1000, 32)
_SIMULATED = (_REAL, (1000, 64), (20_000, 256), (100_000, 1000))
_SIMULATED_RUNS = 8000  # a shorter tuning is repeated with other seeds
_SLEEPER = """
import time, zlib

def unit_hash(*parts):
    return zlib.crc32(repr(parts).encode()) / 2**32

def search(problem, rng, spread=1.0, x=0.5, y=0.5):
    time.sleep(spread ** ((unit_hash(problem.instance.name) + unit_hash(x, y) - 1) / 2))
    for _ in range(1 + int(40 * (1 - abs(x - 0.3)) * (1 - abs(y - 0.3)))):
        problem.evaluate(rng.permutation(problem.units))
"""


def campaign(runs: int, seeds: int = 1, test: str = "PS1", algorithms: tuple[str, ...] = ("ga",)) -> dict[str, Any]:
    content = {
        "budget": {"evaluations": 50},
        "instances": {"train": "stoppage/PL*", "test": f"stoppage/{test}"},
        "algorithms": {name: {} for name in algorithms},
        "comparison": {"seeds": seeds},
    }
    return content | {"tuning": {"runs": runs}} if runs else content


def _worker_seconds(command: "subprocess.Popen[bytes]") -> float:
    """Wait for the command, and return the processor time of a worker with its sandbox, as the mean."""
    seconds: dict[int, float] = {}
    while command.poll() is None:
        with suppress(psutil.Error):
            for worker in psutil.Process(command.pid).children(recursive=True):
                if worker.name().startswith("ray::") and (helpers := worker.children(recursive=True)):
                    seconds[worker.pid] = sum(sum(process.cpu_times()[:2]) for process in [worker, *helpers])
        time.sleep(1)
    return statistics.mean(seconds.values())


def _run_command(runs: int, workers: int, spread: float) -> tuple[float, float, float, float]:
    """Tune a function that sleeps. Return the mean number of busy workers, once all run and since the command's start.

    Then come the seconds until all run, and a worker's processor time. The kernel cache starts empty.
    """
    ranges = {name: {"low": 0.0, "high": 1.0} for name in "xy"}
    sleeper = {"use": "sleeper.py:search", "space": ranges, "fixed": {"spread": spread}}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sleeper.py").write_text(_SLEEPER)
        Path(folder, "sleep.json").write_text(json.dumps(campaign(runs) | {"algorithms": {"sleeper": sleeper}}))
        words = [sys.executable, "-P", "-m", "experiments", "run", "sleep.json", "--out=out", f"--workers={workers}"]
        environment, started = os.environ | {"MMAL_CACHE_DIR": folder}, time.time()
        processor = _worker_seconds(
            subprocess.Popen(words, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        )
        with closing(sqlite3.connect(Path(folder, "out", "ledger.db"))) as db:
            jobs = db.execute("SELECT finished - seconds, finished FROM jobs WHERE seed % 2 ORDER BY 1").fetchall()
    last, warm = (
        max(end for _, end in jobs),
        next(start for n, (start, _) in enumerate(jobs) if sum(end > start for _, end in jobs[: n + 1]) >= workers - 1),
    )
    busy_since = [
        sum(max(0, end - max(start, since)) for start, end in jobs) / (last - since) for since in (warm, started)
    ]
    return busy_since[0], busy_since[1], warm - started, processor


def _cell(ratio: float, workers: int) -> str:
    return f"{ratio:.1f} ({ratio / workers:.0%})"


def _simulated_row(runs: int, workers: int) -> list[str]:
    cells = []
    for work in _WORKLOADS.values():
        seeds = range(1, 1 + max(1, _SIMULATED_RUNS // runs))
        times = [SimulatedPool(workers).run(campaign(runs) | {"seed": seed}, work)[1:] for seed in seeds]
        cells.append(_cell(sum(busy for busy, _ in times) / sum(span for _, span in times), workers))
    return [f"{runs:,}", f"{workers:,} simulated", *cells]


def main() -> None:
    """Measure the speed-up of tuning, with a user's function that sleeps and on simulated workers."""
    runs, workers = _REAL
    warm, whole, start_up, processor = zip(
        *(_run_command(runs, workers, work.spread) for work in _WORKLOADS.values()), strict=True
    )
    rows = [
        [f"{runs:,}", f"{workers} real", *(_cell(ratio, workers) for ratio in warm)],
        [f"{runs:,}", f"{workers} real, from the command's start", *(_cell(ratio, workers) for ratio in whole)],
        *(_simulated_row(*size) for size in _SIMULATED),
    ]
    show(["runs", "workers", *(f"runs of {name}" for name in _WORKLOADS)], rows)
    print(f"All workers ran after {min(start_up):.0f} s. Each took {min(processor):.2f} s of processor time in all.")
