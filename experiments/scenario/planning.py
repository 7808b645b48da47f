"""Turns a scenario into a plan. Every error in its files is found here."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from experiments.campaign.error_places import errors_at
from experiments.campaign.other_formats import explain_other_formats
from experiments.campaign.planning import check_comparison, check_runs
from experiments.campaign.program_files import absolute_path
from experiments.campaign.samplers import with_sampler
from experiments.campaign.space_checks import find_allowed_point
from experiments.campaign.spec import CampaignSpec, ScenarioSpec
from experiments.campaign.tuning_checks import check_grids, check_spaces, tuning_warnings
from experiments.scenario.instances import InstanceReader, relative_to_scenario
from experiments.scenario.keys import COMMAND_OPTIONS, PATHS
from experiments.scenario.options import Options, read_options
from experiments.scenario.parameters import MAX_DIGITS, ParameterFile
from experiments.scenario.runner import build_runner, is_capped, min_measurable_time, working_folder
from experiments.scenario.starts import read_starts
from experiments.scenario.statements import read_maybe_empty
from mmal_core.common.budget import BudgetRule
from mmal_core.common.errors import InputError
from mmal_core.common.files import relative_path
from mmal_core.common.limits import CAMPAIGN_RUNS
from mmal_core.common.space import Setting, Space
from mmal_core.readers.text import read_text
from tuning.ledger.campaign_record import ScenarioRecord
from tuning.plan import Plan, PlannedAlgorithm
from tuning.search.spec import MIN_RUNS, TuningSpec
from tuning.search.tuning_problem import TimeRules
from tuning.targets.programs.runner import ONE_CALL
from tuning.targets.variables import Variables

_DEFAULT_DIGITS = 4
_MAX_RUNS = CAMPAIGN_RUNS // 2  # under maxTime, which leaves the rest to the test


class Scenario:
    def __init__(self, path: Path, given: Mapping[str, str]) -> None:
        self.home, self.texts = path.absolute().parent.resolve(), {path.name: read_text(path)}
        with explain_other_formats(path):
            self.options: Options = read_options(path, self.texts[path.name], given)

    def read(self, key: str, default: str = "") -> tuple[Path, str]:
        """Return the path and the text of the file that this key names."""
        name = self.options.file(key, default)
        path = self.options.path.parent / name
        with errors_at(self.options.place(key)):
            text = self.texts[relative_path(absolute_path(self.home / name), self.home)] = read_maybe_empty(path)
        return path, text

    def parameters(self) -> tuple[ParameterFile, Space]:
        options = self.options
        path, text = self.read("parameterFile", "parameters.txt")
        file = ParameterFile(path)
        with explain_other_formats(path):
            file.read(text)
        if "forbiddenFile" in options.values:
            file.read_forbidden(*self.read("forbiddenFile"))
        if not (digits := options.integer("digits", _DEFAULT_DIGITS, MAX_DIGITS)):
            raise options.error("digits", f"should be from 1 to {MAX_DIGITS}")
        if "digits" in options.values and file.digits not in (None, digits):
            options.warnings.append(f"{options.place('digits')} is unused, since {path} sets it under [global].")
        space = file.space(file.digits or digits)
        options.warnings += file.warnings
        return file, space

    def starts(self, space: Space) -> list[Setting]:
        if "configurationsFile" not in self.options.values:
            return []
        starts, warnings = read_starts(*self.read("configurationsFile"), space)
        self.options.warnings += warnings
        return starts

    def budget(self) -> tuple[int, float | None]:
        """Return the limits of tuning, in runs and in seconds."""
        options = self.options
        runs, seconds = options.integer("maxExperiments", most=CAMPAIGN_RUNS), options.number("maxTime")
        if (min_runs := options.integer("minExperiments", most=CAMPAIGN_RUNS)) and runs:
            options.warnings.append(f"{options.place('minExperiments')} is unused, since maxExperiments is set.")
        if "minMeasurableTime" in options.values and not seconds:
            options.warnings.append(f"{options.place('minMeasurableTime')} is unused without maxTime.")
        key, runs = ("maxExperiments", runs) if runs else ("minExperiments", min_runs)
        if not runs and not seconds:
            raise InputError(f"{options.path}: has no budget. Set maxExperiments, or maxTime.")
        if 0 < runs < MIN_RUNS:
            raise options.error(key, f"{runs} is too few to race. Give at least {MIN_RUNS}.")
        runs = runs or min(_MAX_RUNS, max(MIN_RUNS, math.ceil(seconds / min_measurable_time(options))))
        return runs, seconds or None

    def time_rules(self, seconds: float | None) -> TimeRules | None:
        if not is_capped(self.options):
            return TimeRules(seconds) if seconds else None
        return TimeRules(seconds, self.options.number("boundMax"), self.options.integer("boundDigits", most=MAX_DIGITS))

    def block_size(self, instances: int, runs: int) -> int:
        size = self.options.integer("blockSize", 1)
        if not size or instances % size:
            raise self.options.error("blockSize", f"the {instances} training instances are no multiple of {size}")
        if runs < 2 * size:
            raise self.options.error("blockSize", f"two settings take {2 * size} runs, but the budget has {runs}")
        return size


def add_irace_options(spec: CampaignSpec | ScenarioSpec, source: Path, given: Mapping[str, str]) -> ScenarioSpec:
    """Add the options of irace's command line, whose paths are relative to the working folder."""
    if not isinstance(spec, ScenarioSpec):
        raise InputError(f"{COMMAND_OPTIONS[next(iter(given))][0]}: is for an irace scenario, and {source} is none")
    home = (source.parent / spec.scenario).absolute().parent.resolve()

    def from_scenario(key: str, text: str) -> str:
        path = os.path.expanduser(text)  # noqa: PTH111
        on_path = key.startswith("targetRunner") and "/" not in path and not Path(path).is_file()
        if key not in PATHS or not text or on_path:
            return text
        if Path(path).is_absolute():
            return relative_to_scenario(path, home)
        return f"./{relative_path(absolute_path(Path(path)), home)}"

    options = {key: from_scenario(key, text) for key, text in given.items()}
    return spec.model_copy(update={"options": spec.options | options})


