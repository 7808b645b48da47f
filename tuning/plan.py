"""A campaign with everything resolved and checked: what the driver runs."""

from dataclasses import asdict, dataclass
from typing import Any

from mmal_core.algorithms.algorithm import Algorithm
from mmal_core.budget import Budget
from mmal_core.custom.plugin import is_plain
from mmal_core.space import Space
from tuning.jobs import Case, Method, Setting
from tuning.race import TuningSpec


@dataclass(frozen=True)
class Entry:
    """One of a campaign's algorithms. With an empty space it is only compared."""

    label: str
    use: str
    algorithm: Algorithm
    method: Method
    fixed: Setting
    space: Space

    def complete(self, point: Setting) -> Setting:
        """Every parameter's value, so that a job does not depend on what the defaults are."""
        setting = self.algorithm.setting(self.fixed | point).model_dump()
        return {name: value for name, value in setting.items() if is_plain(value)}


@dataclass(frozen=True)
class Plan:
    name: str
    seed: int
    budget: Budget
    train: list[Case]
    test: list[Case]
    entries: list[Entry]
    tuning: TuningSpec | None
    seeds: int
    warnings: list[str]

    def runs(self, entry: Entry) -> int:
        """The most solver runs that this entry can take."""
        comparison = self.seeds * len(self.test)
        return self.tuning.runs + 2 * comparison if self.tuning and entry.space else comparison

    def outline(self) -> dict[str, Any]:
        """What the ledger keeps of the plan: enough for the report and for MLflow."""
        return {
            "name": self.name,
            "seed": self.seed,
            "budget": self.budget.model_dump(exclude_none=True),
            "train": {case.name: case.key for case in self.train},
            "test": {case.name: case.key for case in self.test},
            "algorithms": {
                entry.label: {
                    "use": entry.use,
                    "family": entry.algorithm.family,
                    "method": entry.method.key,
                    "fixed": entry.fixed,
                    "default": entry.complete({}),
                    "space": {name: asdict(dimension) for name, dimension in entry.space.items()},
                }
                for entry in self.entries
            },
            "tuning": self.tuning and self.tuning.model_dump(),
            "seeds": self.seeds,
            "warnings": self.warnings,
        }
