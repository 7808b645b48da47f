"""Checks of an output folder, so that mmal replaces only files that it has written itself."""

from pathlib import Path

from mmal_core.common.errors import InputError
from tuning.ledger.ledger import campaigns_in
from tuning.ledger.schema import FILENAME
from tuning.tracking.store import DATABASE

CAMPAIGN_FILE = "campaign.yaml"
COMPARED_FILE = "compared.txt"
OPTUNA_LOG = "optuna.log"
PROVISIONAL, PROVISIONAL_MARK = "provisional", "PROVISIONAL.txt"
CAMPAIGN_HEADER = "# Written by mmal: the campaign with every default filled in.\n"
_REPORT = ("report.html", "report/data", "report/tables", "report/figures")
_RESULTS = ("tuned.yaml", "runs.csv", "solutions.jsonl", OPTUNA_LOG, *_REPORT)


def is_written_by_user(campaign_file: Path) -> bool:
    return campaign_file.exists() and not campaign_file.read_bytes().startswith(CAMPAIGN_HEADER.encode())


def _refuse_any(folder: Path, names: tuple[str, ...]) -> None:
    for name in names:
        if (folder / name).exists():
            raise InputError(f"--out: {folder / name} would be replaced. Choose a new folder.")


def _holds_an_edition(folder: Path) -> bool:
    return (folder / CAMPAIGN_FILE).is_file() and not is_written_by_user(folder / CAMPAIGN_FILE)


def check_for_edition(folder: Path) -> None:
    """Refuse a folder where an edition's files would replace any but those of another edition."""
    if (folder / FILENAME).exists():
        raise InputError(f"--out: {folder} holds another campaign, whose files would be lost. Choose a new folder.")
    if not _holds_an_edition(folder):
        _refuse_any(folder, (CAMPAIGN_FILE, PROVISIONAL_MARK, *_RESULTS))


def check_for_comparison(folder: Path) -> None:
    """Refuse a folder where the files of `mmal compare` would replace any but its own."""
    if (folder / FILENAME).exists() or not (folder / COMPARED_FILE).is_file():
        _refuse_any(folder, (FILENAME, *_RESULTS))


def check_for_campaign(folder: Path) -> None:
    """Refuse a folder with other files under the results' names. A user's campaign.yaml is fine: it is left alone."""
    if not (folder / FILENAME).exists() and not _holds_an_edition(folder):
        _refuse_any(folder, _RESULTS)
        check_for_store(folder)


def check_for_store(folder: Path) -> None:
    if (folder / DATABASE).exists() and not campaigns_in(folder):
        _refuse_any(folder, (DATABASE,))


def check_for_study(folder: Path, campaigns: list[str]) -> None:
    if not any(folder.glob(f"*/{FILENAME}")) or (folder / FILENAME).exists():
        _refuse_any(folder, _REPORT)
    for name in campaigns:
        check_for_campaign(folder / name)
