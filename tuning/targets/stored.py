"""Targets and problems from what the ledger has of them. A new kind of either gets a line here."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from mmal_core.common.errors import InputError
from mmal_core.common.space import Setting
from mmal_core.user_code.files.bundle import Bundle
from tuning.targets.built_in import BuiltIn
from tuning.targets.function import Function
from tuning.targets.line_problem import LineProblem, kernel_problem, problem_revisions
from tuning.targets.programs.program import Program
from tuning.targets.programs.runner import Runner
from tuning.targets.programs.runner_output import RunnerOutput
from tuning.targets.programs.runner_problem import RunnerProblem
from tuning.targets.protocol import Problem, Target
from tuning.targets.variables import Variables


def stored_target(identity: Mapping[str, Any], files: Mapping[str, bytes]) -> Target:
    """Return the target as this mmal runs it, which may be at another revision."""
    if identity["kind"] == "built-in":
        return BuiltIn(identity["name"], identity.get("time_limit"), Variables.from_identity(identity))
    if identity["kind"] == "program":
        return Program.from_identity(identity, files)
    if identity["kind"] == "runner":
        return Runner.from_identity(identity, files)
    return Function(Bundle(identity["name"], files), identity["time_limit"], Variables.from_identity(identity))


def stored_problem(columns: Mapping[str, Any], files: Callable[[str], Mapping[str, bytes]]) -> Problem:
    """Return the problem as it was stored, with the revisions that its objectives had then."""
    return LineProblem.from_columns(columns, files) if columns["goals"] else RunnerProblem.from_columns(columns)


def is_current(problem: Problem) -> bool:
    """Tell whether this mmal computes the problem at its stored revisions."""
    try:
        return not isinstance(problem, LineProblem) or problem.revisions == problem_revisions(kernel_problem(problem))
    except InputError:  # this mmal refuses it
        return False


def is_misread(identity: Mapping[str, Any], jobs: Iterable[tuple[Setting, str, str | None]]) -> bool:
    """Tell whether a runner's jobs from a ledger of format 4, each a setting, a log and an error, would now differ.

    That format's mmal split the arguments at spaces, and took the last line of standard output for the cost.
    """
    runner = Runner.from_identity(identity, {})
    for setting, log, error in jobs:
        printed = log.partition("\n")[2]  # it was kept only if it had more than the result
        output = RunnerOutput()
        output.read(printed.encode())
        found = output.result()
        if printed and error is None and (isinstance(found, str) or len(found) == len(printed.split())):
            return True
        try:
            if runner.arguments(setting) != runner.argument_text(setting).split():
                return True
        except InputError:
            return True
    return False
