"""What `mmal status` prints, once or until the campaign has ended."""

import re
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from rich.console import Console
from rich.live import Live
from rich.text import Text

from experiments.cli.progress import LogPace, describe_leaders, describe_runs
from experiments.slurm.state import CampaignState, campaign_state
from mmal_core.common.errors import format_count
from tuning.storage.progress_file import CampaignProgress, Progress

_POLL_SECONDS, _MAX_QUEUE_POLL_SECONDS, _QUEUE_POLL_SHARE = 1.0, 30.0, 0.05  # of the time in the queue
_MAX_NODES = 20


def _prefix(progress: Progress, campaign: CampaignProgress) -> str:
    return "" if campaign.name == progress.name else f"{campaign.name}/"


def as_json(found: CampaignState) -> dict[str, Any]:
    progress, leaders, failures = found.progress, dict[str, Any](), []
    for campaign in progress.campaigns:
        prefix = _prefix(progress, campaign)
        leaders |= {prefix + label: leader.setting for label, leader in campaign.leaders.items()}
        failures += [item.model_dump() | {"algorithm": prefix + item.algorithm} for item in campaign.failures]
    running = found.state == "running" and not progress.ended
    return {
        "name": progress.name,
        "state": found.state,
        "done": progress.done,
        "total": progress.total,
        "seconds_left": None if progress.seconds_left is None else round(progress.seconds_left),
        "nodes": [node.model_dump() | ({} if running else {"busy": 0}) for node in progress.nodes],
        "leaders": leaders,
        "failures": failures,
        "job": found.job and found.job.id,
        "message": found.message,
    }


def _node_lines(progress: Progress) -> Iterator[str]:
    nodes = progress.nodes
    busy, cores = sum(node.busy for node in nodes), sum(node.cores for node in nodes)
    yield f"\n{format_count(len(nodes), 'node')}, {busy:,} of {format_count(cores, 'core')} busy:"
    yield from (f"  {node.name}: {node.busy} of {node.cores}" for node in nodes[:_MAX_NODES])
    if len(nodes) > _MAX_NODES:
        yield f"  and {len(nodes) - _MAX_NODES:,} more, which --json lists"


def headline(found: CampaignState) -> str:
    job = f" as Slurm's job {found.job.id}" if found.job and found.active else ""
    return f"{found.progress.name}: {found.state}{job}, {describe_runs(found.progress)}"


def as_text(found: CampaignState) -> str:
    progress, lines = found.progress, [headline(found), *filter(None, [found.message])]
    if found.state == "running" and progress.nodes and not progress.ended:
        lines += _node_lines(progress)
    leaders, failures = [], []
    for campaign in progress.campaigns:
        prefix = _prefix(progress, campaign)
        leaders += [f"  {prefix}{line}" for line in describe_leaders(campaign)]
        failures += [
            f"  {prefix}{item.algorithm}, {format_count(item.runs, 'run')}: {' '.join(item.cause.split())}"
            for item in campaign.failures
        ]
    lines += ["\nTuned settings:" if progress.finished else "\nBest settings so far:", *leaders] if leaders else []
    lines += ["\nFailures:", *failures] if failures else []
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", "\n".join(lines))  # a cause may have a terminal's codes


def follow(folder: Path) -> Iterator[CampaignState]:
    """Yield the state until the campaign has ended. Slurm is asked less often the longer a job waits."""
    last_running = time.monotonic()
    while (found := campaign_state(folder)).active:
        yield found
        last_running = time.monotonic() if found.state == "running" else last_running
        pause = _QUEUE_POLL_SHARE * (time.monotonic() - last_running)
        time.sleep(min(max(_POLL_SECONDS, pause), _MAX_QUEUE_POLL_SECONDS))
    yield found


def changes(folder: Path) -> Iterator[CampaignState]:
    """Yield each new state, and the progress now and then."""
    pace, state = LogPace(), None
    for found in follow(folder):
        if found.state != state or (found.state == "running" and pace.is_due()):
            state = found.state
            yield found


def watch(folder: Path, file: TextIO) -> CampaignState:
    """Show the progress on this stream, and at last print the final state."""
    console = Console(file=file)
    if console.is_terminal:
        with Live(console=console, transient=True, auto_refresh=False) as live:
            for found in follow(folder):
                live.update(Text(as_text(found)), refresh=True)
    else:
        for found in changes(folder):
            if found.active:
                print(headline(found), file=file, flush=True)
    print(as_text(found), file=sys.stdout)
    return found
