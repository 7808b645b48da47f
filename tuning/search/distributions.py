"""A space in Optuna's terms, with the parameters' own names and values."""

from functools import lru_cache
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from mmal_core.common.space import Dimension, Setting, Space
from mmal_core.common.values import format_value


def _optuna_choices(choices: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the choices, or their texts if Optuna could not store them, or would take 1 for true."""
    plain = all(isinstance(choice, None | bool | int | float | str) for choice in choices)
    return choices if plain and len(set(choices)) == len(choices) else tuple(map(format_value, choices))


def optuna_value(value: Any, dimension: Dimension) -> Any:
    return _optuna_choices(dimension.choices)[dimension.position(value)] if dimension.choices else value


@lru_cache(maxsize=1000)
def _range(low: float, high: float, log: bool, integer: bool) -> BaseDistribution:
    return IntDistribution(int(low), int(high), log) if integer else FloatDistribution(low, high, log)


def as_optuna(point: Setting, space: Space) -> tuple[dict[str, Any], dict[str, BaseDistribution]]:
    """Return a trial's `params` and `distributions`. A value that lies outside the space is left out."""
    params, distributions = {}, dict[str, BaseDistribution]()
    for name, value in point.items():
        if (item := space.at(name, point)) and item.holds(value) and not (item.integer and value != int(value)):
            params[name] = optuna_value(value, item)
            distributions[name] = (
                CategoricalDistribution(_optuna_choices(item.choices))
                if item.choices
                else _range(item.low, item.high, item.log, item.integer)
            )
    return params, distributions


def suggest(trial: optuna.Trial, space: Space) -> Setting:
    """Draw a point through an Optuna trial, which is asked only for the active parameters. It may be forbidden."""
    point: Setting = {}
    for name in space:
        if not (item := space.at(name, point)):
            continue
        if item.choices:
            choices = _optuna_choices(item.choices)
            point[name] = item.choices[choices.index(trial.suggest_categorical(name, choices))]
        elif item.empty:
            point[name] = item.low
        elif item.integer:
            point[name] = int(trial.suggest_int(name, int(item.low), int(item.high), log=item.log))
        else:
            point[name] = item.rounded(trial.suggest_float(name, item.low, item.high, log=item.log))
    return point
