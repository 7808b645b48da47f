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
from mmal_core.common.r_values import without_exponent
from mmal_core.common.run_trace import current_trace
from mmal_core.common.space import Setting
from tuning.targets.programs.call import Call, call
from tuning.targets.programs.program_bundle import ProgramBundle, fresh_copy
from tuning.targets.programs.runner_output import RunnerOutput
from tuning.targets.programs.runner_problem import RunnerProblem
from tuning.targets.programs.shell_words import shell_words
from tuning.targets.programs.template import filled
from tuning.targets.protocol import REJECTION, Outcome, met_time_limit
from tuning.targets.variables import Variables

REVISION = 1
"""Of how a runner is called and read."""
ONE_CALL = Budget(evaluations=1)
"""The budget of its jobs: how long a call takes is the runner's own affair."""
_NUMBERS = 2**31 - 1


@dataclass(frozen=True)
class RunnerCall:
    """How a scenario says that its runner is to be called. Paths lead from its folder."""

    runner: str
    launcher: str | None
    words: tuple[str, ...]
    """After the launcher, if there is one, and else after the runner."""
    switches: tuple[tuple[str, str], ...]
    """Each parameter's, in the order of the file."""
    folder: str = "."
    bound: float | None = None
    penalty: float = 1.0
    """A cost at the bound counts as so many times the bound."""
    time_limit: float | None = None
    retries: int = 0
    least_time: float | None = None
    """Under a budget of time, where the runner must print its time: the least that counts."""


def setting_number(setting: Setting) -> int:
    """Runners name their scratch files by it. A job knows no trial, so it is a hash."""
    return 1 + int(digest(setting), 16) % _NUMBERS


def _located(program: str, home: Path) -> str:
    """A bare name is looked up on the path."""
    path = os.path.normpath(home / program)
    return program if "/" not in program else path if "/" in path else f"./{path}"


