"""How a plan differs from a campaign that its folder has seen."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mmal_core.common.expression import Expression
from mmal_core.common.space import Dimension
from tuning.ledger.inputs import OUTDATED, Inputs
from tuning.ledger.jobs import TargetRecord
from tuning.ledger.ledger import Ledger
from tuning.ledger.records import Outline
from tuning.plan import Plan, PlannedAlgorithm
from tuning.targets.protocol import Problem

_MOST_NAMES = 8


def _text(value: Any) -> str:
    """Tells 1 from 1.0 and from true, as a job's key does."""
    return "not given" if value is ... else json.dumps(value, sort_keys=True, ensure_ascii=False)


def _values(place: str, before: Any, now: Any) -> Iterator[str]:
    if isinstance(before, Mapping) and isinstance(now, Mapping):
        for name in {**before, **now}:
            yield from _values(f"{place}.{name}", before.get(name, ...), now.get(name, ...))
    elif _text(before) != _text(now):
        yield f"{place}: was {_text(before)}, now {_text(now)}"


def _names(place: str, names: list[str], verb: str) -> Iterator[str]:
    if names:
        more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
        yield f"{place}: {verb} {', '.join(names[:_MOST_NAMES])}{more}"


def _members(place: str, before: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    yield from _names(place, [name for name in now if name not in before], "added")
    yield from _names(place, [name for name in before if name not in now], "removed")


def _revisions(identities: Iterable[Mapping[str, Any]], problems: Iterable[Problem]) -> dict[str, int]:
    """Of all that a campaign uses, under whatever labels."""
    algorithms = {f"the algorithm {identity['name']}": identity["revision"] for identity in identities}
    return algorithms | {f"the objective {name}": n for problem in problems for name, n in problem.revisions.items()}


def _differing(before: Mapping[str, object], now: Mapping[str, object]) -> list[str]:
    return [name for name in {**before, **now} if before.get(name) != now.get(name)]


def _all_files(problem: Problem) -> dict[str, set[bytes]]:
    found: dict[str, set[bytes]] = {}
    for files in problem.files.values():
        for name, content in files.items():
            found.setdefault(name, set()).add(content)
    return found


def _read(place: str, changed: list[str]) -> Iterator[str]:
    """Say why a target or a problem has a new generation."""
    if OUTDATED in changed:
        yield f"{place}: mmal now splits its arguments and reads its output as irace does"
    else:
        yield from _names(place, changed or ["a file that its runs read"], "other content in")


def _problems(place: str, before: Mapping[str, Problem], now: Mapping[str, Problem], inputs: Inputs) -> Iterator[str]:
    yield from _members(place, before, now)
    edited, corrected, renewed = [], [], []
    for name in (name for name in now if name in before):
        old, new = before[name], now[name]
        if old.content_key != new.content_key:
            goals = old.columns()["goals"], new.columns()["goals"]
            if goals[0] == goals[1]:
                edited.append(name)
            else:
                yield "objectives: were {}, now {}".format(*goals)
        else:
            if files := _differing(_all_files(old), _all_files(new)):
                yield from _names("objectives", files, "other content in")
            elif old.files.keys() != new.files.keys():
                yield "objectives: a function of the same name comes from another file"
            elif old.key != new.key and old.revisions == new.revisions:
                renewed.append(old.key)
            corrected += [(part, name) for part in new.revisions if part not in old.revisions]
    yield from _names(place, edited, "other content in")
    if renewed:
        yield from _read("your code's files", sorted({name for key in renewed for name in inputs.changed(key)}))
    for part in dict.fromkeys(part for part, _ in corrected):
        yield from _names(place, [name for of, name in corrected if of == part], f"mmal has new {part} on")


def _target(place: str, before: TargetRecord, now: TargetRecord) -> Iterator[str]:
    old, new = before.identity, now.identity
    yield from _values(f"{place}.use", old["name"], new["name"])
    for key in {**old, **new} if old["kind"] == new["kind"] else ():
        if key == "outside":
            yield from _names(place, _differing(old.get(key, {}), new.get(key, {})), "other content in")
        elif key == "env_hash":
            yield from _names(f"{place}.env", _differing(old.get(key, {}), new.get(key, {})), "another value of")
        elif key not in ("name", "revision"):
            yield from _values(f"{place}.{key}", old.get(key, ...), new.get(key, ...))
    if old["name"] == new["name"]:
        yield from _names(place, _differing(before.files, now.files), "other content in")


def _range(stored: Mapping[str, Any]) -> str:
    """Of a parameter in an outline's space."""
    dimension = Dimension.from_stored(stored)
    low, high = [bound.text for bound in dimension.bounds or ()] or (dimension.low, dimension.high)
    values = _text(dimension.choices) if dimension.choices else f"{low} to {high}"
    others = {
        name: value for name, value in stored.items() if value and name not in ("low", "high", "choices", "bounds")
    }
    others |= {"condition": dimension.condition.text} if dimension.condition else {}
    notes = [name if value is True else f"{name} {_text(value)}" for name, value in sorted(others.items())]
    return f"{values} ({', '.join(notes)})" if notes else values


def _rules(outlined: Mapping[str, Any]) -> dict[str, Any]:
    forbidden = [Expression.from_stored(rule).text for rule in outlined.get("forbidden", ())]
    return {"forbidden": forbidden, "start": outlined.get("start", []), "deterministic": "deterministic" in outlined}


def _algorithm(algorithm: PlannedAlgorithm, before: Outline, plan: Plan, ledger: Ledger) -> Iterator[str]:
    place, target, now = f"algorithms.{algorithm.label}", algorithm.target, plan.outline
    old, new = before["algorithms"][algorithm.label], now["algorithms"][algorithm.label]
    records = ledger.jobs.target(old["method"]), TargetRecord(target.identity, dict(target.files))
    yield from _target(place, *records)
    if records[0] == records[1] and old["method"] != new["method"]:
        yield from _read(place, ledger.jobs.inputs.changed(old["method"], plan.home))
    if old["family"] != new["family"]:  # so all parameters differ
        return
    if old["default"] is None or new["default"] is None:
        yield from _values(f"{place}.default", old["default"] or ..., new["default"] or ...)
        yield from _values(place, old["fixed"], new["fixed"])
    else:
        yield from _values(place, old["default"], new["default"])
    if before["tuning"] and now["tuning"]:
        yield from _values(place, _rules(old), _rules(new))
        if _text(old["default"]) == _text(new["default"]):  # that of a parameter which does not apply there
            yield from _values(f"{place}.default", old.get("defaults", {}), new.get("defaults", {}))
        yield from _members(f"{place}.space", old["space"], new["space"])
        for name in (name for name in new["space"] if name in old["space"]):
            if _text(old["space"][name]) != _text(new["space"][name]):
                yield f"{place}.space.{name}: was {_range(old['space'][name])}, now {_range(new['space'][name])}"


def changes_since(before: Outline, problems: Mapping[str, Problem], plan: Plan, ledger: Ledger) -> list[str]:
    """A line for each difference that can change the answer. `problems` are the earlier campaign's, by name."""
    now = plan.outline
    identities = [ledger.jobs.target(item["method"]).identity for item in before["algorithms"].values()]
    old = _revisions(identities, problems.values())
    new = _revisions((item.target.identity for item in plan.algorithms), [*plan.train, *plan.test])
    raised = [name for name in new if name in old and old[name] != new[name]]
    lines = [f"{name} has changed in mmal, from revision {old[name]} to revision {new[name]}" for name in raised]
    lines += [line for key in ("name", "seed", "budget") for line in _values(key, before[key], now[key])]
    train = {"train": plan.train} if before["tuning"] and now["tuning"] else {}
    for role, planned in (train | {"test": plan.test}).items():
        earlier = {name: problems[name] for name in before[role]}
        lines += _problems(
            f"instances.{role}", earlier, {problem.name: problem for problem in planned}, ledger.jobs.inputs
        )
    kept = [problem for problem in plan.test if before["test"].get(problem.name) == problem.key]
    others = [problem.name for problem in kept if problem.optimum != problems[problem.name].optimum]
    lines += _names("instances.test", others, "another known optimum for")
    lines += _members("algorithms", before["algorithms"], now["algorithms"])
    for algorithm in plan.algorithms:
        if algorithm.label in before["algorithms"]:
            lines += _algorithm(algorithm, before, plan, ledger)
    tuning = list(_values("tuning", before["tuning"] or ..., now["tuning"] or ...))
    timed = any(line.startswith("tuning.seconds") for line in tuning)  # the most runs then follow from the seconds
    lines += [line for line in tuning if not (timed and line.startswith("tuning.runs"))]
    lines += _values("comparison.seeds", before["seeds"], now["seeds"])
    for key in ("equal_time", "ablation"):
        lines += _values(f"comparison.{key}", before.get(key, False), now.get(key, False))
    return list(dict.fromkeys(lines))
