"""From a campaign file to a plan. Everything that can be wrong is found here, before Ray starts."""

from pathlib import Path

from experiments.campaign.cases import cases_of
from experiments.campaign.entries import entry_of
from experiments.campaign.spec import CampaignSpec
from mmal_core.errors import InputError
from mmal_core.limits import CAMPAIGN_RUNS
from mmal_core.problem import Problem
from mmal_core.solver import require_fit
from tuning.jobs import Case, Setting
from tuning.plan import Entry, Plan
from tuning.proposals import grid_size
from tuning.race import FEWEST_RUNS


def _extremes(entry: Entry) -> list[Setting]:
    """The default, and each choice and each range's top on its own."""
    return [{}] + [{name: value} for name, item in entry.space.items() for value in item.choices or [item.high]]


def _check_fit(plan: Plan, path: Path) -> None:
    for case, trains in [(case, True) for case in plan.train] + [(case, False) for case in plan.test]:
        problem = Problem(case.instance, case.goals)
        for entry in plan.entries:
            try:
                for point in _extremes(entry) if entry.space or not trains else []:
                    require_fit(entry.algorithm, problem, entry.algorithm.setting(entry.fixed | point), plan.budget)
            except InputError as error:
                raise InputError(f"{path}: algorithms.{entry.label}: {error}") from None


def _check_tuning(plan: Plan, path: Path) -> None:
    if plan.tuning is None or not any(entry.space for entry in plan.entries):
        return
    if not plan.train:
        raise InputError(f"{path}: instances.train: tuning needs at least one instance to train on")
    fewest = 2 * plan.tuning.repeats * len(plan.train) if plan.tuning.repeats else FEWEST_RUNS
    if plan.tuning.runs < fewest:
        raise InputError(
            f"{path}: tuning.runs: {plan.tuning.runs} is too few to race. Give at least {fewest}, or no `tuning`."
        )


def _warnings(spec: CampaignSpec, train: list[Case], test: list[Case], entries: list[Entry]) -> list[str]:
    found = []
    tuned = [entry for entry in entries if entry.space]
    if spec.budget.seconds:
        found.append("The budget is in seconds, so the results depend on the machine and cannot be reproduced exactly.")
    if spec.tuning is None or not tuned:
        return found
    trained = {case.key for case in train}
    if both := [case.name for case in test if case.key in trained]:
        found.append(f"These test instances are also in training, which flatters tuned settings: {', '.join(both)}.")
    if len(train) == 1:
        found.append("There is only one training instance, so tuned settings may not carry over to others.")
    each = spec.tuning.repeats * len(train) if spec.tuning.repeats else 3
    for entry in tuned if spec.tuning.sampler == "grid" else []:
        if grid_size(entry.space, spec.tuning.runs) * each > spec.tuning.runs:
            found.append(f"tuning.runs may end the grid of {entry.label} early: allow {each} runs for each point.")
    return found


def plan_of(spec: CampaignSpec, path: Path) -> Plan:
    """Paths in the campaign are relative to `path`, its file."""
    if not spec.instances.test:
        raise InputError(f"{path}: instances.test: names no instance")
    entries = [entry_of(label, item, spec.tuning is not None, path) for label, item in spec.algorithms.items()]
    train, test = cases_of(spec, path)
    if len({case.pareto for case in train + test}) > 1:
        raise InputError(
            f"{path}: objectives: some instances are Pareto problems and some are not. Name the objectives."
        )
    warnings = _warnings(spec, train, test, entries)
    train = train if any(entry.space for entry in entries) else []
    plan = Plan(spec.name, spec.seed, spec.budget, train, test, entries, spec.tuning, spec.comparison.seeds, warnings)
    if (runs := sum(map(plan.runs, entries))) > CAMPAIGN_RUNS:
        raise InputError(
            f"{path}: asks for {runs:,} runs; the limit is {CAMPAIGN_RUNS:,}. Split it, or use fewer seeds."
        )
    _check_tuning(plan, path)
    _check_fit(plan, path)
    return plan