def plan_scenario(spec: ScenarioSpec, source: Path, remote: bool = False) -> Plan:
    """Return the plan of the scenario that the file `source` gave. `remote` allows jobs on other machines."""
    path = source.parent / spec.scenario
    scenario = Scenario(path, spec.options)
    options, home = scenario.options, scenario.home
    runs, seconds = scenario.budget()
    parameters, space = scenario.parameters()
    if not (starts := scenario.starts(space)):
        find_allowed_point(space, str(parameters.path))
    working = absolute_path(home / working_folder(options, home))
    train, test = InstanceReader(options, scenario.read, home, working).problems()
    runner = build_runner(options, parameters, space, train + test, home, remote)
    with errors_at(str(source)):
        runner = replace(runner, env=Variables.of(spec.env, spec.cores))
    algorithm = PlannedAlgorithm(
        label=Path(runner.options.runner).stem,
        use=runner.options.runner,
        family="program",
        target=runner,
        fixed={},
        space=space,
        complete=dict,
        seeded=True,
        warms_up=False,
        default=starts[0] if starts else None,
        starts=starts[1:],
    )
    tuning = TuningSpec(runs=runs, **spec.tuning.model_dump(include={"batch", "sampler"}))
    if spec.tuning.runs:
        earlier = (stage for stage in TuningSpec(runs=spec.tuning.runs).stages if stage < runs)
        tuning = tuning.model_copy(update={"runs": (*earlier, runs)})
    deterministic = options.boolean("deterministic")
    if deterministic and spec.comparison.seeds > 1:
        raise InputError(f"{source}: comparison.seeds: the scenario is deterministic, so there is one seed")
    plan = Plan(
        name=spec.name,
        seed=options.integer("seed", 1),
        budget=BudgetRule(**ONE_CALL.model_dump()),
        train=train,
        test=test,
        algorithms=[algorithm],
        tuning=tuning,
        seeds=spec.comparison.seeds,
        warnings=options.warnings + tuning_warnings(tuning, train, test, [algorithm]),
        ablation=spec.comparison.ablation,
        deterministic=deterministic,
        time=scenario.time_rules(seconds),
        block_size=scenario.block_size(len(train), tuning.stages[0]),
        scenario=ScenarioRecord(file=path.name, texts=scenario.texts, options=spec.options),
    )
    plan = with_sampler(plan, source)
    check_runs(plan, source)
    check_spaces(plan, source)
    if options.integer("maxExperiments") or options.integer("minExperiments"):  # what maxTime allows is not known yet
        check_grids(plan, options.place("maxExperiments"))
    check_comparison(plan, source)
    return plan
