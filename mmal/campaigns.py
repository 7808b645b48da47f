"""Campaigns from Python.

The command runs in a process of its own. So Ray leaves the caller's process as it was, and a `tuning.py` or an
`experiments/` in the caller's folder hides nothing.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from mmal.campaign_inputs import with_files
from mmal_core.common.errors import InputError, RunError, unknown_name_error
from mmal_core.common.files import default_folder
from mmal_core.common.processes import python_command
from mmal_core.readers.loading import Source

if TYPE_CHECKING:
    import optuna
    import pandas as pd

_PROVISIONAL, _PROVISIONAL_MARK = "provisional", "PROVISIONAL.txt"
_INPUTS, _EDITIONS = "inputs", "editions"
_KEYS = dict.fromkeys(("algorithm", "setting", "instance"), "string")


def _read_csv(path: Path) -> "pd.DataFrame":
    """Read an export. Names stay as typed, even NA or 007, and lose the apostrophe that escapes a formula."""
    import pandas as pd

    texts = _KEYS | dict.fromkeys(("parameter", "default", "tuned", "fixed", "class", "tuned_for"), "string")
    table = pd.read_csv(path, dtype=texts, keep_default_na=False, na_values=[""], low_memory=False)
    for name in table.select_dtypes(["object", "string"]):
        table[name] = table[name].replace(r"^'(?='*[-=+@\t\r])", "", regex=True)
    return table


@dataclass(frozen=True)
class CampaignResult:
    """A campaign's results."""

    folder: Path
    provisional: bool = False
    """The campaign had not finished when it was opened."""
    _edition: int | None = None  # if one was asked for

    @property
    def _files(self) -> Path:
        """Return the folder of the files. That of provisional ones goes when the campaign finishes."""
        if self._edition is not None:
            return self.folder / _EDITIONS / str(self._edition)
        inner = self.folder / _PROVISIONAL
        return inner if self.provisional and (inner / _PROVISIONAL_MARK).exists() else self.folder

    def _rebuild(self) -> Path:
        """Write the files from the ledger, and return their folder."""
        options = [] if self._edition is None else [f"--edition={self._edition}"]
        options += [f"--out={self._files}"] if options and not self.folder.is_file() else []
        return Path(_run_command("report", *options, "--", os.fspath(self.folder)).removesuffix("\n")).parent

    @property
    def runs(self) -> "pd.DataFrame":
        """Return a row for each run of the comparison, as in runs.csv."""
        return _read_csv(self._files / "runs.csv")

    @property
    def ranking(self) -> "pd.DataFrame":
        """Return a row for each algorithm and setting, the best first."""
        return _read_csv(self._files / "report" / "tables" / "ranking.csv")

    @property
    def solutions(self) -> "pd.DataFrame":
        """Return a row for each solution of each run: the run's four keys, the objectives and the sequence."""
        import pandas as pd

        with (self._files / "solutions.jsonl").open(encoding="utf-8") as lines:
            return pd.DataFrame(
                {key: run[key] for key in (*_KEYS, "seed")} | found["objectives"] | {"sequence": found["sequence"]}
                for run in map(json.loads, lines)
                for found in run["solutions"]
            )

    @property
    def trials(self) -> "pd.DataFrame":
        """Return a row for each setting that tuning tried, with a column for each parameter."""
        return self._read_data("trials")

    @property
    def curves(self) -> "pd.DataFrame":
        """Return a row for each checkpoint of each run: its keys, evaluations, seconds, value and deviation."""
        return self._read_data("curves")

    @property
    def ablation(self) -> "pd.DataFrame":
        """Return a row for each step from a default to a tuned setting; none without `comparison.ablation`."""
        return self._read_data("ablation")

    def _read_data(self, name: str) -> "pd.DataFrame":
        return _read_csv(self._files / "report" / "data" / f"{name}.csv")

    @property
    def tuned(self) -> dict[str, dict[str, Any]]:
        """Return each tuned algorithm's parameters, as `solve` takes them."""
        return dict(yaml.safe_load((self._files / "tuned.yaml").read_text("utf-8")))

    def study(self, algorithm: str) -> "optuna.Study":
        """Return a copy of an algorithm's tuning as an Optuna study, whose best trial is the winner."""
        import optuna
        from optuna.storages.journal import JournalFileBackend, JournalStorage

        if algorithm not in self.tuned:
            raise unknown_name_error("tuned algorithm", algorithm, self.tuned)
        if not (path := self._files / "optuna.log").is_file():
            self._rebuild()
        try:
            stored = optuna.load_study(study_name=algorithm, storage=JournalStorage(JournalFileBackend(str(path))))
            _ = stored.user_attrs["tunings"]
        except (KeyError, ValueError, TypeError):
            raise InputError(f"{path} lacks mmal's study of {algorithm}. Move it, and it is written anew.") from None
        study = optuna.create_study(study_name=algorithm, direction="minimize")
        study.add_trials(stored.trials)
        return study

    @property
    def report(self) -> Path:
        return self._files / "report.html"


