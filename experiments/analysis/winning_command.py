"""The command that uses a campaign's winner."""

import os
import shlex
from collections.abc import Sequence
from pathlib import Path

from experiments.analysis.results import Results
from experiments.analysis.scenario_answer import stored_runner
from mmal_core.common.values import format_value, same_value
from tuning.targets.line_problem import as_line_problem
from tuning.targets.programs.program import Program
from tuning.targets.programs.runner_problem import RunnerProblem


def _runner_command(results: Results) -> str:
    """Return the runner's command line, to be run in the scenario's folder."""
    runner, problem = stored_runner(results), next(iter(results.edition.problems.values()))
    assert isinstance(problem, RunnerProblem)
    (setting,), folder = results.tuned.values(), runner.options.folder
    home = Path(os.path.relpath(problem.home, Path(problem.home, folder)))
    command = shlex.join(runner.command(home, (1, 1, "SEED"), ["INSTANCE"], setting))
    return command if folder == "." else f"cd {shlex.quote(folder)} && {command}"


def _solve_command(results: Results, winner: str, reading_options: Sequence[str]) -> list[str]:
    planned = results.campaign.algorithms[results.contestants[winner][0]]
    goals, *others = (as_line_problem(problem).given_goals for problem in results.problems.values())
    words = ["mmal", "solve", "INSTANCE", *reading_options, "--algorithm", planned.use]
    if all(other == goals for other in others):
        for name in goals:
            words += ["--objective", f"{name}={goals[name]:.12g}" if isinstance(goals, dict) else name]
    stated, default = {*planned.fixed, *planned.defaults}, planned.default or {}
    for name, value in results.params(winner).items():
        if name in stated or not same_value(value, default.get(name)):
            words += ["--param", f"{name}={format_value(value)}"]
    for name, value in results.campaign.budget.model_dump(exclude_none=True).items():
        words += [f"--{name}", str(value)]
    return words


def winning_command(results: Results, reading_options: Sequence[str] = ()) -> str | None:
    """Return a command that runs the winner and needs no file of the results, or None if every run failed."""
    if results.scenario:
        return _runner_command(results)
    if not results.any_ended:
        return None
    winner = str(results.ranking.index[0])
    planned = results.campaign.algorithms[results.contestants[winner][0]]
    if planned.family != "program":
        return shlex.join(_solve_command(results, winner, reading_options))
    program = Program.from_identity(results.edition.jobs.target(planned.target_key).identity, {})
    return shlex.join(program.command("INSTANCE.json", results.params(winner), results.campaign.budget, "SEED"))
