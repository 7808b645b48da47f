"""The differences between a plan and an earlier campaign in its folder."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mmal_core.common.space import Dimension
from tuning.ledger.campaign_record import AlgorithmRecord, CampaignRecord, TuningRecord
from tuning.ledger.inputs import OUTDATED, Inputs
from tuning.ledger.jobs import TargetRecord
from tuning.ledger.ledger import Ledger
from tuning.plan import Plan, PlannedAlgorithm
from tuning.targets.protocol import Problem

_MAX_NAMES = 8


def _format(value: Any) -> str:
    """Format a value so that 1, 1.0 and true differ, as they do in a job's key. An ellipsis is a missing value."""
    if value is ...:
        return "not given"
    return json.dumps(value, sort_keys=True, ensure_ascii=False, default=lambda expression: expression.text)


def _diff_values(place: str, before: Any, now: Any) -> Iterator[str]:
    if isinstance(before, Mapping) and isinstance(now, Mapping):
        for name in {**before, **now}:
            yield from _diff_values(f"{place}.{name}" if place else name, before.get(name, ...), now.get(name, ...))
    elif _format(before) != _format(now):
        yield f"{place}: was {_format(before)}, now {_format(now)}"


def _list_names(place: str, names: list[str], verb: str) -> Iterator[str]:
    if names:
        more = f" and {len(names) - _MAX_NAMES} more" if len(names) > _MAX_NAMES else ""
        yield f"{place}: {verb} {', '.join(names[:_MAX_NAMES])}{more}"


