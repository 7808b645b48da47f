"""The stages in which a plan goes on from the tunings that its folder has."""

import logging
from dataclasses import replace

from tuning.ledger.ledger import Ledger
from tuning.plan import Plan

_log = logging.getLogger("mmal")
_FORMER_TPE = (
    "This folder was tuned when `tpe` was the name of `auto`, and stays so. For Optuna's TPE, use a new folder."
)


def _stored_work(plan: Plan, ledger: Ledger) -> tuple[int, int]:
    """Return the runs of the plan's finished stages, and the number of its stages that have begun."""
    assert plan.tuning is not None
    finished = begun = 0
    for label in plan.record.tuning_keys:
        stages = list(zip(plan.tuning.stages, plan.record.stage_keys(label), strict=True))
        finished += max((runs for runs, key in stages if ledger.tunings.winner(key) is not None), default=0)
        begun += any(ledger.tunings.has_begun(key) for _, key in stages)
    return finished, begun


def continue_stored(plan: Plan, ledger: Ledger) -> Plan:
    """Return the plan with the stages that save the most work. A list of stages in the campaign stays as it is.

    The plan must have this ledger's keys.
    """
    if (given := plan.tuning) is None:
        return plan
    specs, total = [given], given.total_runs
    if isinstance(given.runs, int):
        stored = (campaign.tuning.stages for campaign in ledger.campaigns() if campaign.tuning)
        stages = dict.fromkeys((*(runs for runs in earlier if runs < total), total) for earlier in stored)
        specs = [*map(given.with_stages, stages), given]
    plans = [replace(plan, tuning=spec) for spec in specs]
    if given.sampler == "tpe" and (former := set(ledger.note("auto_was_tpe") or ())):
        as_auto = (replace(plan, tuning=spec.model_copy(update={"sampler": "auto"})) for spec in specs)
        plans += [p for p in as_auto if any(p.record.stage_keys(label)[0] in former for label in p.record.tuning_keys)]
    chosen = max(plans, key=lambda option: _stored_work(option, ledger))
    if chosen.tuning is None or not any(_stored_work(chosen, ledger)):
        return plan
    if chosen.tuning.sampler != given.sampler:
        _log.info(_FORMER_TPE)
    return chosen