@contextmanager
def _forward_sigterm(process: "subprocess.Popen[str]") -> Iterator[None]:
    """Pass SIGTERM on to the command before it ends the caller, which would leave the command running."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    received = threading.Event()

    def pass_on(*_: object) -> None:
        received.set()
        process.terminate()

    signal.signal(signal.SIGTERM, pass_on)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if received.is_set():
            signal.raise_signal(signal.SIGTERM)


def _run_command(*arguments: str) -> str:
    """Run `mmal` and return its output. Its progress goes through `sys.stderr`, so that a notebook shows it."""
    messages = []
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        command = python_command("experiments", *arguments)
        environment = os.environ | {"PYTHONIOENCODING": "utf-8"}
        with subprocess.Popen(
            command, stdout=output, stderr=subprocess.PIPE, encoding="utf-8", env=environment, process_group=0
        ) as process:
            try:
                with _forward_sigterm(process):
                    for line in process.stderr or ():
                        messages.append(line)
                        sys.stderr.write(line)
            except (KeyboardInterrupt, SystemExit):  # the second is from a caller's own handler
                process.send_signal(signal.SIGINT)
                sys.stderr.write(process.communicate()[1])
                raise
        if process.returncode:
            cause = ("\n" + "".join(messages[-30:])).rpartition("\nError: ")[2].strip()
            raise (InputError if process.returncode == 2 else RunError)(cause)
        output.seek(0)
        return output.read()


def run_campaign(
    campaign: Source | Mapping[str, Any] = "demo",
    out: Source | None = None,
    *,
    workers: int | None = None,
    address: str | None = None,
    tracking_uri: str | None = None,
    artifact_root: Source | None = None,
) -> CampaignResult:
    """Run or resume a campaign: a file, a bundled name, or a mapping with paths relative to the working folder.

    A mapping may have `Instance` objects and functions, also those of a notebook's cells.
    """
    given = {"out": out, "workers": workers, "address": address, "tracking-uri": tracking_uri}
    given["artifact-root"] = artifact_root
    options = [f"--{name}={value}" for name, value in given.items() if value is not None]
    with ExitStack() as stack:
        if isinstance(campaign, Mapping):
            file = stack.enter_context(tempfile.NamedTemporaryFile("w", dir=".", prefix=".campaign-", suffix=".json"))
            document = {"name": "campaign", **campaign}
            inputs = Path(out or default_folder(str(document["name"]).strip()), _INPUTS)
            json.dump(with_files(document, inputs), file, default=str)
            file.flush()
            campaign = file.name
        output = _run_command("run", "--json", *options, "--", os.fspath(campaign))
    return CampaignResult(Path(json.loads(output)["folder"]))


def _may_be_unfinished(folder: Path) -> bool:
    try:
        return not json.loads((folder / ".progress").read_bytes())["finished"] or (folder / _PROVISIONAL).exists()
    except FileNotFoundError:
        return False
    except (OSError, ValueError):  # a command is replacing it
        return True


def open_campaign(folder: Source, edition: int | None = None) -> CampaignResult:
    """Return a campaign's results, which are provisional until it has finished. Missing files are rebuilt.

    The files of an `edition` are written to `editions/N` in the folder.
    """
    folder, names = Path(folder), ["runs.csv", "solutions.jsonl", "tuned.yaml", "report.html"]
    names += ["report/tables/ranking.csv", *(f"report/data/{name}.csv" for name in ("trials", "curves", "ablation"))]
    result = CampaignResult(folder, _edition=edition)
    if folder.is_file():  # an archive, whose files go beside it
        return CampaignResult(result._rebuild())
    files = folder
    if edition is not None or _may_be_unfinished(folder) or not all((folder / name).is_file() for name in names):
        files = result._rebuild()
    return replace(result, provisional=(files / _PROVISIONAL_MARK).exists())
