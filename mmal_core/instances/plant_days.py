"""Generated days of a car plant, of the kind that Renault gave to the ROADEF 2005 challenge."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_RANKINGS = (
    ("rule_excess:high", "changes:colour", "rule_excess:low"),
    ("rule_excess:high", "rule_excess:low", "changes:colour"),
    ("changes:colour", "rule_excess:high", "rule_excess:low"),
)


def fitted_shares(options: NDArray[np.bool_], targets: list[float], shares: NDArray[np.float64]) -> NDArray[np.float64]:
    """Scale the classes' shares so that each option is near its target, by iterative proportional fitting."""
    for _ in range(100):
        for has, target in zip(options.T, targets, strict=True):
            shares *= np.where(has, target / shares[has].sum(), (1 - target) / shares[~has].sum())
    return shares


def _draw_ratio(rng: np.random.Generator, units: int) -> tuple[int, int]:
    """Draw a rule's p and q. Most rules allow one unit in a few; some allow most units, and some one in very many."""
    kind = rng.random()
    if kind < 0.25:
        in_any = int(rng.choice([3, 3, 3, 4, 5, 5, 6, 7, 10]))
        return int(rng.integers(max(2, in_any // 3), in_any)), in_any
    shortest, longest = (2, 12) if kind < 0.8 else (12, 40 if kind < 0.96 else 250)
    in_any = int(np.exp(rng.uniform(np.log(shortest), np.log(longest + 1))))
    return 1, max(2, min(in_any, units // 3))


def _draw_classes(rng: np.random.Generator, targets: list[float]) -> NDArray[np.bool_]:
    """Draw the classes' options. Having few classes correlates the options, as a plant's product range does."""
    count = int(len(targets) * rng.uniform(2.5, 8))
    options = rng.random((count, len(targets))) < np.clip(targets, 0.12, 0.85)
    options[0], options[1 + np.arange(len(targets)), np.arange(len(targets))] = False, True
    return np.unique(options, axis=0)


def plant_day(rng: np.random.Generator, units: int) -> dict[str, Any]:
    """Draw a day, with its rules, how tight they are, its colours, and the ranking of its objectives."""
    high, low = int(rng.integers(2, 9)), int(rng.choice([0, 2, 4, 8, 12, 18]))
    ratios, loosest = [_draw_ratio(rng, units) for _ in range(high + low)], rng.choice([0.4, 0.7, 0.85])
    loads = np.r_[rng.uniform(loosest, 1.0, high), rng.uniform(0.15, 1.03, low)]
    targets = [at_most / in_any * load for (at_most, in_any), load in zip(ratios, loads, strict=True)]
    options = _draw_classes(rng, targets)
    shares = fitted_shares(options, targets, rng.dirichlet(np.full(len(options), 0.5)) + 1e-6)
    classes = np.repeat(np.arange(len(options)), np.diff(np.rint(shares.cumsum() * units), prepend=0).astype(int))
    palette = rng.dirichlet(np.full(rng.integers(8, 25), 0.8)) + 1e-3
    tastes = rng.dirichlet(palette * 15, len(options))  # a class leans to some colours
    colours = np.array([rng.choice(len(palette), p=tastes[kind]) for kind in classes])
    commonest = np.bincount(colours).max()  # the other colours must be able to separate its batches
    limit = max(int(rng.choice([10, 10, 15, 20, 30, 200])), int(commonest / max(1, units - commonest)) + 1)
    if len(set(colours)) == 1:
        limit = max(limit, units)
    kinds, demand = np.unique(np.c_[classes, colours], axis=0, return_counts=True)
    names = [f"V{kind + 1}-C{colour + 1}" for kind, colour in kinds]
    ranking = [name for name in _RANKINGS[rng.choice(3, p=[0.45, 0.3, 0.25])] if low or not name.endswith("low")]
    groups = [("high", number) for number in range(high)] + [("low", number) for number in range(low)]
    return {
        "objectives": dict(zip(ranking, (1_000_000, 1000, 1), strict=False)),
        "rules": [
            {"name": f"{group} {number + 1}", "at_most": at_most, "in_any": in_any, "group": group}
            for (group, number), (at_most, in_any) in zip(groups, ratios, strict=True)
        ],
        "batches": [{"of": "colour", "at_most": limit}],
        "open_end": True,
        "previous": rng.choice(names, max(in_any for _, in_any in ratios) - 1, p=demand / units).tolist(),
        "models": [
            {
                "name": name,
                "demand": count,
                "options": options[kind].tolist(),
                "attributes": {"colour": f"C{colour + 1}"},
            }
            for name, (kind, colour), count in zip(names, kinds, demand.tolist(), strict=True)
        ],
    }
