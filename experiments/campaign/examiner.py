"""Tries the user's objectives on each instance of a campaign, before any worker starts."""

from dataclasses import replace
from pathlib import Path

from experiments.campaign.program_files import declared_files
from experiments.campaign.spec import CampaignSpec
from mmal_core.common.errors import InputError, RunError, error_at
from mmal_core.common.references import relative_reference
from mmal_core.problems.problem import Problem
from mmal_core.user_code.files.bundle import Bundle
from mmal_core.user_code.files.plugin import Plugin
from mmal_core.user_code.objectives.objective import EVALUATION_LIMIT
from mmal_core.user_code.problem import make_problem
from mmal_core.user_code.sandbox.sandbox import sandbox
from mmal_core.user_code.tasks import examine_objectives
from tuning.targets.transcript import Transcript
from tuning.targets.transient_errors import PersistentNodeError, retry_transient_errors
from tuning.targets.user_objectives import UserObjectives

_MAX_FAILED_INSTANCES = 3  # before the objective has worked on any


class Examiner:
    """An objective that fails on some instances costs their runs. One that works on none is an error."""

    def __init__(self, spec: CampaignSpec, path: Path) -> None:
        self._path = path
        self._time_limit = max(item.time_limit or EVALUATION_LIMIT for item in spec.algorithms.values())
        self._files = declared_files(spec.files, path.parent.resolve(), f"{path}: files")
        self._bundles: dict[str, Bundle] = {}
        self._failures: dict[str, RunError] = {}
        self._has_worked = False
        self.warnings: list[str] = []

    def examine(self, problem: Problem) -> UserObjectives:
        """Try the problem's objectives. Raise an InputError for an unfillable argument or a wrong change function."""
        plugins = {
            name: each.source for name, each in problem.user_objectives.items() if isinstance(each.source, Plugin)
        }
        for plugin in plugins.values():
            if plugin.reference not in self._bundles:
                self._bundles[plugin.reference] = Bundle.of(plugin, self._files)
        bundles = {name: self._bundles[plugin.reference] for name, plugin in plugins.items()}
        references = {name: relative_reference(self._path.parent, plugin.reference) for name, plugin in plugins.items()}
        objectives = UserObjectives(bundles, references, self._time_limit, {}, 1.0)
        shipped, transcript = make_problem(problem.instance, problem.goals, objectives.objectives), Transcript()
        try:
            found = retry_transient_errors(lambda: sandbox().call(examine_objectives, shipped, (), transcript))
            objectives = replace(objectives, magnitudes=found.magnitudes, rounding_scale=found.rounding_scale)
            self._has_worked = True
        except PersistentNodeError:
            raise
        except RunError as error:
            self._failures[problem.instance.name] = error
            if not self._has_worked and len(self._failures) == _MAX_FAILED_INSTANCES:
                raise self._failed_everywhere() from None
            transcript.notices.append(f"Every run on {problem.instance.name} fails: {error}")
            objectives = replace(objectives, failure=(str(error), transcript.text(error)))
        self.warnings += [notice for notice in transcript.notices if notice not in self.warnings]
        return objectives

    def _failed_everywhere(self) -> InputError:
        return error_at(f"the objective fails on {', '.join(self._failures)}", next(iter(self._failures.values())))

    def check_any_works(self) -> None:
        if self._files and not self._bundles:
            raise InputError(f"{self._path}: files: is for your own objectives. An algorithm has its own `files`.")
        if self._failures and not self._has_worked:
            raise error_at(str(self._path), self._failed_everywhere())
