"""Sequencing of mixed-model assembly lines: everything that a script or a notebook needs. See docs/python.md."""

from mmal.campaigns import CampaignResult, open_campaign, run_campaign
from mmal_core import (
    Breach,
    InputError,
    Instance,
    Interrupted,
    NoValidPlan,
    Result,
    RunError,
    Solution,
    __version__,
    breaches,
    evaluate,
    load_instance,
    solve,
)
from mmal_core.user_code.compiler.user_function import compiled
from mmal_core.user_code.objectives.objective import change_of

__all__ = [
    "Breach",
    "CampaignResult",
    "InputError",
    "Instance",
    "Interrupted",
    "NoValidPlan",
    "Result",
    "RunError",
    "Solution",
    "__version__",
    "breaches",
    "change_of",
    "compiled",
    "evaluate",
    "load_instance",
    "open_campaign",
    "run_campaign",
    "solve",
]
