"""Tells the user how a campaign differs from the one that its folder holds."""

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
from tuning.stages import continue_stored

_log = logging.getLogger("mmal")


def _changes_since_unfinished(plan: Plan, ledger: Ledger) -> list[str]:
    campaign = ledger.campaign()
    if campaign is None or ledger.finished:
        return []
    optima = {name: ledger.jobs.problem(key).optimum for name, key in campaign.test.items()}
    return changes_since(campaign, optima, plan, ledger)


def announce_changes(plan: Plan, ledger: Ledger) -> list[str]:
    """Log how the plan differs from the latest edition and what that costs, and return the differences."""
    folder, latest, changes = ledger.folder, ledger.editions(), []
    if latest:
        edition = ledger.edition()
        optima = {name: problem.optimum for name, problem in edition.test.items()}
        changes = changes_since(edition.campaign, optima, plan, ledger)
    if changes:
        heading = f"This campaign will be edition {latest + 1} of {folder}. It differs from edition {latest}:"
        _log.info("%s", "\n  ".join([heading, *changes]))
    if others := [change for change in _changes_since_unfinished(plan, ledger) if change not in changes]:
        heading = f"This campaign differs from the one that was left unfinished in {folder}, which is no edition:"
        _log.info("%s", "\n  ".join([heading, *others]))
    if changes or others:
        count, exact = new_runs(plan, ledger)
        _log.info(
            "That costs %s%s.",
            "" if exact else "at most the work of " if plan.has_short_runs else "at most ",
            format_count(count, "new run"),
        )
    if changes:
        command = f"mmal report {shlex.quote(str(folder))} --edition {latest} --out OTHER"
        _log.info("Edition %d is kept: %s", latest, command)
    return changes


@dataclass(frozen=True)
class Forecast:
    edition: int
    changes: list[str]
    new_runs: int
    """This is an upper bound."""


def forecast(plan: Plan, folder: Path) -> Forecast:
    """Announce the changes for a dry run, and write nothing."""
    if not (folder / FILENAME).is_file():
        return Forecast(1, [], plan.total_runs)
    with closing(Ledger(folder)) as ledger:
        plan = continue_stored(plan.with_ledger_keys(ledger.jobs), ledger)
        changes = announce_changes(plan, ledger)
        count, _ = new_runs(plan, ledger)
        return Forecast(max(1, ledger.editions() + bool(changes)), changes, count)
