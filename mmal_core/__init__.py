"""Instances, objectives and algorithms for sequencing mixed-model assembly lines.

The names below are the public interface. The modules behind them may change between releases.
"""

from mmal_core.common.errors import InputError, RunError
from mmal_core.instances.instance import Instance
from mmal_core.readers.loading import load_instance
from mmal_core.results.breaches import Breach
from mmal_core.results.result import Interrupted, NoValidPlan, Result, Solution
from mmal_core.solver import breaches, evaluate, solve
from mmal_core.version import __version__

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
