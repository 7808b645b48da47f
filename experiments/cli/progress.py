"""A campaign's progress in words. `run` shows it on standard error: live on a terminal, and else now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.text import Text

from tuning.storage.progress_file import CampaignProgress, Progress

_MIN_LOG_SECONDS, _LOG_SHARE = 10.0, 0.02
"""The pause between two lines of a log is this share of the time so far, but at least so many seconds."""


def describe_runs(progress: Progress) -> str:
    failed = sum(failure.runs for campaign in progress.campaigns for failure in campaign.failures)
    words = f"{progress.done:,} of {progress.total:,} runs" + (f", {failed:,} failed" if failed else "")
    if not progress.seconds_left:
        return words
    return f"{words}, about {timedelta(seconds=round(progress.seconds_left))} left"


def describe_leaders(campaign: CampaignProgress) -> list[str]:
    return [f"{label}: {leader.text}" for label, leader in campaign.leaders.items() if leader.text]


class LogPace:
    """The pace of a log's lines, which slows down so that a week's log stays short."""

    def __init__(self) -> None:
        self._start = self._last = time.monotonic()

    def is_due(self) -> bool:
        now = time.monotonic()
        if due := now - self._last >= max(_MIN_LOG_SECONDS, _LOG_SHARE * (now - self._start)):
            self._last = now
        return due


@contextmanager
def progress_display(name: str) -> Iterator[Callable[[Progress, CampaignProgress], None]]:
    console, pace = Console(stderr=True), LogPace()

    def show(progress: Progress, campaign: CampaignProgress) -> None:
        headline, leaders = f"{progress.name}: {describe_runs(progress)}", describe_leaders(campaign)
        if console.is_terminal:
            lines = (Text(f"  {line}", no_wrap=True, overflow="ellipsis") for line in leaders)
            live.update(Group(Text(headline), ProgressBar(progress.total, progress.done), Text(), *lines), refresh=True)
        elif pace.is_due():
            print(headline + (f". Best so far: {'; '.join(leaders)}" if leaders else ""), file=sys.stderr, flush=True)

    start = Text(f"{name}: starting" if console.is_terminal else "")
    live = Live(start, console=console, transient=True, auto_refresh=False, redirect_stdout=False)
    try:
        if console.is_terminal:
            live.start(refresh=True)
        yield show
    finally:
        live.stop()
