"""A user's function that makes an Optuna sampler. It runs in the driver."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mmal_core.common.errors import InputError, RunError
from mmal_core.user_code.files.bundle import Bundle
from mmal_core.user_code.files.errors import explain
from mmal_core.user_code.files.global_rng import seed_global_generators
from mmal_core.user_code.files.loading import load, plugin_environment
from mmal_core.user_code.files.plugin import Plugin


class UserSampler:
    def __init__(self, reference: str, base: Path) -> None:
        self._plugin = Plugin.find(reference, base)
        bundle = Bundle.of(self._plugin)
        self.name, self.key = bundle.name, bundle.key
        self.files: Mapping[str, bytes] = bundle.files

    def make(self, seed: int) -> Any:
        """Load the file anew, so that no tuning sees what another has left in it, and call the function."""
        return load(self._plugin)(seed)

    @contextmanager
    def running(self, seed: int, kind: type[InputError | RunError] = RunError) -> Iterator[None]:
        """Seed the global generators, and turn an exception into an error that names the user's line."""
        try:
            with seed_global_generators(seed), plugin_environment(self._plugin):
                yield
        except (InputError, RunError):
            raise
        except (Exception, SystemExit) as error:
            raise explain(error, self.name, self._plugin, kind) from None
