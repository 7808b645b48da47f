"""Other people's results in a campaign: the best known values, and published tables as contestants."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path, PureWindowsPath

from experiments.campaign.error_places import errors_at
from experiments.campaign.spec import CampaignSpec
from experiments.campaign.value_tables import Row, read_values
from mmal_core.common.errors import InputError, did_you_mean, format_names
from mmal_core.readers.loading import DOCUMENTS, TABLES
from mmal_core.readers.tables.headers import name_key
from tuning.ledger.campaign_record import PublishedValue
from tuning.targets.protocol import Problem

_MAX_NAMES = 20


def _loose_key(name: str) -> str:
    """Return the same key for a name in another case, as a file's name, or without its leading zeros."""
    path = PureWindowsPath(name)  # which takes either separator
    key = name_key(path.stem if path.suffix.lower() in (*DOCUMENTS, *TABLES, ".txt") else path.name)
    return key.lstrip("0") if key.isdecimal() else key


class PublishedTables:
    """A campaign's tables, with their rows matched to its test instances."""

    def __init__(self, spec: CampaignSpec, path: Path, train: Sequence[Problem], test: Sequence[Problem]) -> None:
        self._folder, self._test = path.parent, dict.fromkeys(problem.name for problem in test)
        self._only_train = {problem.name for problem in train} - self._test.keys()
        self._is_pareto = test[0].maximised
        uses = Counter(map(_loose_key, names := [*self._test, *self._only_train]))
        self._by_key = {_loose_key(name): name for name in names if uses[_loose_key(name)] == 1}
        self.warnings: list[str] = []
        self.results: dict[str, tuple[PublishedValue, ...]] = {}
        self.best_known: dict[str, float] = {}
        for label, item in spec.algorithms.items():
            if item.results:
                with errors_at(f"{path}: algorithms.{label}.results"):
                    self.results[label] = _as_runs(self._read(item.results, f"{label} is compared without them"))
        if spec.comparison.best_known:
            with errors_at(f"{path}: comparison.best_known"):
                self.best_known = _as_best(self._read(spec.comparison.best_known, "the best run counts there"))

    def _instance(self, name: str) -> str | None:
        return name if name in self._test or name in self._only_train else self._by_key.get(_loose_key(name))

    def _read(self, file: str, consequence: str) -> list[Row]:
        if self._is_pareto:
            raise InputError(
                "is for one objective or a weighted sum. A published hypervolume has its own reference point, and "
                "cannot be compared with those here."
            )
        rows, name = list(read_values(self._folder / file)), Path(file).name
        matched = [
            row._replace(instance=known) for row in rows if (known := self._instance(row.instance)) in self._test
        ]
        unknown = list(dict.fromkeys(row.instance[:60] for row in rows if self._instance(row.instance) is None))
        if not matched:
            hint = f" It names {format_names(unknown, 5)}. {did_you_mean(unknown[0], self._test)}" if unknown else ""
            raise InputError(f"{self._folder / file}: has no value for any test instance.{hint}")
        if unknown:
            names = format_names(unknown, _MAX_NAMES)
            self.warnings.append(f"{name} names instances that the campaign lacks, so these are left out: {names}.")
        covered = {row.instance for row in matched}
        if missing := [instance for instance in self._test if instance not in covered]:
            names = format_names(missing, _MAX_NAMES)
            self.warnings.append(f"{name} has no value for these test instances, so {consequence}: {names}.")
        return matched


def _as_runs(rows: list[Row]) -> tuple[PublishedValue, ...]:
    seen = set()
    for row in (row for row in rows if row.seed is not None):
        if (row.instance, row.seed) in seen:
            raise InputError(f"{row.place}: is a second row for {row.instance} with the seed {row.seed}")
        seen.add((row.instance, row.seed))
    return tuple(PublishedValue(instance=r.instance, value=r.value, seed=r.seed, seconds=r.seconds) for r in rows)


def _as_best(rows: Iterable[Row]) -> dict[str, float]:
    best: dict[str, float] = {}
    for row in rows:
        if best.setdefault(row.instance, row.value) != row.value:
            raise InputError(f"{row.place}: is a second value for {row.instance}. Keep the better one.")
    return best
