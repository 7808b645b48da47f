"""A user's objectives in a campaign."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

from mmal_core.user_code.files.bundle import Bundle
from mmal_core.user_code.objectives.objective import UserObjective

USER_OBJECTIVE_REVISION = 1
"""Raise this when the way in which such a function is evaluated changes its results."""


@dataclass(frozen=True)
class UserObjectives:
    """One problem's user objectives by name, with the results of their examination, so that a report runs no code."""

    bundles: Mapping[str, Bundle]
    references: Mapping[str, str]  # as the campaign file names them
    time_limit: float
    magnitudes: Mapping[str, float]
    rounding_scale: float
    failure: tuple[str, str] | None = None
    """This has the cause and the log if they cannot be computed on this instance, whose runs then fail at once."""
    generation: int = 0  # the number of changes to the files that they read beyond their bundles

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
        bundles = {name: (bundle.name, bundle.key) for name, bundle in self.bundles.items()}
        return json.dumps(vars(self) | {"bundles": bundles})

    @classmethod
    def from_json(cls, text: str, files: Callable[[str], Mapping[str, bytes]]) -> Self:
        fields = json.loads(text)
        bundles = {name: Bundle(reference, files(key)) for name, (reference, key) in fields["bundles"].items()}
        return cls(**fields | {"bundles": bundles, "failure": fields["failure"] and tuple(fields["failure"])})
