"""Small days with every field of a plant."""

import itertools
from functools import cache

import numpy as np
import pytest

from mmal_core import Instance
from tests import reference
from tests.support import random_instance


def _rule(rng, name, size, longest):
    def maybe(chance, low, high):
        return int(rng.integers(low, high + 1)) if rng.random() < chance else None

    in_any = maybe(0.85, 1, longest)
    limit, first = in_any or size // 2 + 1, maybe(0.25, 1, size + 1)
    at_least = maybe(0.25, 0, max(1, limit // 2))
    at_most = maybe(1 if at_least is None else 0.5, at_least or 0, max(at_least or 0, rng.choice([2, limit])))
    to, group = maybe(0.25, first or 1, size + 3), str(rng.choice(["high", "low"]))
    return {
        "name": name,
        "at_most": at_most,
        "at_least": at_least,
        "in_any": in_any,
        "from": first,
        "to": to,
        "group": group,
    }


def random_day(seed, most_models=5, most_demand=4, longest_rule=5, most_rules=4, hard=0.4):
    """Draw a day, which need not have a valid sequence. `hard` is the probability of each kind of hard rule."""
    rng, day = np.random.default_rng([seed, 1]), random_instance(seed, most_models, most_demand).model_dump()
    names, size = [model["name"] for model in day["models"]], sum(model["demand"] for model in day["models"])
    day["rules"] = [_rule(rng, f"R{n}", size, longest_rule) for n in range(rng.integers(1, most_rules + 1))]
    for rule in day["rules"]:
        rule["hard"] = bool(rng.random() < hard)
    for model in day["models"]:
        model["options"] = (rng.random(len(day["rules"])) < 0.4).tolist()
        model["attributes"] = {"colour": str(rng.choice(["red", "blue", "grey"])), "body": str(rng.integers(2))}
        if rng.random() < hard / 2:
            model["earliest"] = int(rng.integers(1, size // 2 + 2))
        if rng.random() < hard / 2:
            model["latest"] = int(rng.integers(max(size // 2, model["earliest"] or 1), size + 2))
    limits = [
        {"at_most": int(rng.integers(1, 5))},
        {"at_least": 2},
        {"at_least": 2, "at_most": int(rng.integers(2, 6))},
    ]
    day["batches"] = [{"of": of, **rng.choice(limits)} for of in ("colour", "model") if rng.random() < hard]
    day["open_end"] = bool(rng.integers(2))
    day["previous"] = rng.choice(names, rng.choice([0, 1, 3, 2 * longest_rule])).tolist()
    units = rng.permutation([model["name"] for model in day["models"] for _ in range(model["demand"])])
    day["launched"] = units[: rng.integers(1, size + 1) // rng.integers(1, 4) if rng.random() < hard else 0].tolist()
    return Instance(**day)


def _orders(left):
    if not any(left):
        yield ()
    for model in np.flatnonzero(left):
        for rest in _orders(left - np.eye(len(left), dtype=int)[model]):
            yield (int(model), *rest)


def valid_sequences(day):
    return (sequence for sequence in _orders(day.demand) if not reference.violation(day, sequence))


def assert_valid(day, result):
    for solution in result.solutions:
        sequence = day.indices(solution.sequence)
        assert not reference.violation(day, sequence)
        expected = reference.values(day, sequence)
        assert solution.objectives == pytest.approx({name: expected[name] for name in solution.objectives}, abs=1e-6)
    assert all(np.isfinite(points).all() and len(points) for _, points in result.trace)


@cache
def _tiny_day(seed, hard):
    """Return this seed's day and whether it has a valid sequence, or (None, None) if it has too few or many."""
    day = random_day(seed, 4, 3, hard=hard)
    if not 5 < day.count_sequences() <= 600:
        return None, None
    return day, any(valid_sequences(day))


def tiny_days(count, possible=True, hard=0.4):
    """Return days with more than a few sequences, but few enough to enumerate."""
    days = (_tiny_day(seed, hard) for seed in itertools.count())
    return list(itertools.islice((day for day, is_possible in days if is_possible == possible), count))


def day_of(orders, **fields):
    """Build a day from models separated by commas. Each has a name, demand, colour and options, as in `A 2 red 10`."""
    rows = [line.split() for line in orders.split(",")]
    due = fields.pop("due", {})
    models = [
        {"name": name, "demand": demand, "attributes": {"colour": colour}, **due.get(name, {})}
        | ({"options": list(options[0])} if options else {})
        for name, demand, colour, *options in rows
    ]
    return Instance(name="day", models=models, **fields)


RENAULT_FILES = {
    "vehicles.txt": """\
Date;SeqRank;Ident;Paint Color;HPRC1;LPRC1
2003 38 2;7;0098;1;0;1
2003 38 2;8;0099;2;1;1
2003 38 3;1;0001;3;1;0
2003 38 3;2;0002;3;0;1
2003 38 3;3;0003;2;0;0
2003 38 3;4;0004;2;1;0
2003 38 3;5;0005;2;1;1
2003 38 3;6;0006;3;0;1
""",
    "ratios.txt": "Ratio;Prio;Ident;\n1/3;1;HPRC1;\n2/4;0;LPRC1;\n",
    "paint_batch_limit.txt": "limitation;\n3;\n",
    "optimization_objectives.txt": """\
rank;objective name;
1;high_priority_level_and_easy_to_satisfy_ratio_constraints;
2;paint_color_batches;
3;low_priority_level_ratio_constraints;
""",
}


def write_renault(folder, changed=()):
    folder.mkdir(exist_ok=True, parents=True)
    for name, text in (RENAULT_FILES | dict(changed)).items():
        (folder / name).write_text(text)
    return folder
