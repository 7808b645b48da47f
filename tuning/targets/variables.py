"""The environment variables that an algorithm's `env` gives its runs on every node."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, Self

from mmal_core.common.digests import digest
from mmal_core.common.environment import adding_variables, run_environment
from mmal_core.common.errors import InputError


@dataclass(frozen=True)
class Variables:
    stated: Mapping[str, str | None] = field(default_factory=dict)
    """A variable without a value has that of the command."""
    values: Mapping[str, str] = field(default_factory=dict)
    digests: Mapping[str, str] = field(default_factory=dict)
    """The command's values may be secrets, so the ledger has only a short hash of each."""

    @classmethod
    def of(cls, stated: Mapping[str, str | None]) -> Self:
        values, inherited = cls._values(stated), [name for name in stated if stated[name] is None]
        if unset := [name for name in inherited if name not in values]:
            raise InputError(f"env: {unset[0]} is not set where mmal runs. Set it, or give its value here.")
        return cls(stated, values, {name: digest(name, values[name])[:6] for name in inherited})

    @classmethod
    def from_identity(cls, identity: Mapping[str, Any]) -> Self:
        stated = identity.get("env", {})
        return cls(stated, cls._values(stated), identity.get("env_hash", {}))

    @staticmethod
    def _values(stated: Mapping[str, str | None]) -> dict[str, str]:
        own = run_environment()
        values = {name: own.get(name) if value is None else value for name, value in stated.items()}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def identity(self) -> dict[str, Any]:
        return {key: dict(value) for key, value in (("env", self.stated), ("env_hash", self.digests)) if value}

    def applied(self) -> AbstractContextManager[None]:
        return adding_variables(self.values)
