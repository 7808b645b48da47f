"""The target runner of an irace scenario as a target. It prints its cost."""

import hashlib
import json
import math
import os
import shlex
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from mmal_core.common.budget import Budget
from mmal_core.common.digests import digest, file_hash
from mmal_core.common.errors import InputError
from mmal_core.common.r_values import format_decimal
from mmal_core.common.run_trace import current_trace
from mmal_core.common.space import Setting
from tuning.targets.programs.call import CallResult, call_program
from tuning.targets.programs.program_bundle import ProgramBundle, fresh_copy
from tuning.targets.programs.runner_output import RunnerOutput
from tuning.targets.programs.runner_problem import RunnerProblem
from tuning.targets.programs.shell_words import shell_words
from tuning.targets.programs.template import fill_placeholders
from tuning.targets.protocol import REJECTION, Outcome, hit_time_limit
from tuning.targets.variables import Variables

REVISION = 1
"""Raise this when the way in which a runner is called or read changes its results."""
ONE_CALL = Budget(evaluations=1)
"""The runner decides how long a call takes. Only a capped job has another budget: its bound, in seconds."""
_MAX_ID = 2**31 - 1


@dataclass(frozen=True)
class RunnerOptions:
    """A scenario's options for calling its runner. Paths are relative to the scenario's folder."""

    runner: str
    launcher: str | None
    words: tuple[str, ...]  # the arguments of the launcher, if there is one, or else of the runner
    switches: tuple[tuple[str, str], ...]  # each parameter's name and switch, in the order of the file
    folder: str = "."
    bound: float | None = None
    penalty: float = 1.0  # a cost at the bound counts as this multiple of the bound
    time_limit: float | None = None
    retries: int = 0
    least_time: float | None = None  # minMeasurableTime; set only under maxTime, when the runner must print its time


def _configuration_id(setting: Setting) -> int:
    """Return a configuration ID, by which runners name scratch files. A job has no trial number, so it is a hash."""
    return 1 + int(digest(setting), 16) % _MAX_ID


def _resolve_program(program: str, home: Path) -> str:
    """Return the program's path from `home`. A bare name stays, and is looked up on PATH."""
    if "/" not in program:
        return program
    path = os.path.normpath(home / program)
    return path if "/" in path else f"./{path}"


