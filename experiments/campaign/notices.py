"""What a command says before it runs a campaign in a folder that has seen another."""

import logging
import shlex
from contextlib import closing
from pathlib import Path

from tuning.changes import changes_since, new_runs
from tuning.ledger.ledger import Ledger
from tuning.ledger.schema import FILENAME
from tuning.plan import Plan

_log = logging.getLogger("mmal")


def _say(heading: str, changes: list[str]) -> None:
    _log.info("%s", "\n  ".join([heading, *changes]))


def _since_unfinished(plan: Plan, ledger: Ledger) -> list[str]:
    outline = ledger.note("outline")
    if outline is None or ledger.note("tuned") is not None:
        return []
    problems = {name: ledger.jobs.problem(key) for name, key in (outline["train"] | outline["test"]).items()}
    return changes_since(outline, problems, plan, ledger)


def announce_changes(plan: Plan, ledger: Ledger) -> list[str]:
    """Returns how the plan differs from the latest edition."""
    folder, latest, changes = ledger.folder, ledger.editions(), []
    if latest:
        edition = ledger.edition()
        changes = changes_since(edition.outline, edition.problems, plan, ledger)
    if changes:
        _say(f"This campaign will be edition {latest + 1} of {folder}. It differs from edition {latest}:", changes)
    if others := [change for change in _since_unfinished(plan, ledger) if change not in changes]:
        _say(f"It differs from the campaign that was left unfinished in {folder}, which will be no edition:", others)
    if changes or others:
        count, exact = new_runs(plan, ledger)
        _log.info("That costs %s%s new runs.", "" if exact else "at most ", f"{count:,}")
    if changes:
        command = f"mmal report {shlex.quote(str(folder))} --edition {latest} --out OTHER"
        _log.info("Edition %d is kept: %s", latest, command)
    return changes


def foretell_changes(plan: Plan, folder: Path) -> None:
    """The same for a dry run, which writes nothing."""
    if (folder / FILENAME).is_file():
        with closing(Ledger(folder)) as ledger:
            announce_changes(plan.within(ledger.jobs), ledger)
