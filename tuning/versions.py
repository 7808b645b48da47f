"""The versions that a ledger records beside its jobs."""

import platform
from importlib.metadata import version

from tuning.cluster.worker import code_version

_LIBRARIES = ("numpy", "numba", "scipy", "moocore", "optuna", "ray", "mlflow")


def versions() -> dict[str, str]:
    return {"mmal": code_version(), "python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
