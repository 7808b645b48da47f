"""Who holds a node's memory while a run is tried again: the run, or programs that are not mmal's."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

import psutil

from tuning.targets.protocol import OUT_OF_MEMORY, Outcome, TransientError

_SAMPLE_SECONDS = 0.1
_SPARE_SHARE = 1 / 3  # of a node's memory. While other programs hold no more, the node counts as free
_CROWDED = 0.8  # of a node's memory. Below it, a run that is refused memory has met a limit of its own
_NEAR_PEAK = 0.9


class MemoryUse(NamedTuple):
    """All are bytes."""

    run: int
    neighbours: int
    largest_neighbour: int
    used: int
    total: int

    @property
    def node_is_free(self) -> bool:
        return self.neighbours <= _SPARE_SHARE * self.total


def judged(outcomes: list[Outcome], use: MemoryUse | None, alone: bool) -> Outcome:
    """Return a retry's outcome, with what it shows of whose fault its trouble is. A control's outcome follows it."""
    outcome, *controls = outcomes
    if (trouble := outcome.trouble) is None or trouble.kind == "disk":
        return outcome
    if trouble.kind == "killed" and not (use and use.run > use.total / 2):  # or else the kernel needed its memory
        return replace(
            outcome, trouble=replace(trouble, own=any(not (control.error or control.trouble) for control in controls))
        )
    if use is None:
        return outcome
    refused = trouble.kind == "memory" and outcome.error != OUT_OF_MEMORY  # so it need not have held much
    own = alone and use.node_is_free and (refused or use.run > use.largest_neighbour)
    own |= refused and use.used < _CROWDED * use.total
    cause = f"memory ran out while other programs held {use.neighbours / 1e9:.1f} of {use.total / 1e9:.1f} GB"
    return replace(
        outcome, error=outcome.error if refused else OUT_OF_MEMORY, trouble=TransientError("memory", cause, own)
    )


def _resident(processes: Iterable[psutil.Process]) -> dict[int, int]:
    sizes = {}
    for process in processes:
        with suppress(psutil.Error):
            sizes[process.pid] = process.memory_info().rss
    return sizes


def _sample(driver: int | None) -> MemoryUse:
    """Ray's own measures respect a container's limit."""
    from ray._common.utils import get_system_memory
    from ray._private.utils import get_used_memory

    worker = psutil.Process()
    parents = worker.parents()
    root = next((parent for parent in parents if parent.pid == driver), parents[0])
    run, ours = (_resident([process, *process.children(recursive=True)]) for process in (worker, root))
    others = _resident(process for process in psutil.process_iter() if process.pid not in ours)
    used = get_used_memory()  # type: ignore[no-untyped-call]
    neighbours = max(0, used - sum(ours.values()))
    return MemoryUse(sum(run.values()), neighbours, max(others.values(), default=0), used, get_system_memory())


@contextmanager
def watching_memory(publish: Callable[[MemoryUse], object], driver: int | None) -> Iterator[None]:
    """Publish each sample near the run's peak at once, since Ray may kill this worker. `driver` is a process id."""
    done = threading.Event()

    def watch() -> None:
        peak = 0
        while True:
            if (use := _sample(driver)).run >= _NEAR_PEAK * (peak := max(peak, use.run)):
                publish(use)
            if done.wait(_SAMPLE_SECONDS):
                return

    (thread := threading.Thread(target=watch, daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()
