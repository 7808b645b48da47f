"""Copies a ledger to MLflow. Each run carries a key, so that copying twice adds nothing."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from mlflow import MlflowClient

from tuning.ledger.ledger import Ledger
from tuning.tracking import content as contents
from tuning.tracking.client_writer import CURRENT, STATE_TAG, ClientWriter, StoredRun
from tuning.tracking.content import LATE_METRICS, SCORE, RunContent, RunName, Standings
from tuning.tracking.destination import artifact_root
from tuning.tracking.experiment import find_experiment, mirrored_state, set_note
from tuning.tracking.handover import Handover
from tuning.tracking.limits import MAX_VIEW_LENGTH, Warn, fit_to_limits
from tuning.tracking.sqlite_writer import SqliteWriter, is_known_schema
from tuning.tracking.store import Store
from tuning.tracking.views import campaign_views, is_prepared_view, linked_views, view_tags

_PAGE_SIZE = 1000


class Mirror:
    """A copier of one ledger. After any error, make a new one, which asks MLflow what has arrived."""

    def __init__(
        self,
        client: MlflowClient,
        ledger: Ledger,
        store: Store | None,
        on_progress: Callable[[], None],
        warn: Warn,
        artifacts: str | None = None,
        preview: bool = False,
    ) -> None:
        """`store` is a folder's own store, or None for a server. `on_progress` is called after each step.

        `artifacts` is the location for a new experiment on a server, unless that is the server's choice.
        A `preview` leaves the folder unchanged.
        """
        self._client, self._ledger, self._warn = client, ledger, warn
        private = store is not None and store.folder == ledger.folder
        campaign = ledger.campaign()
        assert campaign is not None
        self._campaign, self._campaign_id = campaign, ledger.mirror_id(campaign.key)
        self._target_ids = {label: ledger.mirror_id(item.target_key) for label, item in campaign.algorithms.items()}
        problems = campaign.test or campaign.train
        self._headline = ledger.jobs.problem(next(iter(problems.values()))).headline
        artifacts = artifact_root(store.folder) if store else artifacts
        self._experiment, location = find_experiment(client, ledger, private, artifacts, warn)
        self._writer = ClientWriter(client, self._experiment, on_progress, warn)
        if store and is_known_schema(store) and location == artifacts:
            self._writer = SqliteWriter(client, self._experiment, on_progress, warn, store)
        self._handover = Handover(client, self._writer, warn, preview)
        self._list_runs()
        self._save_views(view_tags(campaign_views(campaign, self._headline, self.finished)))
        self._wanted: set[str] = set()
        self._provisional: set[str] = set()
        self._keys: dict[RunName, str] = {}
        self._standings: Standings | None = None
        self._last_run = self._last_trial = self.added = 0

    def close(self) -> None:
        """Close the writer and the ledger."""
        self._writer.close()
        self._ledger.close()

    @property
    def finished(self) -> bool:
        """Tell whether the campaign has finished, and has its summaries."""
        return self._ledger.finished and self._ledger.note("summaries") is not None

    @property
    def experiment(self) -> str:
        return self._experiment

    @property
    def has_standings(self) -> bool:
        return self._standings is not None

    @property
    def refused(self) -> int:
        """Return the number of runs that MLflow has refused."""
        return sum(not self._is_filled(key) for key in self._wanted)

    @property
    def actions(self) -> set[tuple[str, str]]:
        """Return each action that has gone through MLflow's client, with its run's key."""
        return self._writer.actions

    def _save_views(self, tags: dict[str, str], remove_others: bool = False) -> None:
        existing = self._client.get_experiment(self._experiment).tags
        for tag, state in tags.items():
            if len(state) > MAX_VIEW_LENGTH:
                self._warn("long view", "Some names are too long for MLflow's saved views, so a view is left out.")
            elif existing.get(tag) != state:
                self._client.set_experiment_tag(self._experiment, tag, state)
        for tag in filter(is_prepared_view, existing.keys() - tags.keys() if remove_others else ()):
            self._client.delete_experiment_tag(self._experiment, tag)

    def _list_runs(self) -> None:
        """Find the run of each key. Others were created twice by a retried request, or have been replaced."""
        runs = sorted(
            self._writer.runs(), key=lambda run: (run.state == CURRENT, not run.deleted, run.ended, run.started)
        )
        self._stored: dict[str, StoredRun] = {run.key: run for run in runs}
        self._duplicates = [run for run in runs if run is not self._stored[run.key]]

    def _is_filled(self, key: str) -> bool:
        return key in self._stored and self._stored[key].is_filled

    def _missing_keys(self, keys: Iterable[str]) -> set[str]:
        """Return those of these keys whose runs MLflow lacks, wholly or in part. Deleted runs are restored."""
        wanted = set(keys)
        self._wanted |= wanted
        existing = [self._stored[key] for key in wanted if key in self._stored]
        self._writer.set_deleted([run for run in existing if run.deleted], False)
        return wanted - {run.key for run in existing if run.is_filled and not run.incomplete}

    def _write(self, runs: Sequence[RunContent]) -> None:
        for run in runs:  # logging a new score would leave the old one in the metric's history
            if SCORE in run.metrics and (stored := self._stored.get(run.key)):
                old = stored.late_metrics.get(SCORE, run.metrics[SCORE])
                stored.state = stored.state if math.isclose(old, run.metrics[SCORE]) else ""
        missing = self._missing_keys(run.key for run in runs)
        chosen = [fit_to_limits(run, self._warn) for run in runs if run.key in missing]
        unfilled = [run for run in chosen if not self._is_filled(run.key)]
        ended = {stored.run_id for run in unfilled if (stored := self._stored.get(run.key)) and stored.ended}
        try:
            if chosen:
                self._writer.write(chosen, self._stored)
        finally:
            for run in unfilled:
                if (stored := self._stored.get(run.key)) and stored.is_filled:
                    stored.late_metrics |= {name: run.metrics[name] for name in LATE_METRICS if name in run.metrics}
                    self.added += stored.run_id not in ended

    def catch_up(self) -> bool:
        """Copy a page of new runs and trials, and return whether there were any."""
        runs, trials = (
            list(self._ledger.runs(self._last_run, _PAGE_SIZE)),
            list(self._ledger.trials(self._last_trial, _PAGE_SIZE)),
        )
        keyed = {contents.run_key(self._campaign, run): run for run in runs}
        self._keys |= {contents.run_name(run): key for key, run in keyed.items()}
        missing, late = self._missing_keys(keyed), self._standings.late_metrics if self._standings else {}
        page = [
            contents.run_content(self._campaign, run, late.get(contents.run_name(run), {}), self._experiment)
            for key, run in keyed.items()
            if key in missing
        ]
        for trial in trials:
            name, target = contents.trial_name(trial), self._target_ids[trial.algorithm]
            page.append(contents.trial_content(self._campaign, trial, target, late.get(name, {}), self._experiment))
            self._keys[name] = page[-1].key
        self._write(page)
        if runs:
            self._last_run = runs[-1].row
        self._last_trial += len(trials)
        return bool(runs or trials)

    def _write_contestants(self, runs: Sequence[RunContent], standings: Standings) -> None:
        self._wanted -= self._provisional
        set_note(self._client, self._experiment, standings.caveat or standings.description)
        self._write(runs)
        views = campaign_views(self._campaign, self._headline, bool(runs))
        for item in standings.contestants:
            views += linked_views(self._campaign, self._headline, item.algorithm, item.linked_setting)
        self._save_views(view_tags(views), remove_others=True)

    def write_provisional(self, standings: Standings) -> None:
        """Show an unfinished campaign's contestants, and hide all runs but its own. Call it after `catch_up`."""
        campaign, caveat = self._campaign, standings.caveat
        runs = [
            contents.provisional_content(campaign, item, caveat, self._experiment) for item in standings.contestants
        ]
        self._write_contestants(runs, standings)
        self._provisional = {run.key for run in runs}
        self._retire(unwanted=True)

    def write_standings(self, standings: Standings) -> None:
        """Write a finished campaign's contestants, its remaining runs, and the metrics that depend on all runs."""
        self._standings, edition = standings, self._ledger.editions()
        contestants = [
            contents.contestant_content(self._campaign, self._campaign_id, edition, item, self._experiment)
            for item in standings.contestants
        ]
        ranked = {run.key: fit_to_limits(run, self._warn).metrics for run in contestants + self._summaries([])}
        self._write_contestants(contestants, standings)
        updates = [  # the analysis may have changed
            (run, self._client.get_run(run.run_id).data.metrics, metrics)
            for key, metrics in ranked.items()
            if (run := self._stored.get(key))
        ]
        self._last_trial = 0  # now with their scores
        while self.catch_up():
            pass
        for name, metrics in standings.late_metrics.items():
            if run := self._stored.get(self._keys.get(name, "")):
                updates.append((run, run.late_metrics, metrics))
        changes = []
        for run, old, metrics in updates:
            new = {key: value for key, value in metrics.items() if not math.isclose(value, old.get(key, math.nan))}
            if new and run.is_filled and not run.deleted:
                changes.append((run, new))
        self._writer.update(changes, int(1000 * time.time()))

    def _summaries(self, figures: list[Path]) -> list[RunContent]:
        assert self._standings is not None
        return [
            contents.summary_content(
                self._campaign, self._campaign_id, name, summary, self._standings, figures, self._experiment
            )
            for name, summary in self._ledger.note("summaries").items()
        ]

    def finish(self, figures: Path) -> None:
        while self.catch_up():
            pass
        if self.has_standings:
            self._write(self._summaries(sorted(figures.glob("*.png"))))
        if self.actions:
            self._list_runs()
        self._retire(unwanted=self.has_standings)
        state = mirrored_state(self._ledger)
        if self.has_standings and self._client.get_experiment(self._experiment).tags.get(STATE_TAG) != state:
            self._client.set_experiment_tag(self._experiment, STATE_TAG, state)

    def _retire(self, unwanted: bool) -> None:
        """Retire the duplicates, and with `unwanted` also the runs that the campaign no longer has."""
        others = [run for key, run in self._stored.items() if unwanted and key not in self._wanted]
        current = [self._stored[key] for key in sorted(self._wanted) if self._is_filled(key)]
        self._handover.retire(self._duplicates + others, current)
