"""Seeded families of instances, by the papers' recipes where they give one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from mmal_core.common.errors import InputError, unknown_name_error
from mmal_core.common.limits import COLUMNS, MODELS, UNITS, VALUES
from mmal_core.common.validation import Integer, Name, Real, Seed, StrictModel, validate_input
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant_days import fitted_shares, plant_day

Document = dict[str, Any]
Rng = np.random.Generator


class Recipe(StrictModel):
    """A request for a generated instance. A size that is left out is the family's default."""

    family: Name
    seed: Seed = 1
    name: Name | None = None
    units: Annotated[Integer, Field(ge=1, le=UNITS)] | None = None
    models: Annotated[Integer, Field(ge=1, le=MODELS)] | None = None
    demand: tuple[Annotated[Integer, Field(ge=0, le=UNITS)], ...] | None = None
    stations: Annotated[Integer, Field(ge=1, le=COLUMNS)] | None = None
    parts: Annotated[Integer, Field(ge=1, le=COLUMNS)] = 10
    confidence: Annotated[Real, Field(gt=0, lt=1)] | None = None


@dataclass(frozen=True)
class _Size:
    units: int
    models: int
    stations: int
    parts: int


def _stations(lengths: Any) -> list[Document]:
    return [{"name": f"S{number}", "length": length} for number, length in enumerate(lengths.tolist(), 1)]


def _level(rng: Rng, size: _Size) -> tuple[Document, Document]:
    return {"objectives": ["usage_variation"]}, {"times": rng.uniform(1, 9, (size.models, size.stations)).round(2)}


def _stoppage(rng: Rng, size: _Size) -> tuple[Document, Document]:
    line = {"objectives": ["stoppage_cost"], "stations": _stations(rng.integers(6, 15, size.stations))}
    return line, {"times": rng.integers(1, 31, (size.models, size.stations))}


def _bypass(rng: Rng, size: _Size) -> tuple[Document, Document]:
    main = max(2, size.stations - 3)
    layout = {"main_stations": main, "bypass_stations": 3, "branch_after": min(3, main - 1)}
    line = {
        "objectives": {"part_usage": 1, "waiting_time": 1},
        "bypass_line": layout | {"main_cycle": 4, "bypass_cycle": 2},
    }
    return line, {"parts": rng.integers(0, 8, (size.models, size.parts)), "bypass": np.arange(size.models) % 2 == 1}


def _stochastic(rng: Rng, size: _Size) -> tuple[Document, Document]:
    costs = {"utility_work": (6, 9), "idle_time": (5, 10), "rate_variation": (5, 10)}
    line = {
        "objectives": list(costs),
        "cycle_time": 10,
        "confidence": 0.975,
        "costs": {name: round(rng.uniform(*bounds), 2) for name, bounds in costs.items()},
        "stations": _stations(rng.uniform(2, 5, size.stations).round(1)),
    }
    times = rng.uniform(5, 15, (size.models, size.stations)).round(1)
    return line, {"times": times, "variances": times / 2}


def _conflict(rng: Rng, size: _Size) -> tuple[Document, Document]:
    """Set the cycle near the mean chance-constrained time, so that stations are both idle and overloaded."""
    line, columns = _stochastic(rng, size)
    return line | {"cycle_time": 14.5, "stations": _stations(rng.uniform(18, 26, size.stations).round(1))}, columns


def _delay(rng: Rng, size: _Size) -> tuple[Document, Document]:
    """Load the stations to about 95%, and make some units heavier throughout."""
    heaviness, spread = rng.normal(0, 0.2, (size.models, 1)), rng.uniform(0.3, 1.2, size.stations)
    times = 9.5 + heaviness + rng.normal(0, spread, (size.models, size.stations))
    return {"objectives": ["delay"], "cycle_time": 10}, {"times": times.clip(0).round(1)}


