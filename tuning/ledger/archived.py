"""Opens the ledger of a campaign's folder, or of an archive."""

import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from mmal_core.common.errors import InputError, RunError
from tuning.ledger.ledger import Ledger
from tuning.ledger.schema import FILENAME
from tuning.storage.scratch import local_temp_folder


def _extract_ledger(path: Path, folder: Path) -> None:
    """Extract the ledger alone. It may lie in a folder, if the archive has been unpacked and packed again."""
    with zipfile.ZipFile(path) as archive:
        members = [item for item in archive.infolist() if PurePosixPath(item.filename).name == FILENAME]
        if len(members) != 1:
            raise InputError(f"{path}: should hold one {FILENAME}, as a file from `mmal archive` does")
        if members[0].file_size > shutil.disk_usage(folder).free / 3:  # opening it makes two more copies
            raise RunError(f"{path}: its ledger has {members[0].file_size:,} bytes, too many for the temporary folder")
        with archive.open(members[0]) as packed, (folder / FILENAME).open("wb") as unpacked:
            shutil.copyfileobj(packed, unpacked)


def read_ledger(path: Path) -> Ledger:
    if not path.is_file():
        return Ledger(path)
    with local_temp_folder() as folder:
        try:
            _extract_ledger(path, folder)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
            raise InputError(f"{path}: is neither a campaign's folder nor a whole archive ({error})") from None
        try:
            ledger = Ledger(folder)  # which keeps a copy of its own
        except InputError as error:
            raise InputError(str(error).replace(str(folder), str(path))) from None
    ledger.folder = path
    return ledger
