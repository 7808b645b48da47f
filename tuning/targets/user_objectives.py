"""A user's own objectives as a campaign holds them."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

from mmal_core.user_code.files.bundle import Bundle
from mmal_core.user_code.objectives.objective import UserObjective

OWN_REVISION = 1
"""Of how such a function is evaluated."""


@dataclass(frozen=True)
class UserObjectives:
    """Those of one problem, by name, with what their examination showed. So a report runs none of their code."""

    bundles: Mapping[str, Bundle]
    references: Mapping[str, str]
    """From the campaign's file."""
    time_limit: float
    magnitudes: Mapping[str, float]
    rounding_scale: float
    failure: tuple[str, str] | None = None
    """The cause and the log, if they cannot be computed on this instance. Its runs then fail at once."""
    generation: int = 0
    """This counts the changes of the files that they read beyond their bundles."""

    @property
    def keys(self) -> dict[str, str]:
        return {name: bundle.key for name, bundle in self.bundles.items()}

    @property
    def objectives(self) -> dict[str, UserObjective]:
        return {
            name: UserObjective(name, bundle, self.time_limit, self.magnitudes.get(name))
            for name, bundle in self.bundles.items()
        }

    def as_json(self) -> str:
        return json.dumps(
            vars(self) | {"bundles": {name: (item.name, item.key) for name, item in self.bundles.items()}}
        )

    @classmethod
    def from_json(cls, text: str, files: Callable[[str], Mapping[str, bytes]]) -> Self:
        fields = json.loads(text)
        bundles = {name: Bundle(reference, files(key)) for name, (reference, key) in fields["bundles"].items()}
        return cls(**fields | {"bundles": bundles, "failure": fields["failure"] and tuple(fields["failure"])})
