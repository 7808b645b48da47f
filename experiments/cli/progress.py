"""A campaign's progress on standard error: live on a terminal, a line now and then elsewhere."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from mmal_core.common.values import format_value
from tuning.driver import Status
from tuning.plan import Plan

_LIVE_SECONDS, _LOG_SECONDS = 0.25, 10.0


def _describe_leaders(plan: Plan, status: Status) -> Iterator[str]:
    for algorithm in plan.algorithms:
        tuning = status.tunings.get(algorithm.label)
        if not (tuning and tuning.tuner and tuning.tuner.leader):
            continue
        leader, pool, space = tuning.tuner.leader, tuning.tuner.pool, algorithm.space
        point = space.active(leader.setting)
        setting = " ".join(f"{name}={format_value(value, space[name].choices)}" for name, value in point.items())
        yield f"  {algorithm.label}, best of {pool.tried}: {'the default' if leader is pool.default else setting}"


@contextmanager
def progress_display(plan: Plan) -> Iterator[Callable[[Status], None]]:
    console = Console(stderr=True)
    history: deque[tuple[float, int]] = deque(maxlen=120)
    printed = time.monotonic()

    def headline(status: Status) -> str:
        (then, before), (now, computed) = history[0], history[-1]
        left = "..."
        if computed > before:
            left = str(timedelta(seconds=round((status.expected - status.done) * (now - then) / (computed - before))))
        failed = f", {status.failed} failed" if status.failed else ""
        best = f"; best so far {status.record}" if status.record else ""
        return f"{plan.name}: {status.done:,} of {status.expected:,} runs{failed}, {left} left{best}"

    def show(status: Status) -> None:
        nonlocal printed
        now = time.monotonic()
        if history and now - history[-1][0] < _LIVE_SECONDS:
            return
        if not status.computed:
            history.clear()
        history.append((now, status.computed))
        if console.is_terminal:
            lines = (Text(line, no_wrap=True, overflow="ellipsis") for line in _describe_leaders(plan, status))
            bar = ProgressBar(status.expected, status.done)
            live.update(Group(Text(headline(status)), bar, Text(), *lines), refresh=True)
        elif now - printed >= _LOG_SECONDS:
            printed = now
            print(headline(status), file=sys.stderr, flush=True)

    start = Text(f"{plan.name}: starting" if console.is_terminal else "")
    live = Live(start, console=console, transient=True, auto_refresh=False, redirect_stdout=False)
    try:
        if console.is_terminal:
            live.start(refresh=True)
        yield show
    finally:
        live.stop()
