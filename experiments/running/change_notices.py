"""What a command says before it runs a campaign in a folder that has seen another."""

import logging
import shlex
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from mmal_core.common.errors import format_count
from tuning.changes import changes_since
from tuning.ledger.ledger import Ledger
from tuning.ledger.schema import FILENAME
from tuning.new_runs import new_runs
from tuning.plan import Plan

_log = logging.getLogger("mmal")


def _say(heading: str, changes: list[str]) -> None:
    _log.info("%s", "\n  ".join([heading, *changes]))


def _since_unfinished(plan: Plan, ledger: Ledger) -> list[str]:
    campaign = ledger.campaign()
    if campaign is None or ledger.finished:
        return []
    problems = {name: ledger.jobs.problem(key) for name, key in campaign.problem_keys.items()}
    return changes_since(campaign, problems, plan, ledger)


def announce_changes(plan: Plan, ledger: Ledger) -> list[str]:
    """Log how the plan differs from the latest edition and what that costs, and return the differences."""
    folder, latest, changes = ledger.folder, ledger.editions(), []
    if latest:
        edition = ledger.edition()
        changes = changes_since(edition.campaign, edition.problems, plan, ledger)
    if changes:
        _say(f"This campaign will be edition {latest + 1} of {folder}. It differs from edition {latest}:", changes)
    if others := [change for change in _since_unfinished(plan, ledger) if change not in changes]:
        _say(f"This campaign differs from the one that was left unfinished in {folder}, which is no edition:", others)
    if changes or others:
        count, exact = new_runs(plan, ledger)
        _log.info("That costs %s%s.", "" if exact else "at most ", format_count(count, "new run"))
    if changes:
        command = f"mmal report {shlex.quote(str(folder))} --edition {latest} --out OTHER"
        _log.info("Edition %d is kept: %s", latest, command)
    return changes


@dataclass(frozen=True)
class Forecast:
    edition: int
    changes: list[str]
    new_runs: int
    """At most."""


def forecast(plan: Plan, folder: Path) -> Forecast:
    """For a dry run: it announces the changes, and writes nothing."""
    if not (folder / FILENAME).is_file():
        return Forecast(1, [], sum(map(plan.runs, plan.algorithms)))
    with closing(Ledger(folder)) as ledger:
        plan = plan.within(ledger.jobs)
        changes, (count, _) = announce_changes(plan, ledger), new_runs(plan, ledger)
        return Forecast(max(1, ledger.editions() + bool(changes)), changes, count)
