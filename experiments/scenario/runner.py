"""Builds a scenario's runner: its command line and its files."""

import logging
from pathlib import Path

from experiments.campaign.error_places import errors_at
from experiments.campaign.program_files import BUNDLE_LIMITS, absolute_path, find_program, fits_bundle
from experiments.scenario.instances import relative_to_scenario
from experiments.scenario.options import Options
from experiments.scenario.parameters import ParameterFile
from experiments.scenario.runner_files import RunnerFiles
from mmal_core.common.digests import file_hash
from mmal_core.common.errors import InputError, did_you_mean, error_at
from mmal_core.common.space import Space
from tuning.targets.programs.program_bundle import ProgramBundle
from tuning.targets.programs.runner import Runner, RunnerOptions
from tuning.targets.programs.runner_problem import RunnerProblem
from tuning.targets.programs.shell_words import shell_words
from tuning.targets.programs.template import find_placeholders, mark_quoted_placeholders

_DEFAULT_COMMAND_LINE = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_PLACEHOLDERS = ("targetRunner", *find_placeholders(_DEFAULT_COMMAND_LINE))


def working_folder(options: Options, home: Path) -> str:
    folder = relative_to_scenario(options.file("execDir", "."), home)
    if not (home / folder).is_dir():
        raise options.error("execDir", f"{absolute_path(home / folder)} is no folder. Make it first.")
    return folder


def min_measurable_time(options: Options) -> float:
    return max(options.number("minMeasurableTime", 0.01), 1e-6)


def _locate_program(options: Options, key: str, default: str, home: Path, run: bool, files: RunnerFiles) -> str:
    """Return a program's path relative to the scenario, or its bare name if it is on the PATH."""
    name = options.file(key, default)
    with errors_at(options.place(key)):
        path = find_program(name, home, run)
    on_path = path != absolute_path(home / name)
    files.add(path, on_path or Path(name).is_absolute())
    if on_path and run:
        return name
    relative = relative_to_scenario(str(path) if on_path else name, home)
    return relative if "/" in relative else f"./{relative}"


def _command_line(options: Options, has_launcher: bool, bound: bool, working: Path) -> tuple[str, ...]:
    """Return the runner's arguments, from irace 4's targetCmdline or irace 3.5's targetRunnerLauncherArgs."""
    key, older = "targetCmdline", "targetRunnerLauncherArgs"
    text = options.text(key, _DEFAULT_COMMAND_LINE)
    if older in options.values and (key in options.values or not has_launcher):
        why = f"{key} is set" if has_launcher else "there is no launcher"
        options.warnings.append(f"{options.place(older)} is unused, since {why}.")
    elif older in options.values:
        key, text = older, options.text(older).replace("{targetRunnerArgs}", _DEFAULT_COMMAND_LINE)
    with errors_at(options.place(key)):
        words = shell_words(mark_quoted_placeholders(text), working)
    used = [name for word in words for name in find_placeholders(word)]
    if unknown := [name for name in used if name not in _PLACEHOLDERS]:
        raise options.error(key, f"{{{unknown[0]}}} means nothing. {did_you_mean(unknown[0], _PLACEHOLDERS)}")
    for name in ["targetRunnerArgs", "bound"] if bound else ["targetRunnerArgs"]:
        if name not in used:
            raise options.error(key, f"should have {{{name}}}")
    return ("{targetRunner}", *words) if has_launcher and "targetRunner" not in used else tuple(words)


def is_capped(options: Options) -> bool:
    return options.boolean("capping", bool(options.number("boundMax") and options.number("maxTime")))


def _read_capping(options: Options) -> tuple[bool, float | None, float]:
    """Return whether capping is on, the bound and the penalty. irace passes boundMax even without capping."""
    bound, penalty = options.number("boundMax"), options.number("boundPar", 1)
    capping = is_capped(options)
    if capping and not bound:
        raise options.error("capping", "needs a boundMax above 0")
    if penalty < 1:
        raise options.error("boundPar", "should be at least 1")
    if penalty != 1 and not capping:
        options.warnings.append(f"{options.place('boundPar')} is unused without capping.")
    return capping, bound or None, penalty if capping else 1


def _check_arguments(parameters: ParameterFile, space: Space, working: Path) -> None:
    """Check that a shell could split each choice, alone or among the other parameters, which may close its quote."""
    texts = {
        name: [switch + choice for choice in space[name].choices or ["1"]]
        for name, switch in parameters.switches.items()
    }
    firsts = {name: choices[0] for name, choices in texts.items()}

    def split_error(*parts: str) -> InputError | None:
        try:
            shell_words(" ".join(parts), working)
        except InputError as error:
            return error
        return None

    for name, choices in texts.items():
        for text in choices:
            if (error := split_error(text)) and split_error(*(firsts | {name: text}).values()):
                raise error_at(parameters.places[name], error)


def build_runner(
    options: Options, parameters: ParameterFile, space: Space, problems: list[RunnerProblem], home: Path, remote: bool
) -> Runner:
    """Return the scenario's runner. If it may run on a `remote` machine, it also gets the data files."""
    folder, has_launcher = working_folder(options, home), "targetRunnerLauncher" in options.values
    working = absolute_path(home / folder)
    files = RunnerFiles(home, working)
    capping, bound, penalty = _read_capping(options)
    call = RunnerOptions(
        runner=_locate_program(options, "targetRunner", "./target-runner", home, not has_launcher, files),
        launcher=_locate_program(options, "targetRunnerLauncher", "", home, True, files) if has_launcher else None,
        words=_command_line(options, has_launcher, capping, working),
        switches=tuple(parameters.switches.items()),
        folder=folder,
        bound=bound,
        penalty=penalty,
        time_limit=options.number("targetRunnerTimeout") or None,
        retries=options.integer("targetRunnerRetries", most=1000),
        least_time=min_measurable_time(options) if options.number("maxTime") else None,
    )
    texts = [*parameters.switches.values(), *(choice for item in space.values() for choice in item.choices)]
    _check_arguments(parameters, space, working)
    files.add_named(" ".join([*texts, *call.words]), home)
    unshipped = files.outside if fits_bundle(files.code) else files.outside | files.code
    names = {path: relative_to_scenario(str(path), home) if path in files.code else str(path) for path in unshipped}
    hashes = {name: file_hash(path) or "" for path, name in names.items()}
    files.code -= unshipped
    data: set[Path] = set()
    if remote and files.code:
        inputs = (name for problem in problems for name in problem.hashes if not Path(name).is_absolute())
        data, complete = files.data_to_ship(absolute_path(home / name) for name in inputs)
        if not complete:
            logging.getLogger("mmal").warning(
                "The scenario's files are beyond %s, so not all of them travel. Each node needs %s.",
                BUNDLE_LIMITS,
                home,
            )
    return Runner(
        call,
        ProgramBundle.from_paths(files.code, home),
        dict(sorted(hashes.items())),
        ProgramBundle.from_paths(data, home),
    )
