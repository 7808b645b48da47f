"""The environment variables that an algorithm's `env` gives its runs on every node, and the cores that they get."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, Self

from mmal_core.common.digests import digest
from mmal_core.common.environment import extra_environment, run_environment
from mmal_core.common.errors import InputError

WITHHELD = "withheld"
"""An archive has this in place of a value's hash. Any value is then taken for the right one."""
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


@dataclass(frozen=True)
class Variables:
    stated: Mapping[str, str | None] = field(default_factory=dict)  # a variable without a value has the command's
    values: Mapping[str, str] = field(default_factory=dict)
    digests: Mapping[str, str] = field(default_factory=dict)
    """The command's values may be secrets, so the ledger has only a short hash of each."""
    cores: int = 1

    @classmethod
    def of(cls, stated: Mapping[str, str | None], cores: int = 1) -> Self:
        if unset := [name for name, value in stated.items() if value is None and name not in run_environment()]:
            raise InputError(f"env: {unset[0]} is not set where mmal runs. Set it, or give its value here.")
        return cls.from_identity({"env": stated, "cores": cores})

    @classmethod
    def from_identity(cls, identity: Mapping[str, Any]) -> Self:
        """Return the variables with this command's values, so that the new identity differs if they do."""
        stated, environment = identity.get("env", {}), run_environment()
        inherited = {name: environment[name] for name, value in stated.items() if value is None and name in environment}
        values = {name: value for name, value in stated.items() if value is not None} | inherited
        digests = {name: digest(name, value)[:6] for name, value in inherited.items()}
        digests |= {name: WITHHELD for name in digests if identity.get("env_hash", {}).get(name) == WITHHELD}
        return cls(stated, values, digests, identity.get("cores", 1))

    @property
    def identity(self) -> dict[str, Any]:
        given = {key: dict(value) for key, value in (("env", self.stated), ("env_hash", self.digests)) if value}
        return {**given, "cores": self.cores} if self.cores > 1 else given

    def applied(self) -> AbstractContextManager[None]:
        threads = dict.fromkeys(_THREAD_VARIABLES, str(self.cores)) if self.cores > 1 else {}
        return extra_environment(threads | dict(self.values))
