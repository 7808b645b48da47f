"""The environment variables that an algorithm's `env` gives its runs on every node."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, Self

from mmal_core.common.digests import digest
from mmal_core.common.environment import extra_environment, run_environment
from mmal_core.common.errors import InputError


@dataclass(frozen=True)
class Variables:
    stated: Mapping[str, str | None] = field(default_factory=dict)  # a variable without a value has the command's
    values: Mapping[str, str] = field(default_factory=dict)
    digests: Mapping[str, str] = field(default_factory=dict)
    """The command's values may be secrets, so the ledger has only a short hash of each."""

    @classmethod
    def of(cls, stated: Mapping[str, str | None]) -> Self:
        if unset := [name for name, value in stated.items() if value is None and name not in run_environment()]:
            raise InputError(f"env: {unset[0]} is not set where mmal runs. Set it, or give its value here.")
        return cls.from_identity({"env": stated})

    @classmethod
    def from_identity(cls, identity: Mapping[str, Any]) -> Self:
        """Return the variables with this command's values, so that the new identity differs if they do."""
        stated, environment = identity.get("env", {}), run_environment()
        inherited = {name: environment[name] for name, value in stated.items() if value is None and name in environment}
        values = {name: value for name, value in stated.items() if value is not None} | inherited
        return cls(stated, values, {name: digest(name, value)[:6] for name, value in inherited.items()})

    @property
    def identity(self) -> dict[str, Any]:
        return {key: dict(value) for key, value in (("env", self.stated), ("env_hash", self.digests)) if value}

    def applied(self) -> AbstractContextManager[None]:
        return extra_environment(self.values)
