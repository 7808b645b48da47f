"""The day that `solve` and `evaluate` work on, and what is minimised on it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from mmal_core.common.errors import InputError, format_names
from mmal_core.instances.goals import Goals, split_argument
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import is_plant_day
from mmal_core.problems.objectives.rules import counts_rules
from mmal_core.problems.problem import Problem
from mmal_core.readers.loading import load_with_table
from mmal_core.readers.tables.headers import mentions
from mmal_core.readers.tables.reading import Table

_log = logging.getLogger("mmal")


@dataclass(frozen=True)
class Day:
    instance: Instance
    table: Table | None
    goals: Goals | None
    """These replace the instance's own objectives."""

    @property
    def has_rules(self) -> bool:
        """A plan lists its breaches if this is true."""
        instance = self.instance
        return is_plant_day(instance) or bool(self.table and instance.rules and instance.models[0].options)


@contextmanager
def _without_warnings() -> Iterator[None]:
    level = _log.level
    _log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        _log.setLevel(level)


def _fallback_objectives(table: Table) -> Goals:
    """Return the changes of colour for a table that implies no objective, or raise an error that says what it lacks."""
    source = table.reading.source
    if table.reading.stations:
        raise InputError(
            f"{source}: has station times, but --cycle-time is missing. "
            "Give that, or `cycle_time` in the line file, or choose another --objective."
        )
    colours = [at for at, header in enumerate(table.headers) if mentions(header, "colour")]
    if len(colours) != 1 or not all(cells[colours[0]] for cells in table.rows):
        raise InputError(
            f"{source}: has no station times and no rules, so there is nothing to minimise. Add the times, "
            "give rules in a --line file, or choose with --objective, such as setups or usage_variation."
        )
    header = table.headers[colours[0]]
    _log.warning("%s: has no station times and no rules, so what counts is the changes of %s.", source, header)
    return (f"changes:{header}",)


def load_day(
    source: str,
    goals: Goals | None,
    line: Path | None,
    cycle_time: float | None,
    sheet: str | None,
    encoding: str | None,
    previous: Path | None,
    launched: int | None,
) -> Day:
    def loaded(goals: Goals | None) -> Day:
        found = load_with_table(
            source, line, cycle_time, sheet, encoding, goals=goals, previous=previous, launched=launched
        )
        return Day(*found, goals)

    day = loaded(goals)
    if goals or day.instance.objectives or day.table is None:
        return day
    goals = _fallback_objectives(day.table)
    with _without_warnings():  # the reading was shown already
        return loaded(goals)


def warn_of_uncounted_rules(day: Day, problem: Problem) -> None:
    instance = day.instance
    if problem.user_objectives or not day.has_rules or not instance.models[0].options:
        return
    groups = {split_argument(name)[1] for name in problem.names if counts_rules(name)}
    if idle := [rule.name for rule in instance.rules if not rule.hard and not groups & {None, rule.group}]:
        cause = "no objective counts these rules, and they are not hard, so the plan ignores them and may break them"
        advice = "Give a rule `hard: true`, or add the objective rule_violations."
        _log.warning("%s: %s: %s. %s", instance.name, cause, format_names(idle, 5), advice)
