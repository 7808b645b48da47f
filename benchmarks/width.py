"""The speed-up of one algorithm's tuning with more workers, under the default options."""

from contextlib import closing
from typing import Any

from benchmarks.pools import SimulatedPool, SleepingPool, SyntheticPool, Workload
from benchmarks.tables import show

_WORKLOADS = {"1 s": Workload(1.0), "0.3 to 3 s": Workload(1.0, 10), "0.1 to 10 s": Workload(1.0, 100)}
_REAL = ((1000, 32), (1000, 64))
_SIMULATED = (*_REAL, (20_000, 256), (100_000, 1000))


def campaign(runs: int, seeds: int = 1, test: str = "PS1", algorithms: tuple[str, ...] = ("ga",)) -> dict[str, Any]:
    content = {
        "budget": {"evaluations": 50},
        "instances": {"train": "stoppage/PL*", "test": f"stoppage/{test}"},
        "algorithms": {name: {} for name in algorithms},
        "comparison": {"seeds": seeds},
    }
    return content | {"tuning": {"runs": runs}} if runs else content


def started_pool(workers: int) -> SleepingPool:
    pool = SleepingPool(workers=workers)
    pool.run(campaign(0, seeds=60 * workers), Workload(1.0))  # long enough for Ray to start every worker
    return pool


def _row(pool: SyntheticPool, runs: int, kind: str) -> list[str]:
    ratios = [busy / span for _, busy, span in (pool.run(campaign(runs), work) for work in _WORKLOADS.values())]
    return [f"{runs:,}", f"{pool.slots:,} {kind}", *(f"{ratio:.1f} ({ratio / pool.slots:.0%})" for ratio in ratios)]


def main() -> None:
    """Measure the speed-up of tuning, on real workers that sleep and on simulated ones."""
    rows = []
    for runs, workers in _REAL:
        with closing(started_pool(workers)) as pool:
            rows.append(_row(pool, runs, "real"))
    rows += [_row(SimulatedPool(workers), runs, "simulated") for runs, workers in _SIMULATED]
    show(["runs", "workers", *(f"runs of {name}" for name in _WORKLOADS)], rows)
