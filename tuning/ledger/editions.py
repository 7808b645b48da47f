"""An edition is a campaign that finished in a folder."""

import json
from collections.abc import Iterator, Mapping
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
        self.jobs, self._tunings, self._start = jobs, tunings, row["start"]
        self._measurements = measurements
        self._optima, self._tuning_keys = json.loads(row["optima"]), json.loads(row["tunings"])
        self.early_ends = {label: early_ends[key] for label, key in self._tuning_keys.items() if key in early_ends}
        """This says when and why a tuning stopped early, by the algorithm's label."""

    @cached_property
    def problems(self) -> dict[str, Problem]:
        """Return the training and test problems by name. Another edition may have other names for them."""
        keys = self.planned.problem_keys
        return {name: self.jobs.problem(key, name=name, optimum=self._optima.get(name)) for name, key in keys.items()}

    @cached_property
    def tuned(self) -> dict[str, Setting]:
        return {label: self._tunings.winner(key) or {} for label, key in self._tuning_keys.items()}

    def trials(self, label: str) -> Iterator[TrialRecord]:
        """Yield an algorithm's trials by number. There may be too many to keep in memory."""
        if key := self._tuning_keys.get(label):
            yield from self._tunings.trials(key, label, self.campaign, by_number=True)

    def runs(self, ordered: bool = True, phase: Phase = "comparison") -> Iterator[RunRecord]:
        """Yield a phase's runs by algorithm, setting, instance and seed, or unordered, which is quicker."""
        order = RUN_ORDER if ordered else "run.rowid"
        return self.jobs.runs("edition_runs", f"WHERE edition = ? AND phase = ? ORDER BY {order}", [self.number, phase])

    def equal_seconds(self, instance: str) -> float | None:
        """Return each contestant's time on this instance in the comparison at equal time, if there was one."""
        return self._measurements.seconds(self.campaign, instance) if self.campaign.equal_time else None

    def logs(self, label: str) -> Iterator[LogRecord]:
        """Yield the logs of all jobs of this algorithm on these problems, up to the end of this edition."""
        problems = self.planned.problem_keys.values()
        return self.jobs.logs(self.campaign.algorithms[label].target_key, problems, self._start)

    def commonest_errors(self) -> dict[str, str]:
        """Return the commonest error of each algorithm that has ever failed."""
        errors = self.jobs.commonest_errors(self._start)
        keys = {label: algorithm.target_key for label, algorithm in self.campaign.algorithms.items()}
        return {label: errors[key] for label, key in keys.items() if key in errors}