@dataclass(frozen=True)
class Runner:
    options: RunnerOptions
    bundle: ProgramBundle  # the runner, and the programs and scripts that it names
    external_hashes: Mapping[str, str] = field(default_factory=dict)  # the hashes of those that are not in the bundle
    data_files: ProgramBundle = field(default_factory=ProgramBundle)
    """These are the instances and the rest of the scenario's folder, for a node that lacks it. The key omits them."""
    env: Variables = field(default_factory=Variables)
    job_time_limit: float = math.inf

    @cached_property
    def identity(self) -> dict[str, Any]:
        header = {"kind": "runner", "name": Path(self.options.runner).name, "revision": REVISION}
        programs = {"runnable": self.bundle.runnable, "outside": self.external_hashes}
        return dict(json.loads(json.dumps(header | asdict(self.options) | programs | self.env.identity)))

    @classmethod
    def from_identity(cls, identity: Mapping[str, Any], files: Mapping[str, bytes]) -> Self:
        given = {name: identity[name] for name in RunnerOptions.__dataclass_fields__}
        given |= {"words": tuple(given["words"]), "switches": tuple(map(tuple, given["switches"]))}
        bundle = ProgramBundle(files, tuple(identity["runnable"]))
        return cls(RunnerOptions(**given), bundle, identity["outside"], env=Variables.from_identity(identity))

    @property
    def files(self) -> Mapping[str, bytes]:
        return self.bundle.files

    def keyed_files(self, problem: RunnerProblem) -> frozenset[str]:
        names = [*self.files, *self.external_hashes, *problem.hashes]
        return frozenset(os.path.normpath(Path(problem.home, name)) for name in names)

    def argument_text(self, setting: Setting) -> str:
        """Return what irace gives its shell: each switch joined to its value."""
        texts = {name: value if isinstance(value, str) else format_decimal(value) for name, value in setting.items()}
        return " ".join(switch + texts[name] for name, switch in self.options.switches if name in texts)

    def arguments(self, setting: Setting) -> list[str]:
        return shell_words(self.argument_text(setting))

    def command(
        self, home: Path, ids: tuple[object, ...], instance: list[str], setting: Setting, bound: float | None = None
    ) -> list[str]:
        """Build the command line. `ids` holds the configuration ID, the instance ID and the seed."""
        options, names = self.options, ("configurationID", "instanceID", "seed")
        values = {name: [str(value)] for name, value in zip(names, ids, strict=True)}
        values |= {"instance": instance, "bound": [format_decimal(bound or options.bound)] if options.bound else []}
        values["targetRunner"] = [_resolve_program(options.runner, home)]
        values["targetRunnerArgs"] = self.arguments(setting)
        values["targetRunnerArgs!"] = [self.argument_text(setting)]
        program = _resolve_program(options.launcher or options.runner, home)
        return [program, *(part for word in options.words for part in fill_placeholders(word, values))]

    @cached_property
    def _hashes(self) -> dict[str, str]:
        return {name: hashlib.sha256(content).hexdigest()[:32] for name, content in self.files.items()}

    @cached_property
    def _all_files(self) -> ProgramBundle:
        return ProgramBundle({**self.data_files.files, **self.files}, self.data_files.runnable + self.bundle.runnable)

    def _home(self, problem: RunnerProblem) -> Path:
        """Return the scenario's folder if this node has it as it was planned, and otherwise a copy."""
        home = Path(problem.home)
        bundled = {name: found for name, found in problem.hashes.items() if name in self.data_files.files}
        unchanged = all(file_hash(home / name) == found for name, found in (self._hashes | bundled).items())
        if unchanged and (home / self.options.folder).is_dir():
            return home
        copy = fresh_copy(self._all_files, home.name, Path(self.options.folder).parts.count(".."))
        if not Path(self.options.folder).is_absolute():
            (copy / self.options.folder).mkdir(parents=True, exist_ok=True)
        if trace := current_trace():
            trace.copy = copy, home
        return copy

    def call_once(
        self, problem: RunnerProblem, setting: Setting, seed: int, bound: float | None = None
    ) -> tuple[list[str], str, Outcome]:
        """Call the runner once, and return the command line, its output and the outcome. `bound` replaces boundMax."""
        home, instance = self._home(problem), list(problem.words)
        if problem.folder is not None:
            is_bundled = os.path.normpath(f"{problem.folder}/{instance[0]}") in self.data_files.files
            start = home if is_bundled else Path(problem.home)
            instance[0] = f"{os.path.normpath(start / problem.folder)}/{instance[0]}"
        try:
            command = self.command(
                home, (_configuration_id(setting), problem.number, seed or 1), instance, setting, bound
            )
        except InputError as error:  # a quote that one parameter opens, and an inactive one would close
            return [], "", Outcome(0.0, f"a setting's arguments: {error}")
        folder, output = Path(os.path.normpath(home / self.options.folder)), RunnerOutput()
        with self.env.applied():
            limit = min(self.options.time_limit or math.inf, self.job_time_limit)
            call = call_program(command, folder, limit, output.read, merge_stderr=True)
        return command, call.output, self._outcome(call, output.result(), shlex.join(command))

    def _outcome(self, call: CallResult, numbers: list[float] | str, command: str) -> Outcome:
        options, name = self.options, self.identity["name"]
        call = replace(call, seconds=max(call.seconds, options.least_time or 0))
        if call.fault or isinstance(numbers, str):
            return call.failure(f"{name} {call.fault or numbers}", command)
        cost, *time = numbers
        if time and 0 <= time[0] < math.inf:
            call = replace(call, seconds=max(time[0], options.least_time or 0))
        elif math.isfinite(cost) and (time or options.least_time):
            wrong = "a time that is negative or infinite" if time else "no time after its cost, which maxTime needs"
            return call.failure(f"{name} printed {wrong}", command)
        if not math.isfinite(cost):
            return call.failure(REJECTION, command)
        if options.bound and options.penalty != 1 and cost >= options.bound:
            cost = options.bound * options.penalty
        log = call.log(command) if len(call.output.split()) > len(numbers) else ""
        curve, when = json.dumps([[1, cost]]), json.dumps([round(call.seconds, 6)])
        return Outcome(call.seconds, evaluations=1, value=cost, curve=curve, curve_seconds=when, log=log)

    def run(self, problem: RunnerProblem, setting: Setting, budget: Budget, seed: int) -> Outcome:
        for _ in range(1 + self.options.retries):
            outcome = self.call_once(problem, setting, seed, budget.seconds)[2]
            if outcome.error is None or outcome.error.startswith(REJECTION) or self._overran(outcome):
                break
        return outcome

    def with_time_limit(self, seconds: float) -> Self:
        return replace(self, job_time_limit=seconds)

    def _overran(self, outcome: Outcome) -> bool:
        """Tell whether the call has used all the time that its job has."""
        return hit_time_limit(outcome) and self.job_time_limit <= (self.options.time_limit or math.inf)

    def timed(self, outcome: Outcome) -> bool:
        """Return whether the clock shaped the outcome: by a time limit, a bound, or a cost that is the time."""
        return hit_time_limit(outcome) or self.options.bound is not None or outcome.value == outcome.seconds
