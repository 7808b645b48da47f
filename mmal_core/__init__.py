"""Instances, objectives and algorithms for sequencing mixed-model assembly lines.

The names below are the public interface. The modules behind them may change between releases. They are imported at
first use, so that a process that needs only `common` starts without Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from mmal_core.common.errors import InputError, RunError
from mmal_core.version import __version__

_MODULES = {
    "instances.instance": ["Instance"],
    "readers.loading": ["load_instance"],
    "results.breaches": ["Breach"],
    "results.result": ["Interrupted", "NoValidPlan", "Result", "Solution"],
    "solver": ["breaches", "evaluate", "solve"],
}
if TYPE_CHECKING:
    from mmal_core.instances.instance import Instance
    from mmal_core.readers.loading import load_instance
    from mmal_core.results.breaches import Breach
    from mmal_core.results.result import Interrupted, NoValidPlan, Result, Solution
    from mmal_core.solver import breaches, evaluate, solve
else:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"mmal_core.{module}"), name)
        raise AttributeError(f"module 'mmal_core' has no attribute {name!r}")


__all__ = [
    "Breach",
    "InputError",
    "Instance",
    "Interrupted",
    "NoValidPlan",
    "Result",
    "RunError",
    "Solution",
    "__version__",
    "breaches",
    "evaluate",
    "load_instance",
    "solve",
]
