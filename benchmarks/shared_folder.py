"""The driver's rate on a local disk and on a shared mount, beside an earlier commit's, and `mmal status`."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.release import unpack
from benchmarks.scale import search_phase
from benchmarks.tables import show
from benchmarks.width import campaign
from mmal_core.common.processes import python_command

_ROOT = Path(__file__).parent.parent
_ALGORITHMS = ("sa", "ga", "mohs")
_DRIVER_ALONE = """
import json, sys, tempfile, time
from benchmarks.pools import SimulatedPool, Workload

tempfile.tempdir, start = sys.argv[1], time.perf_counter()
jobs, _, _ = SimulatedPool(64).run(json.loads(sys.argv[2]), Workload(0.01))
print(jobs / (time.perf_counter() - start))
"""


def _mixed(runs: int) -> dict[str, Any]:
    return campaign(runs // 30, runs * 3 // 100, "PS[1-5]", _ALGORITHMS)


@contextmanager
def _fuse_mount(home: Path) -> Iterator[Path]:
    """Yield a folder whose every operation goes to another process, without a cache of names or attributes."""
    for name in ("disk", "mount"):
        (home / name).mkdir()
    uncached = "attr_timeout=0,entry_timeout=0,negative_timeout=0"
    subprocess.run(["bindfs", "-o", uncached, home / "disk", home / "mount"], check=True)
    try:
        yield home / "mount"
    finally:
        subprocess.run(["umount", "--lazy", home / "mount"], check=True)


def _start(source: Path, folder: Path, runs: int) -> "subprocess.Popen[bytes]":
    (folder / "plan.json").write_text(json.dumps(_mixed(runs)))
    command = python_command("experiments", "run", "plan.json", "--out", ".", "--workers", "2")
    variables, quiet = os.environ | {"PYTHONPATH": str(source)}, subprocess.DEVNULL
    return subprocess.Popen(command, cwd=folder, env=variables, stdout=quiet, stderr=quiet)


def _rates(source: Path, parent: Path, runs: int) -> tuple[float, float]:
    """Return the runs a second of a real command's search, and of the driver with simulated workers."""
    with tempfile.TemporaryDirectory(dir=parent) as folder:
        assert _start(source, Path(folder), runs).wait() == 0
        jobs, _, seconds = search_phase(Path(folder))
    alone = [sys.executable, "-c", _DRIVER_ALONE, str(parent), json.dumps(_mixed(4 * runs))]
    return jobs / seconds, float(subprocess.check_output(alone, cwd=source))


def _status_seconds(folder: Path, runs: int) -> list[float]:
    """Time `mmal status` now and then while a campaign runs, and once when it has finished."""
    driver, times = _start(_ROOT, folder, runs), []
    while True:
        time.sleep(10)
        ended, start = driver.poll() is not None, time.perf_counter()
        subprocess.run(python_command("experiments", "status", str(folder)), check=True, capture_output=True)
        times.append(time.perf_counter() - start)
        if ended:
            assert driver.returncode == 0
            return times


def main(commit: str = "67024ba", runs: int = 10_000, repeats: int = 3, status_runs: int = 100_000) -> None:
    """Measure the driver against `commit`, which by default wrote the ledger in place. Needs root and bindfs."""
    with tempfile.TemporaryDirectory() as scratch, _fuse_mount(home := Path(scratch)) as mount:
        (earlier := home / "earlier").mkdir()
        unpack(commit, earlier)
        cases = {f"{commit}, local disk": (earlier, home), "local disk": (_ROOT, home), "FUSE mount": (_ROOT, mount)}
        for source in (earlier, _ROOT):
            _rates(source, home, 300)  # compiles the kernels
        rounds = [[_rates(*case, runs) for case in cases.values()] for _ in range(repeats)]
        rows = []
        for number, name in enumerate(cases):
            cells = []
            for kind in (0, 1):
                ratio = median(rates[number][kind] / rates[0][kind] for rates in rounds)
                cells.append(f"{median(rates[number][kind] for rates in rounds):,.0f} ({ratio:.2f})")
            rows.append([name, *cells])
        show(["runs a second", "real runs", "the driver alone"], rows)
        if status_runs:
            times = _status_seconds(mount, status_runs)
            print(f"`mmal status` took {median(times):.2f} s, and at most {max(times):.2f} s in {len(times)} calls.")
