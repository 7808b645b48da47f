"""The files of an unfinished campaign, which have a folder and a mark of their own, so that none passes for final."""

import shutil
from contextlib import suppress
from pathlib import Path

from experiments.analysis.provisional import OPENING
from experiments.export.output_folder import PROVISIONAL, PROVISIONAL_MARK
from mmal_core.common.errors import InputError
from mmal_core.common.files import make_folder, write_text
from tuning.storage.snapshots import read_current

_REDIRECT = f"""<!DOCTYPE html>
<meta charset="utf-8">
<meta http-equiv="refresh" content="0; url={PROVISIONAL}/report.html">
<title>Provisional report</title>
<p>This campaign has not finished. See its <a href="{PROVISIONAL}/report.html">provisional report</a>.</p>
"""


def mark(folder: Path, caveat: str) -> None:
    """Put the caveat beside the files. Without one they are final."""
    if caveat:
        write_text(folder / PROVISIONAL_MARK, f"{caveat}\n")
    elif read_current(folder / PROVISIONAL_MARK).startswith(OPENING.encode()):
        (folder / PROVISIONAL_MARK).unlink(missing_ok=True)


def make_provisional_folder(campaign: Path, caveat: str) -> Path:
    """Return the folder, which the campaign's writer does not touch until it has finished."""
    folder = campaign / PROVISIONAL
    if folder.exists() and not (folder / PROVISIONAL_MARK).exists() and any(folder.glob("[!.]*")):
        raise InputError(f"{folder}: is not mmal's, and its files would be replaced. Name another folder with --out.")
    make_folder(folder)
    mark(folder, caveat)
    with suppress(FileExistsError), (campaign / "report.html").open("x", encoding="utf-8") as page:
        page.write(_REDIRECT)
    return folder


def remove_provisional_folder(campaign: Path) -> None:
    mark(campaign, "")  # it may have been run in a copy of provisional files
    if (campaign / PROVISIONAL / PROVISIONAL_MARK).exists():
        shutil.rmtree(campaign / PROVISIONAL, ignore_errors=True)
