"""The tuning of a single class of instances, which begins with the best settings of the tuning for all."""

import math
from dataclasses import replace

from mmal_core.common.digests import digest
from mmal_core.common.space import Setting
from tuning.ledger.records import TrialRecord
from tuning.ledger.tunings import Tunings
from tuning.plan import Plan, PlannedAlgorithm
from tuning.search.scoring import score_settings

_MAX_STARTS, _RUNS_PER_START = 8, 5


def _best_first(trials: list[TrialRecord], plan: Plan, instances: set[str]) -> list[TrialRecord]:
    """Rank the trials that have run on these instances, by those runs."""
    sign = -1 if plan.train[0].maximised else 1
    costs = [
        {block: math.inf if value is None else sign * value for block, name, value in trial.runs if name in instances}
        for trial in trials
    ]
    if not (met := [row for row in range(len(trials)) if costs[row]]):
        return []
    scores = score_settings([costs[row] for row in met], len(plan.record.training_order))
    return [trials[row] for _, row in sorted(zip(scores.tolist(), met, strict=True))]


def class_plans(plan: Plan, algorithm: PlannedAlgorithm, tunings: Tunings) -> dict[str, Plan]:
    """Return a plan for each class, once the tuning for all has ended.

    Its winner takes the default's place, so it runs in every race and wins a tie. The starting settings are in turn the
    best on that class and the best on all.
    """
    record, key = plan.record, plan.record.tuning_keys[algorithm.label]
    trials = [trial for trial in tunings.trials(key, algorithm.label, record, True) if trial.status != "failed"]
    winner, others = tunings.winner(key), [trial for trial in trials if not trial.is_best]
    overall, plans = _best_first(others, plan, set(record.train)), {}
    for name, members in record.tuned_classes.items():
        spec, own = plan.class_tuning(algorithm, len(members)), _best_first(others, plan, set(members))
        most = 0 if spec.repeats else min(_MAX_STARTS, spec.total_runs // _RUNS_PER_START)
        starts: dict[str, Setting] = {}
        for rank in range(most):
            for trial in [*own[rank : rank + 1], *overall[rank : rank + 1]]:
                starts.setdefault(digest(trial.params), algorithm.space.active(trial.params))
        plans[name] = replace(
            plan,
            train=[problem for problem in plan.train if record.class_of(problem.name, training=True) == name],
            test=(),
            classes=None,
            tuning=spec,
            algorithms=[replace(algorithm, default=winner, starts=list(starts.values())[:most])],
        )
    return plans
