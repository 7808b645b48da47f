"""Measurement of a node's memory during a retry, to tell whether the run or other programs have used it up."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

import psutil

from tuning.cluster.private_node import MEMORY_VARIABLE
from tuning.targets.protocol import OUT_OF_MEMORY, Outcome, TransientError

_SAMPLE_SECONDS = 0.1
_FREE_NODE_SHARE = 1 / 3  # of a node's memory. While other programs hold no more, the node counts as free
_CROWDED_SHARE = 0.8  # of a node's memory. Below it, a run that is refused memory has met a limit of its own
_NEAR_PEAK = 0.9


class MemoryUse(NamedTuple):
    """One sample of a node's memory, in bytes."""

    run: int
    other_programs: int
    largest_other_program: int
    used: int
    total: int

    @property
    def node_is_free(self) -> bool:
        return self.other_programs <= _FREE_NODE_SHARE * self.total


def attribute_fault(outcomes: list[Outcome], use: MemoryUse | None, alone: bool) -> Outcome:
    """Return a retry's outcome, marked with whether the run itself is at fault. A control's outcome may follow it."""
    outcome, *controls = outcomes
    if (transient := outcome.transient_error) is None or transient.kind == "disk":
        return outcome
    if transient.kind == "killed" and not (use and use.run > use.total / 2):  # or else the kernel needed its memory
        control_succeeded = any(not (control.error or control.transient_error) for control in controls)
        return replace(outcome, transient_error=replace(transient, run_at_fault=control_succeeded))
    if use is None:
        return outcome
    refused = transient.kind == "memory" and outcome.error != OUT_OF_MEMORY  # so it need not have held much
    filled_free_node = alone and use.node_is_free and (refused or use.run > use.largest_other_program)
    hit_own_limit = refused and use.used < _CROWDED_SHARE * use.total
    cause = f"memory ran out while other programs held {use.other_programs / 1e9:.1f} of {use.total / 1e9:.1f} GB"
    transient = TransientError("memory", cause, filled_free_node or hit_own_limit)
    return replace(outcome, error=outcome.error if refused else OUT_OF_MEMORY, transient_error=transient)


def _resident_sizes(processes: Iterable[psutil.Process]) -> dict[int, int]:
    sizes = {}
    for process in processes:
        with suppress(psutil.Error):
            sizes[process.pid] = process.memory_info().rss
    return sizes


def _sample(driver: int | None) -> MemoryUse:
    """Measure the node's memory with Ray's functions, which respect a container's limit."""
    from ray._common.utils import get_system_memory
    from ray._private.utils import get_used_memory

    worker = psutil.Process()
    parents = worker.parents()
    root = next((parent for parent in parents if parent.pid == driver), parents[0])
    run, ours = (_resident_sizes([process, *process.children(recursive=True)]) for process in (worker, root))
    if 0 < (allocated := int(os.environ.get(MEMORY_VARIABLE, 0))) < 2 * sum(ours.values()):  # Slurm's limit is near
        return MemoryUse(sum(run.values()), 0, 0, sum(ours.values()), allocated)
    others = _resident_sizes(process for process in psutil.process_iter() if process.pid not in ours)
    used = get_used_memory()  # type: ignore[no-untyped-call]
    other_programs = max(0, used - sum(ours.values()))
    return MemoryUse(sum(run.values()), other_programs, max(others.values(), default=0), used, get_system_memory())


@contextmanager
def monitor_memory(publish: Callable[[MemoryUse], object], driver: int | None) -> Iterator[None]:
    """Publish each sample near the run's peak at once, since Ray may kill this worker. `driver` is a process id."""
    done = threading.Event()

    def watch() -> None:
        peak = 0
        while True:
            use = _sample(driver)
            peak = max(peak, use.run)
            if use.run >= _NEAR_PEAK * peak:
                publish(use)
            if done.wait(_SAMPLE_SECONDS):
                return

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
