"""Writes an edition as a zip file: a campaign's folder that has been rebuilt from a redacted copy of its ledger."""

import logging
import re
import shlex
import shutil
import sys
import zipfile
from collections.abc import Collection
from contextlib import closing
from importlib.metadata import packages_distributions, requires, version
from pathlib import Path

from experiments.analysis.results import load_results
from experiments.analysis.summaries import summaries
from experiments.archive.redaction import Redactor, is_private_path
from experiments.export.result_files import write_results
from experiments.export.stored_campaign import INPUTS, bundled_name, write_edition
from experiments.report.campaign_report import write_report
from mmal_core.common.errors import InputError, format_names
from mmal_core.common.files import atomic_write, write_text
from mmal_core.instances.bundled import bundled
from tuning.ledger.editions import Edition
from tuning.ledger.ledger import Ledger
from tuning.storage.scratch import local_temp_folder
from tuning.targets.line_problem import as_line_problem

_MAX_NAMES = 20
_PACKAGE = re.compile(r"/(?:site|dist)-packages/(\w+)")
_COMMENT = b"Written by mmal archive."


def _check_target(out: Path) -> None:
    if out.suffix.lower() != ".zip":
        raise InputError(f"--out: {out} should end in .zip")
    if out.exists() and not (out.is_file() and out.read_bytes().endswith(_COMMENT)):
        raise InputError(f"--out: {out} is not an archive of mmal's, and would be replaced. Choose another name.")


def _requirements(edition: Edition, opened: set[str]) -> str:
    """Return the libraries of mmal and of the user's code, in the runs' versions or else the present ones."""
    names = [re.split(r"[^\w-]", line)[0] for line in requires("mmal") or () if "extra ==" not in line]
    if packages := {found[1] for path in opened if (found := _PACKAGE.search(path))}:
        names += sorted(
            name for package, owners in packages_distributions().items() if package in packages for name in owners
        )
    return "".join(f"{name}=={edition.versions.get(name) or version(name)}\n" for name in dict.fromkeys(names))


def _is_in_python_installation(path: str) -> bool:
    return path.startswith((f"{sys.prefix}/", f"{sys.base_prefix}/")) or bool(re.search(r"\.(egg|dist)-info/", path))


def _omissions(opened: set[str], redactor: Redactor) -> list[str]:
    """Return sentences on what the runs need, and the archive lacks."""
    paths = (path for path in opened if is_private_path(path) and not _is_in_python_installation(path))
    files, sentences = sorted({Path(path).name for path in paths}), []
    if names := format_names(sorted(redactor.withheld), _MAX_NAMES):
        sentences.append(f"The archive lacks the values of these variables, which a rerun needs: {names}.")
    if files:
        sentences.append(f"Runs also opened these files, which the archive lacks: {format_names(files, _MAX_NAMES)}.")
    return sentences


def _write_inputs(edition: Edition, folder: Path, redactor: Redactor) -> None:
    write_edition(edition, folder)
    for name in filter(None, (bundled_name(as_line_problem(problem)) for problem in edition.problems)):
        with atomic_write(folder / INPUTS / "bundled" / f"{name}.json") as copy:
            shutil.copyfile(bundled()[name], copy)
    for path in sorted(path for path in (folder / INPUTS).rglob("*") if path.is_file()):
        redactor.check_file(path, path.relative_to(folder).as_posix())


def _write_readme(edition: Edition, folder: Path, file: str, omissions: list[str]) -> None:
    name, template = edition.campaign.name, Path(__file__).with_name("README.txt").read_text("utf-8")
    versions = {key: edition.versions.get(key, "unknown") for key in ("mmal", "python")}
    text = template.format(name=name, underline="=" * len(name), file=shlex.quote(file), **versions)
    write_text(folder / "README.txt", text + "".join(f"{sentence}\n" for sentence in omissions))


def write_archive(folder: Path, number: int | None, out: Path, keep: Collection[str]) -> None:
    _check_target(out)
    with closing(Ledger(folder)) as ledger, local_temp_folder() as scratch:
        if number is None and ledger.is_provisional and ledger.editions():
            raise InputError(f"{folder}: its latest campaign has not finished. Name a finished one with --edition.")
        edition, staging = ledger.edition(number), scratch / "archive"
        if edition.campaign.scenario:
            raise InputError(f"{folder}: is an irace scenario, whose instances and data files are not in its ledger")
        staging.mkdir()
        redactor = Redactor(edition, folder, keep)
        with closing(Ledger(staging, write=True)) as copy:
            ledger.copy_edition(edition, copy, redactor)
            _write_inputs(copied := copy.edition(), staging, redactor)
            results = load_results(copied, staging)
            copy.set_note("summaries", summaries(results))
            write_results(results)
            write_report(results)
        opened = edition.jobs.inputs.files([*edition.campaign.problem_keys, *edition.campaign.target_keys])
        _write_readme(copied, staging, out.name, omissions := _omissions(opened, redactor))
        write_text(staging / "requirements.txt", _requirements(edition, opened))
        with atomic_write(out) as path, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.comment = _COMMENT
            for file in sorted(file for file in staging.rglob("*") if file.is_file()):
                archive.write(file, file.relative_to(staging))
    for sentence in omissions:
        logging.getLogger("mmal").warning("%s", sentence)
