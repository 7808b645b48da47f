"""The command that uses a campaign's winner."""

import os
import re
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from experiments.analysis.decision import decide
from experiments.analysis.results import Results
from experiments.analysis.scenario_answer import stored_runner
from mmal_core.common.values import format_value, same_value
from tuning.ledger.campaign_record import PER_CLASS
from tuning.targets.line_problem import as_line_problem
from tuning.targets.programs.program import Program
from tuning.targets.programs.runner_problem import RunnerProblem


def _runner_command(results: Results) -> str:
    """Return the runner's command line, to be run in the scenario's folder."""
    runner, problem = stored_runner(results), results.edition.problems[0]
    assert isinstance(problem, RunnerProblem)
    (setting,), folder = results.tuned.values(), runner.options.folder
    home = Path(os.path.relpath(problem.home, Path(problem.home, folder)))
    command = shlex.join(runner.command(home, (1, 1, "SEED"), ["INSTANCE"], setting))
    return command if folder == "." else f"cd {shlex.quote(folder)} && {command}"


def _setting_options(results: Results, winner: str, tuned_file: Path) -> list[str]:
    label, setting = results.contestants[winner]
    if setting == PER_CLASS:
        return ["--params", str(tuned_file)]
    planned, words = results.campaign.algorithms[label], []
    stated, default = {*planned.fixed, *planned.defaults}, planned.default or {}
    for name, value in results.params(winner).items():
        if name in stated or not same_value(value, default.get(name)):
            words += ["--param", f"{name}={format_value(value)}"]
    return words


def _solve_command(results: Results, winner: str, reading_options: Sequence[str], tuned_file: Path) -> list[str]:
    label, setting = results.contestants[winner]
    goals, *others = (as_line_problem(problem).given_goals for problem in results.problems.values())
    algorithm = label if setting == PER_CLASS else results.campaign.algorithms[label].use
    words = ["mmal", "solve", "INSTANCE", *reading_options, "--algorithm", algorithm]
    if all(other == goals for other in others):
        for name in goals:
            words += ["--objective", f"{name}={goals[name]:.12g}" if isinstance(goals, dict) else name]
    words += _setting_options(results, winner, tuned_file)
    for name, value in results.campaign.budget.model_dump(exclude_none=True).items():
        words += [f"--{name}", str(value)]
    return words


def _program_command(results: Results, winner: str) -> list[str]:
    """Return its command line. A budget that goes by size is left for the reader to fill in, as the seed is."""
    planned, budget = results.campaign.algorithms[results.contestants[winner][0]], results.campaign.budget
    program = Program.from_identity(results.edition.jobs.target(planned.target_key).identity, {})
    if budget.formula:
        words = (
            re.sub(r"(?<!\{)\{(evaluations|seconds)!?\}", lambda found: found[1].upper(), w) for w in program.words
        )
        program = replace(program, words=tuple(words))
    sizes = next(iter(results.problems.values())).sizes
    return program.command("INSTANCE.json", results.params(winner), budget.at(sizes), "SEED")


def winning_command(results: Results, reading_options: Sequence[str] = (), folder: Path = Path()) -> str | None:
    """Return a command that runs the winner, if there is one. Only settings for each class need a file of `folder`."""
    if results.scenario:
        return _runner_command(results)
    if not results.any_ended:
        return None
    winner = decide(results).winner
    label, setting = results.contestants[winner]
    if results.campaign.family(label) != "program":
        return shlex.join(_solve_command(results, winner, reading_options, folder / "tuned.yaml"))
    return None if setting == PER_CLASS else shlex.join(_program_command(results, winner))