def _cars(rng: Rng, size: _Size) -> tuple[Document, Document]:
    """Draw twenty classes, in numbers that put each option in 92% to 100% of the cars that its rule allows."""
    rules = [(1, 2), (2, 3), (1, 3), (2, 5), (1, 5)]
    options = (1 + rng.permutation(31)[:20, None]) >> np.arange(len(rules)) & 1 == 1
    targets, shares = [p / q * rng.uniform(0.92, 1.0) for p, q in rules], rng.dirichlet(np.ones(len(options)))
    demand = np.diff(np.rint(fitted_shares(options, targets, shares).cumsum() * size.units), prepend=0).astype(int)
    options, demand = options[demand > 0], demand[demand > 0]
    line = {
        "objectives": ["rule_violations"],
        "rules": [{"name": f"option {k}", "at_most": p, "in_any": q} for k, (p, q) in enumerate(rules, 1)],
    }
    return line, {"options": options, "demand": demand}


def _plant(rng: Rng, size: _Size) -> tuple[Document, Document]:
    return plant_day(rng, size.units), {}


@dataclass(frozen=True)
class Family:
    summary: str
    build: Callable[[Rng, _Size], tuple[Document, Document]]
    units: int
    models: Callable[[int], int]
    stations: int = 10
    evenness: float = 5.0  # of the demand, as a Dirichlet concentration


FAMILIES = {
    "level": Family("a few runners and many rare models (the thesis)", _level, 100, lambda _: 15, evenness=0.6),
    "stoppage": Family("times 1-30, stations 6-14 long (Amlashi & Zandieh)", _stoppage, 50, lambda _: 10),
    "bypass": Family("0-7 of each part (Mirzapour Al-e-Hashem & Aryanezhad)", _bypass, 30, lambda _: 5),
    "stochastic": Family("stations shorter than any task (Fattahi & Askari)", _stochastic, 20, lambda n: n // 4 + 1),
    "conflict": Family("the same with long stations, so its objectives conflict", _conflict, 20, lambda n: n // 4 + 1),
    "delay": Family("every unit its own model (the size of Albana et al.)", _delay, 60, lambda n: n, stations=77),
    "cars": Family("CSPLib's five spacing rules, tightly loaded", _cars, 100, lambda _: 1),
    "plant": Family("a car plant's day: ranked rules, paint batches, yesterday's end", _plant, 600, lambda _: 1),
}


def _model_name(index: int, count: int) -> str:
    return chr(ord("A") + index) if count <= 26 else f"U{index + 1}"


def generate(recipe: Recipe) -> Instance:
    if recipe.family not in FAMILIES:
        raise unknown_name_error("family", recipe.family, FAMILIES)
    family, rng = FAMILIES[recipe.family], np.random.default_rng(recipe.seed)
    if recipe.demand and (recipe.units or recipe.models):
        raise InputError("demand fixes the numbers of units and models; leave those out")
    if recipe.family in ("cars", "plant") and (recipe.demand or recipe.models):
        raise InputError(f"the models of the {recipe.family} family follow from its options; give only the units")
    units = sum(recipe.demand) if recipe.demand else recipe.units or family.units
    models = len(recipe.demand) if recipe.demand else recipe.models or min(units, family.models(units))
    size = _Size(units, models, recipe.stations or family.stations, recipe.parts)
    if models > units and not recipe.demand:
        raise InputError(f"{models} models need at least as many units, not {units}")
    if models * max(size.stations, size.parts) > VALUES:
        raise InputError(f"the instance would hold more than the limit of {VALUES:,} values")
    line, columns = family.build(rng, size)
    if columns and "demand" not in columns:
        shares = np.sort(rng.dirichlet(np.full(models, family.evenness)))[::-1]
        columns["demand"] = np.array(recipe.demand or 1 + rng.multinomial(units - models, shares))
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*(c.tolist() for c in columns.values()), strict=True)]
    document = line | {
        "name": recipe.name or f"{recipe.family}-{units}-{recipe.seed}",
        "description": f"Generated: family {recipe.family}, seed {recipe.seed}.",
    }
    document.setdefault("models", [{"name": _model_name(index, len(rows))} | row for index, row in enumerate(rows)])
    if recipe.confidence:
        document["confidence"] = recipe.confidence
    return validate_input(Instance, document, f"family {recipe.family}")
