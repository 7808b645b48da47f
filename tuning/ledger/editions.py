"""An edition is a campaign that finished in a folder."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from mmal_core.common.space import Setting
from tuning.ledger.campaign_record import CampaignRecord
from tuning.ledger.jobs import Jobs
from tuning.ledger.measurements import Measurements
from tuning.ledger.records import LogRecord, Phase, RunRecord, TrialRecord
from tuning.ledger.tunings import Tunings
from tuning.targets.protocol import Problem

RUN_ORDER = "algorithm, setting, instance, run.seed"


class Edition:
    """An edition reads from its ledger, which must stay open."""

    def __init__(
        self,
        row: Mapping[str, Any],
        jobs: Jobs,
        tunings: Tunings,
        measurements: Measurements,
        early_ends: dict[str, str],
    ) -> None:
        self.number: int = row["number"]
        self.campaign = CampaignRecord.model_validate(json.loads(row["outline"]))
        self.planned = self.campaign  # this differs only in a provisional edition
        self.changes: list[str] = json.loads(row["changes"])  # the differences from the previous edition, in words
        self.versions: dict[str, str] = json.loads(row["versions"])  # the versions with which it finished
        self.jobs, self._tunings, self.start = jobs, tunings, row["start"]
        self._measurements = measurements
        self._optima, self.tuning_keys = json.loads(row["optima"]), json.loads(row["tunings"])
        self.early_ends = {label: early_ends[key] for label, key in self.tuning_keys.items() if key in early_ends}
        """This says when and why a tuning stopped early, by the algorithm's label."""

    @cached_property
    def train(self) -> dict[str, Problem]:
        """Return the training problems by name. Another edition may have other names for them."""
        return {name: self.jobs.problem(key, name=name) for name, key in self.planned.train.items()}

    @cached_property
    def test(self) -> dict[str, Problem]:
        keys = self.planned.test.items()
        return {name: self.jobs.problem(key, name=name, optimum=self._optima.get(name)) for name, key in keys}

    @cached_property
    def problems(self) -> list[Problem]:
        return [*self.train.values(), *self.test.values()]

    @cached_property
    def tuned(self) -> dict[str, Setting]:
        return {label: self._tunings.winner(key) or {} for label, key in self.tuning_keys.items()}

    def trials(self, label: str) -> Iterator[TrialRecord]:
        """Yield an algorithm's trials by number. There may be too many to keep in memory."""
        if key := self.tuning_keys.get(label):
            yield from self._tunings.trials(key, label, self.campaign, by_number=True)

    def leader_history(self, label: str) -> list[tuple[int, int]]:
        """Return the work and the trial's number at each change of the leader in an algorithm's tuning."""
        return self._tunings.leader_history(key) if (key := self.tuning_keys.get(label)) else []

    @cached_property
    def class_settings(self) -> dict[str, dict[str, Setting]]:
        """Return the setting for each class, of each algorithm whose classes have all been tuned."""
        found = {label: self._tunings.class_winners(self.planned, key) for label, key in self.tuning_keys.items()}
        return {label: each for label, each in found.items() if 0 < len(each) == len(self.planned.tuned_classes)}

    def class_trials(self, label: str) -> Iterator[TrialRecord]:
        """Yield the trials of the algorithm's tunings for single classes."""
        keys = self.planned.class_tuning_keys(self.tuning_keys[label]) if label in self.class_settings else {}
        for name, key in keys.items():
            trials = self._tunings.trials(key, label, self.planned.of_class(name), by_number=True)
            yield from (replace(trial, instance_class=name) for trial in trials)

    def runs(self, ordered: bool = True, phase: Phase = "comparison") -> Iterator[RunRecord]:
        """Yield a phase's runs by algorithm, setting, instance and seed, or unordered, which is quicker."""
        order = RUN_ORDER if ordered else "run.rowid"
        return self.jobs.runs("edition_runs", f"WHERE edition = ? AND phase = ? ORDER BY {order}", [self.number, phase])

    def equal_seconds(self, instance: str) -> float | None:
        """Return each contestant's time on this instance in the comparison at equal time, if there was one."""
        return self._measurements.seconds(self.campaign, self.test[instance]) if self.campaign.equal_time else None

    def logs(self, label: str) -> Iterator[LogRecord]:
        """Yield the logs of all jobs of this algorithm on these problems, up to the end of this edition."""
        return self.jobs.logs(self.campaign.algorithms[label].target_key, self.planned.problem_keys, self.start)

    def commonest_errors(self) -> dict[str, str]:
        """Return the commonest error of each algorithm that has ever failed."""
        errors = self.jobs.commonest_errors(self.start)
        keys = {label: algorithm.target_key for label, algorithm in self.campaign.algorithms.items()}
        return {label: errors[key] for label, key in keys.items() if key in errors}
