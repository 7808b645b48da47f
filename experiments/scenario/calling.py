"""How a scenario's runner is called, and with which files."""

import logging
from pathlib import Path

from experiments.campaign.error_places import errors_at
from experiments.campaign.program_files import LIMITS, can_travel, found_program, normal
from experiments.scenario.instances import from_home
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

_USUAL = "{configurationID} {instanceID} {seed} {instance} {bound} {targetRunnerArgs}"
_PLACES = ("targetRunner", *find_placeholders(_USUAL))


def working_folder(options: Options, home: Path) -> str:
    folder = from_home(options.file("execDir", "."), home)
    if not (home / folder).is_dir():
        raise options.fault("execDir", f"{normal(home / folder)} is no folder. Make it first.")
    return folder


def least_time(options: Options) -> float:
    return max(options.number("minMeasurableTime", 0.01), 1e-6)


def _program(options: Options, key: str, default: str, home: Path, run: bool, files: RunnerFiles) -> str:
    """Its path from the scenario's folder, or its bare name if it is on the PATH."""
    name = options.file(key, default)
    with errors_at(options.place(key)):
        path = found_program(name, home, run)
    on_path = path != normal(home / name)
    files.add(path, on_path or Path(name).is_absolute())
    error_at = from_home(str(path) if on_path else name, home)
    return name if on_path and run else error_at if "/" in error_at else f"./{error_at}"


def _words(options: Options, launched: bool, bound: bool, working: Path) -> tuple[str, ...]:
    """Version 4 has targetCmdline, and version 3.5 targetRunnerLauncherArgs."""
    key, older = "targetCmdline", "targetRunnerLauncherArgs"
    text = options.text(key, _USUAL)
    if older in options.values and (key in options.values or not launched):
        why = f"{key} is set" if launched else "there is no launcher"
        options.warnings.append(f"{options.place(older)} is unused, since {why}.")
    elif older in options.values:
        key, text = older, options.text(older).replace("{targetRunnerArgs}", _USUAL)
    with errors_at(options.place(key)):
        words = shell_words(mark_quoted_placeholders(text), working)
    used = [place for word in words for place in find_placeholders(word)]
    if unknown := [place for place in used if place not in _PLACES]:
        raise options.fault(key, f"{{{unknown[0]}}} means nothing. {did_you_mean(unknown[0], _PLACES)}")
    if lacking := [place for place in ("targetRunnerArgs", *["bound"] * bound) if place not in used]:
        raise options.fault(key, f"should have {{{lacking[0]}}}")
    return ("{targetRunner}", *words) if launched and "targetRunner" not in used else tuple(words)


def _capping(options: Options) -> tuple[bool, float | None, float]:
    """Whether it is on, the bound and the penalty. irace passes boundMax even if it is off."""
    bound, penalty = options.number("boundMax"), options.number("boundPar", 1)
    capping = options.switch("capping", bool(bound and options.number("maxTime")))
    if capping and not bound:
        raise options.fault("capping", "needs a boundMax above 0")
    if penalty < 1:
        raise options.fault("boundPar", "should be at least 1")
    if capping:
        options.warnings.append(f"Every run gets boundMax, {bound:g}, as its bound: mmal does no adaptive capping.")
    elif penalty != 1:
        options.warnings.append(f"{options.place('boundPar')} is unused without capping.")
    return capping, bound or None, penalty if capping else 1


def _check_arguments(parameters: ParameterFile, space: Space, working: Path) -> None:
    """Each choice is tried among the others' first, since one parameter may close the quote of another."""
    texts = {
        name: [switch + choice for choice in space[name].choices or ["1"]]
        for name, switch in parameters.switches.items()
    }
    usual = {name: own[0] for name, own in texts.items()}

    def fault(*parts: str) -> InputError | None:
        try:
            shell_words(" ".join(parts), working)
        except InputError as error:
            return error
        return None

    for name, own in texts.items():
        for text in own:
            if (error := fault(text)) and fault(*(usual | {name: text}).values()):
                raise error_at(parameters.places[name], error)


def runner_of(
    options: Options, parameters: ParameterFile, space: Space, problems: list[RunnerProblem], home: Path, travels: bool
) -> Runner:
    """`travels` is whether it may run on another machine."""
    switches = parameters.switches
    folder, launched = working_folder(options, home), "targetRunnerLauncher" in options.values
    files, (capping, bound, penalty) = RunnerFiles(home, normal(home / folder)), _capping(options)
    calling = RunnerOptions(
        runner=_program(options, "targetRunner", "./target-runner", home, not launched, files),
        launcher=_program(options, "targetRunnerLauncher", "", home, True, files) if launched else None,
        words=_words(options, launched, capping, normal(home / folder)),
        switches=tuple(switches.items()),
        folder=folder,
        bound=bound,
        penalty=penalty,
        time_limit=options.number("targetRunnerTimeout") or None,
        retries=options.whole("targetRunnerRetries", most=1000),
        least_time=least_time(options) if options.number("maxTime") else None,
    )
    texts = [*switches.values(), *(choice for item in space.values() for choice in item.choices)]
    _check_arguments(parameters, space, normal(home / folder))
    files.add_named(" ".join([*texts, *calling.words]), home)
    staying = files.outside if can_travel(files.code) else files.outside | files.code
    outside = {
        from_home(str(path), home) if path in files.code else str(path): file_hash(path) or "" for path in staying
    }
    files.code -= staying
    luggage: set[Path] = set()
    if travels and files.code:
        named = (normal(home / name) for item in problems for name in item.hashes if not Path(name).is_absolute())
        luggage, whole = files.luggage(named)
        if not whole:
            logging.getLogger("mmal").warning(
                "The scenario's files are beyond %s, so not all of them travel. Each node needs %s.", LIMITS, home
            )
    return Runner(
        calling, ProgramBundle.of(files.code, home), dict(sorted(outside.items())), ProgramBundle.of(luggage, home)
    )
