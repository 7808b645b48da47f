"""An instance of an irace scenario. mmal knows only the words that name it, and the cost that the runner prints."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Self

from mmal_core.common.digests import digest
from tuning.targets.protocol import Outcome


@dataclass(frozen=True)
class RunnerProblem:
    """A scenario's instance as a `protocol.Problem`."""

    name: str
    number: int
    words: tuple[str, ...]
    folder: str | None
    """This is the instances' folder, relative to `home`. The runner gets its absolute path before the first word."""
    home: str  # the scenario's folder, which is no part of the key
    hashes: Mapping[str, str] = field(default_factory=dict)  # of the files that the words name, by path from `home`

    scale: ClassVar[None] = None
    optimum: ClassVar[None] = None
    maximised: ClassVar[bool] = False
    rounding_scale: ClassVar[float] = 1.0
    headline: ClassVar[tuple[str, ...]] = ("value", "seconds")
    revisions: ClassVar[Mapping[str, int]] = {}
    sizes: ClassVar[Mapping[str, int]] = {}
    files: ClassVar[Mapping[str, Mapping[str, bytes]]] = {}
    tags: ClassVar[dict[str, str]] = {}

    @cached_property
    def content_key(self) -> str:
        return digest(self.number, self.words, self.folder, self.hashes)

    @property
    def key(self) -> str:
        return self.content_key

    def in_generation(self, generation: int) -> Self:
        return self

    def scaled(self, stored: Self | None) -> Self:
        return self

    def columns(self) -> dict[str, Any]:
        instance = {name: getattr(self, name) for name in ("number", "words", "folder", "home", "hashes")}
        return {"name": self.name, "instance": json.dumps(instance), "goals": None}

    @classmethod
    def from_columns(cls, row: Mapping[str, Any]) -> Self:
        instance = json.loads(row["instance"])
        return cls(row["name"], **instance | {"words": tuple(instance["words"])})

    def rescore(self, outcome: Outcome) -> None:
        return None

    def solutions(self, outcome: Outcome) -> list[dict[str, Any]]:
        return []

    def lowest(self, outcome: Outcome) -> dict[str, float]:
        return {}

    def metrics(self, outcome: Outcome) -> dict[str, float]:
        return {}