def _diff_members(place: str, before: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    yield from _list_names(place, [name for name in now if name not in before], "added")
    yield from _list_names(place, [name for name in before if name not in now], "removed")


def _revisions(identities: Iterable[Mapping[str, Any]], problems: Iterable[Problem]) -> dict[str, int]:
    """Return the revision of each algorithm and objective that a campaign uses, whatever its label."""
    algorithms = {f"the algorithm {identity['name']}": identity["revision"] for identity in identities}
    return algorithms | {f"the objective {name}": n for problem in problems for name, n in problem.revisions.items()}


def _changed_keys(before: Mapping[str, object], now: Mapping[str, object]) -> list[str]:
    return [name for name in {**before, **now} if before.get(name) != now.get(name)]


def _all_files(problem: Problem) -> dict[str, set[bytes]]:
    found: dict[str, set[bytes]] = {}
    for files in problem.files.values():
        for name, content in files.items():
            found.setdefault(name, set()).add(content)
    return found


def _diff_inputs(place: str, changed: list[str]) -> Iterator[str]:
    """Say why a target or a problem has a new generation."""
    if OUTDATED in changed:
        yield f"{place}: mmal now splits its arguments and reads its output as irace does"
    else:
        yield from _list_names(place, changed or ["a file that its runs read"], "other content in")


def _diff_problems(
    place: str, before: Mapping[str, Problem], now: Mapping[str, Problem], inputs: Inputs
) -> Iterator[str]:
    yield from _diff_members(place, before, now)
    edited, renewed = [], []
    new_methods: dict[str, list[str]] = {}
    for name in (name for name in now if name in before):
        old, new = before[name], now[name]
        if old.content_key != new.content_key:
            old_goals, new_goals = old.columns()["goals"], new.columns()["goals"]
            if old_goals == new_goals:
                edited.append(name)
            else:
                yield f"objectives: were {old_goals}, now {new_goals}"
            continue
        if files := _changed_keys(_all_files(old), _all_files(new)):
            yield from _list_names("objectives", files, "other content in")
        elif old.files.keys() != new.files.keys():
            yield "objectives: a function of the same name comes from another file"
        elif old.key != new.key and old.revisions == new.revisions:
            renewed.append(old.key)
        for method in new.revisions:
            if method not in old.revisions:
                new_methods.setdefault(method, []).append(name)
    yield from _list_names(place, edited, "other content in")
    if renewed:
        yield from _diff_inputs("your code's files", sorted({name for key in renewed for name in inputs.changed(key)}))
    for method, names in new_methods.items():
        yield from _list_names(place, names, f"mmal has new {method} on")


def _diff_target(place: str, before: TargetRecord, now: TargetRecord) -> Iterator[str]:
    old, new = before.identity, now.identity
    yield from _diff_values(f"{place}.use", old["name"], new["name"])
    for key in {**old, **new} if old["kind"] == new["kind"] else ():
        if key == "outside":
            yield from _list_names(place, _changed_keys(old.get(key, {}), new.get(key, {})), "other content in")
        elif key == "env_hash":
            yield from _list_names(
                f"{place}.env", _changed_keys(old.get(key, {}), new.get(key, {})), "another value of"
            )
        elif key == "cores":
            yield from _diff_values(f"{place}.cores", old.get(key, 1), new.get(key, 1))
        elif key not in ("name", "revision", "passes_cores"):
            yield from _diff_values(f"{place}.{key}", old.get(key, ...), new.get(key, ...))
    if old["name"] == new["name"]:
        yield from _list_names(place, _changed_keys(before.files, now.files), "other content in")


def _tuning_fields(algorithm: AlgorithmRecord) -> dict[str, Any]:
    """Return the fields that have no comparison of their own."""
    others = ("use", "family", "target_key", "fixed", "default", "defaults", "constants", "space", "per")
    return {name: value for name, value in algorithm if name not in others}


def _diff_space(place: str, before: Mapping[str, Dimension], now: Mapping[str, Dimension]) -> Iterator[str]:
    yield from _diff_members(place, before, now)
    for name in (name for name in now if name in before):
        if str(before[name]) != str(now[name]):
            yield f"{place}.{name}: was {before[name]}, now {now[name]}"
        else:
            yield from _diff_values(f"{place}.{name}", vars(before[name]), vars(now[name]))


def _diff_algorithm(algorithm: PlannedAlgorithm, before: CampaignRecord, plan: Plan, ledger: Ledger) -> Iterator[str]:
    place, target = f"algorithms.{algorithm.label}", algorithm.target
    old, new = before.algorithms[algorithm.label], algorithm.record
    old_target, new_target = ledger.jobs.target(old.target_key), TargetRecord(target.identity, dict(target.files))
    yield from _diff_target(place, old_target, new_target)
    if old_target == new_target and old.target_key != new.target_key:
        yield from _diff_inputs(place, ledger.jobs.inputs.changed(old.target_key, plan.home))
    if old.family != new.family:  # so all parameters differ
        return
    old_default = None if old.default is None else old.built_in_defaults | old.default
    if old_default is None or new.default is None:
        yield from _diff_values(f"{place}.default", old_default or ..., new.default or ...)
        yield from _diff_values(place, old.fixed, new.fixed)
    else:
        yield from _diff_values(place, old_default, new.default)
    yield from _diff_values(f"{place}.per", *({name: item.text(1) for name, item in a.per.items()} for a in (old, new)))
    if before.tuning and plan.tuning:
        yield from _diff_values(place, _tuning_fields(old), _tuning_fields(new))
        if _format(old_default) == _format(new.default):  # the default of an inactive parameter may still differ
            yield from _diff_values(f"{place}.default", old.defaults, new.defaults)
        yield from _diff_space(f"{place}.space", old.space, new.space)


def _tuning_keys(tuning: TuningRecord) -> dict[str, Any]:
    keys = tuning.model_dump(include={"runs", "batch", "sampler", "repeats", "deterministic", "seconds", "goal"})
    keys |= {"per_class": tuning.per_class or None}
    keys |= {"runs": tuning.stages} if tuning.earlier_runs else {}
    keys |= {"sampler": f"{tuning.sampler} ({tuning.sampler_key[:8]})"} if tuning.sampler_key else {}
    keys |= {"capping": None if tuning.bound_digits is None else {"boundDigits": tuning.bound_digits}}
    keys |= {"blockSize": tuning.block_size if tuning.block_size > 1 else None}
    return {name: value for name, value in keys.items() if value is not None}


def _plain_fields(campaign: CampaignRecord) -> dict[str, Any]:
    """Return the fields that have no comparison of their own, in their places in a campaign file."""
    others = {"train", "test", "algorithms", "warnings", "scenario", "classes", "published", "best_known"}
    keys = campaign.model_dump(exclude=others, exclude_none=True)
    if campaign.tuning:
        keys["tuning"] = _tuning_keys(campaign.tuning)
    names = ("seeds", "equal_time", "ablation", "control", "metric")
    keys["comparison"] = {name: keys.pop(name) for name in names if name in keys}
    return keys


def _diff_classes_and_published(before: CampaignRecord, now: CampaignRecord) -> Iterator[str]:
    for role, training in (("train", True), ("test", False)):
        kept = (name for name in getattr(now, role) if name in getattr(before, role))
        moved = [name for name in kept if before.class_of(name, training) != now.class_of(name, training)]
        yield from _list_names(f"instances.{role}", moved, "another class for")
    changed = _changed_keys(before.best_known, now.best_known)
    yield from _list_names("comparison.best_known", changed, "another value for")
    yield from _diff_members("algorithms", before.published, now.published)
    for label in (label for label in now.published if label in before.published):
        if Counter(before.published[label]) != Counter(now.published[label]):
            yield f"algorithms.{label}.results: other values"


def changes_since(before: CampaignRecord, optima: Mapping[str, float | None], plan: Plan, ledger: Ledger) -> list[str]:
    """Return a line for each difference that can change the answer. `optima` are the earlier test instances'."""
    identities = [ledger.jobs.target(item.target_key).identity for item in before.algorithms.values()]
    old = _revisions(identities, map(ledger.jobs.problem, before.problem_keys))
    new = _revisions((item.target.identity for item in plan.algorithms), [*plan.train, *plan.test])
    raised = [name for name in new if name in old and old[name] != new[name]]
    lines = [f"{name} has changed in mmal, from revision {old[name]} to revision {new[name]}" for name in raised]
    lines += _diff_values("", _plain_fields(before), _plain_fields(plan.record))
    if any(line.startswith("tuning.seconds") for line in lines):  # the most runs then follow from the seconds
        lines = [line for line in lines if not line.startswith("tuning.runs")]
    roles = {"train": plan.train, "test": plan.test} if before.tuning and plan.tuning else {"test": plan.test}
    for role, planned in roles.items():
        earlier = {name: ledger.jobs.problem(key) for name, key in getattr(before, role).items()}
        now = {problem.name: problem for problem in planned}
        lines += _diff_problems(f"instances.{role}", earlier, now, ledger.jobs.inputs)
    kept = [problem for problem in plan.test if before.test.get(problem.name) == problem.key]
    others = [problem.name for problem in kept if problem.optimum != optima[problem.name]]
    lines += _list_names("instances.test", others, "another known optimum for")
    lines += _diff_classes_and_published(before, plan.record)
    lines += _diff_members("algorithms", before.algorithms, plan.record.algorithms)
    for algorithm in plan.algorithms:
        if algorithm.label in before.algorithms:
            lines += _diff_algorithm(algorithm, before, plan, ledger)
    return list(dict.fromkeys(lines))
