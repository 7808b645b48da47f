"""Sequencing of mixed-model assembly lines: everything that a script or a notebook needs. See docs/python.md."""

from mmal.campaigns import CampaignResult, open_campaign, run_campaign
from mmal_core import (
    InputError,
    Instance,
    Interrupted,
    Result,
    RunError,
    Solution,
    __version__,
    evaluate,
    load_instance,
    solve,
)
from mmal_core.compiled.user_function import compiled
from mmal_core.problems.own.objective import change_of

__all__ = [
    "CampaignResult",
    "InputError",
    "Instance",
    "Interrupted",
    "Result",
    "RunError",
    "Solution",
    "__version__",
    "change_of",
    "compiled",
    "evaluate",
    "load_instance",
    "open_campaign",
    "run_campaign",
    "solve",
]
