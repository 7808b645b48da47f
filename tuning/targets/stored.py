"""Targets and problems from what the ledger has of them. A new kind of either gets a line here."""

from collections.abc import Callable, Mapping
from typing import Any

from mmal_core.common.errors import InputError
from mmal_core.plugins.bundle import Bundle
from tuning.targets.built_in import BuiltIn
from tuning.targets.function import Function
from tuning.targets.line_problem import LineProblem, revisions_of, with_kernels
from tuning.targets.programs.program import Program
from tuning.targets.programs.runner import Runner
from tuning.targets.programs.runner_problem import RunnerProblem
from tuning.targets.protocol import Problem, Target


def stored_target(identity: Mapping[str, Any], files: Mapping[str, bytes]) -> Target:
    """As this mmal runs it, which may be at another revision."""
    if identity["kind"] == "built-in":
        return BuiltIn(identity["name"], identity.get("time_limit"))
    if identity["kind"] == "program":
        return Program.from_identity(identity, files)
    if identity["kind"] == "runner":
        return Runner.from_identity(identity, files)
    return Function(Bundle(identity["name"], files), identity["time_limit"])


def stored_problem(columns: Mapping[str, Any], files: Callable[[str], Mapping[str, bytes]]) -> Problem:
    """As it was, with the revisions that its objectives had."""
    return LineProblem.from_columns(columns, files) if columns["goals"] else RunnerProblem.from_columns(columns)


def is_current(problem: Problem) -> bool:
    """Whether this mmal has it at those revisions."""
    try:
        return not isinstance(problem, LineProblem) or problem.revisions == revisions_of(with_kernels(problem))
    except InputError:  # this mmal refuses it
        return False
