"""The role that a column was given, and why."""

from typing import NamedTuple

from mmal_core.readers.headers import Role

# Reasons that later steps go by.
BY_LINE = "by the line file"
BY_HEADER = "by its header"
OF_THE_PLAN = "of an earlier plan"
HIDDEN = "hidden"
COUNTER = "it counts the rows"
MONEY = "no number of units"
FAR_ABOVE = "far above any time"
BY_NUMBERS = "counts as a station only by the size of its numbers"


class Verdict(NamedTuple):
    role: Role
    name: str = ""
    """Of its station, rule or part."""
    why: str = ""
    warning: str = ""


Verdicts = dict[int, Verdict]
"""By column."""


def left_out(why: str, warning: str = "") -> Verdict:
    return Verdict("note", "", why, warning)


def having(verdicts: Verdicts, role: Role) -> list[int]:
    return sorted(column for column, verdict in verdicts.items() if verdict.role == role)
