"""The checks of `tuning.sampler`, which also load a user's own."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from optuna.samplers import BaseSampler

from experiments.campaign.error_places import errors_at
from mmal_core.common.errors import InputError
from tuning.plan import Plan
from tuning.search.spec import SAMPLERS
from tuning.targets.user_sampler import UserSampler


def with_sampler(plan: Plan, path: Path) -> Plan:
    """Return the plan with its user's sampler, if the campaign file at `path` names one."""
    if plan.tuning is None:
        return plan
    with errors_at(f"{path}: tuning.sampler"):
        if plan.tuning.sampler == "gp" and not find_spec("torch"):
            raise InputError("Optuna's `gp` needs PyTorch. Install it with: pip install torch")
        if plan.tuning.sampler in SAMPLERS:
            return plan
        user = UserSampler(plan.tuning.sampler, path.parent)
        with user.running(0, InputError):
            made = user.make(0)
        if not isinstance(made, BaseSampler):
            raise InputError(f"{user.name} should return an optuna.samplers.BaseSampler, not {type(made).__name__}")
    return replace(plan, user_sampler=user)
