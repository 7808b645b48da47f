"""optuna.log: each tuning as an Optuna study, in a journal that optuna-dashboard opens."""

import itertools
import json
import logging
import math
from collections.abc import Iterable
from typing import Any, TextIO

import optuna
from optuna.storages.journal import BaseJournalBackend, JournalStorage
from optuna.trial import FrozenTrial, TrialState

from experiments.analysis.provisional import unfinished_tunings
from experiments.analysis.results import Results
from experiments.analysis.trials import scored_trials
from experiments.export.output_folder import OPTUNA_LOG
from mmal_core.common.digests import digest
from mmal_core.common.files import atomic_write
from mmal_core.common.space import Space
from tuning.ledger.records import TrialRecord
from tuning.search.distributions import as_optuna

_WORKER_ID = "mmal"
_OWN_RECORD = f'"worker_id": "{_WORKER_ID}"'.encode()  # each line that mmal has written contains this


class _Writer(BaseJournalBackend):
    """A journal with one writer. Optuna's own takes a lock and syncs the disk for each trial."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._unread: list[dict[str, Any]] = []

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        self._file.writelines(json.dumps(log | {"worker_id": _WORKER_ID}) + "\n" for log in logs)
        self._unread += logs

    def read_logs(self, log_number_from: int) -> Iterable[dict[str, Any]]:
        logs, self._unread = self._unread, []
        return logs


def _as_optuna_trial(trial: TrialRecord, winner: TrialRecord | None, space: Space) -> FrozenTrial:
    """A trial is pruned if it had no full run, or lost the race although its fewer runs look better."""
    params, distributions = as_optuna(space.active(trial.params), space)
    ahead = winner is not None and (trial.score, trial.number) < (winner.score, winner.number)
    state = TrialState.PRUNED if ahead or math.isnan(trial.score) else TrialState.COMPLETE
    state = TrialState.FAIL if trial.status == "failed" else state
    return optuna.trial.create_trial(
        state=state,
        value=None if state == TrialState.FAIL or math.isnan(trial.score) else trial.score,
        params=params,
        distributions=distributions,
        user_attrs={"status": trial.status, "runs": len(trial.runs)},
    )


def write_studies(results: Results) -> None:
    """Write the journal, unless it is up to date or a user's own file. An old one with added notes is renamed."""
    unfinished = [sum(len(trial.all_runs) for trial in results.edition.trials(a)) for a in unfinished_tunings(results)]
    path, tunings = results.folder / OPTUNA_LOG, digest(results.campaign.tuning_keys, results.tuned, *unfinished)
    lines = path.read_bytes().splitlines() if path.is_file() else []
    if path.exists() and not (lines and _OWN_RECORD in lines[0]):
        logging.getLogger("mmal").warning("%s is not mmal's, so it stays. Move it to get the Optuna studies.", path)
        return
    if any(tunings.encode() in line for line in lines):
        return
    if not all(_OWN_RECORD in line for line in lines):
        names = (path.with_suffix(f".{number}.log") for number in itertools.count(1))
        path.rename(next(name for name in names if not name.exists()))
    if not results.tuned:
        path.unlink(missing_ok=True)
        return
    with atomic_write(path) as temporary, temporary.open("w", encoding="utf-8") as file:
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        storage = JournalStorage(_Writer(file))
        for label in results.tuned:
            study = optuna.create_study(storage=storage, study_name=label, direction="minimize")
            study.set_user_attr("tunings", tunings)
            space, trials = results.campaign.algorithms[label].search_space, list(scored_trials(results, label))
            winner = next((trial for trial in trials if trial.is_best), None)
            study.add_trials(_as_optuna_trial(trial, winner, space) for trial in trials)