@dataclass(frozen=True)
class Runner:
    calling: RunnerCall
    shipment: ProgramBundle
    """The runner, and the programs and scripts that it names."""
    outside: Mapping[str, str] = field(default_factory=dict)
    """The hashes of those that are not shipped."""
    luggage: ProgramBundle = field(default_factory=ProgramBundle)
    """The instances and the rest of the scenario's folder, for a node that lacks it. They are no part of the key."""
    env: Variables = field(default_factory=Variables)

    @cached_property
    def identity(self) -> dict[str, Any]:
        own = {"kind": "runner", "name": Path(self.calling.runner).name, "revision": REVISION}
        kept = {"runnable": self.shipment.runnable, "outside": self.outside}
        return dict(json.loads(json.dumps(own | asdict(self.calling) | kept | self.env.identity)))

    @classmethod
    def from_identity(cls, identity: Mapping[str, Any], files: Mapping[str, bytes]) -> Self:
        given = {name: identity[name] for name in RunnerCall.__dataclass_fields__}
        given |= {"words": tuple(given["words"]), "switches": tuple(map(tuple, given["switches"]))}
        shipment = ProgramBundle(files, tuple(identity["runnable"]))
        return cls(RunnerCall(**given), shipment, identity["outside"], env=Variables.from_identity(identity))

    @property
    def files(self) -> Mapping[str, bytes]:
        return self.shipment.files

    def keyed_files(self, problem: RunnerProblem) -> frozenset[str]:
        names = [*self.files, *self.outside, *problem.hashes]
        return frozenset(os.path.normpath(Path(problem.home, name)) for name in names)

    def argument_text(self, setting: Setting) -> str:
        """Return what irace gives its shell: each switch joined to its value."""
        texts = {name: value if isinstance(value, str) else without_exponent(value) for name, value in setting.items()}
        return " ".join(switch + texts[name] for name, switch in self.calling.switches if name in texts)

    def arguments(self, setting: Setting) -> list[str]:
        return shell_words(self.argument_text(setting))

    def command(self, home: Path, numbers: tuple[object, ...], instance: list[str], setting: Setting) -> list[str]:
        """`numbers` are those of the setting and the instance, and the seed."""
        calling, names = self.calling, ("configurationID", "instanceID", "seed")
        values = {name: [str(number)] for name, number in zip(names, numbers, strict=True)}
        values |= {"instance": instance, "bound": [without_exponent(calling.bound)] if calling.bound else []}
        values |= {"targetRunner": [_located(calling.runner, home)], "targetRunnerArgs": self.arguments(setting)}
        values["targetRunnerArgs!"] = [self.argument_text(setting)]
        program = _located(calling.launcher or calling.runner, home)
        return [program, *(part for word in calling.words for part in filled(word, values))]

    @cached_property
    def _hashes(self) -> dict[str, str]:
        return {name: hashlib.sha256(content).hexdigest()[:32] for name, content in self.files.items()}

    @cached_property
    def _everything(self) -> ProgramBundle:
        return self.luggage | self.shipment

    def _home(self, problem: RunnerProblem) -> Path:
        """The scenario's own folder where this node has it as it was planned, and otherwise a copy."""
        home = Path(problem.home)
        travelled = {name: found for name, found in problem.hashes.items() if name in self.luggage.files}
        there = all(file_hash(home / name) == found for name, found in (self._hashes | travelled).items())
        if there and (home / self.calling.folder).is_dir():
            return home
        copy = fresh_copy(self._everything, home.name, Path(self.calling.folder).parts.count(".."))
        if not Path(self.calling.folder).is_absolute():
            (copy / self.calling.folder).mkdir(parents=True, exist_ok=True)
        if trace := current_trace():
            trace.copy = copy, home
        return copy

    def called(self, problem: RunnerProblem, setting: Setting, seed: int) -> tuple[list[str], str, Outcome]:
        """Once. Also returns the command line and the output."""
        home, instance = self._home(problem), list(problem.words)
        if problem.folder is not None:
            shipped = os.path.normpath(f"{problem.folder}/{instance[0]}") in self.luggage.files
            start = home if shipped else Path(problem.home)
            instance[0] = f"{os.path.normpath(start / problem.folder)}/{instance[0]}"
        try:
            command = self.command(home, (setting_number(setting), problem.number, seed or 1), instance, setting)
        except InputError as error:  # a quote that one parameter opens, and an inactive one would close
            return [], "", Outcome(0.0, f"a setting's arguments: {error}")
        folder, output = Path(os.path.normpath(home / self.calling.folder)), RunnerOutput()
        with self.env.applied():
            done = call(command, folder, self.calling.time_limit, output.read, merged=True)
        return command, done.output, self._outcome(done, output.result(), shlex.join(command))

    def _outcome(self, done: Call, numbers: list[float] | str, command: str) -> Outcome:
        calling, name = self.calling, self.identity["name"]
        done = replace(done, seconds=max(done.seconds, calling.least_time or 0))
        if done.fault or isinstance(numbers, str):
            return done.failure(f"{name} {done.fault or numbers}", command)
        cost, *time = numbers
        if time and 0 <= time[0] < math.inf:
            done = replace(done, seconds=max(time[0], calling.least_time or 0))
        elif math.isfinite(cost) and (time or calling.least_time):
            wrong = "a time that is negative or infinite" if time else "no time after its cost, which maxTime needs"
            return done.failure(f"{name} printed {wrong}", command)
        if not math.isfinite(cost):
            return done.failure(REJECTION, command)
        if calling.bound and calling.penalty != 1 and cost >= calling.bound:
            cost = calling.bound * calling.penalty
        log = done.log(command) if len(done.output.split()) > len(numbers) else ""
        curve, when = json.dumps([[1, cost]]), json.dumps([round(done.seconds, 6)])
        return Outcome(done.seconds, evaluations=1, value=cost, curve=curve, curve_seconds=when, log=log)

    def run(self, problem: RunnerProblem, setting: Setting, budget: Budget, seed: int) -> Outcome:
        for _ in range(1 + self.calling.retries):
            outcome = self.called(problem, setting, seed)[2]
            if outcome.error is None or outcome.error.startswith(REJECTION):
                break
        return outcome

    def timed(self, outcome: Outcome) -> bool:
        """So is a run whose cost is its time."""
        return met_time_limit(outcome) or self.calling.bound is not None or outcome.value == outcome.seconds
