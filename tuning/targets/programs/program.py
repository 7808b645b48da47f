"""A campaign's `command` as a target. It prints sequences, and mmal scores them."""

import json
import shlex
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self

from mmal_core.common.budget import Budget
from mmal_core.common.errors import InputError, RunError
from mmal_core.common.r_values import format_decimal
from mmal_core.common.space import Setting
from mmal_core.common.values import format_argument
from mmal_core.instances.plant import hard_fields
from mmal_core.results.breaches import describe_breaches, find_breaches
from tuning.targets.line_problem import LineProblem, kernel_problem
from tuning.targets.programs.call import CallResult, call_program
from tuning.targets.programs.program_bundle import ProgramBundle, fresh_copy, scratch_folder
from tuning.targets.programs.solution_reader import SolutionReader
from tuning.targets.programs.template import fill_placeholders, find_placeholders
from tuning.targets.protocol import Outcome, hit_time_limit
from tuning.targets.transcript import Transcript
from tuning.targets.variables import Variables

REVISION = 1
"""Raise this when the way in which a program is called or read changes its results."""
PLACEHOLDERS = ("instance", "seed", "evaluations", "seconds", "params")
_OVERRUN_FACTOR, _OVERRUN_SECONDS = 1.2, 0.5


@lru_cache(maxsize=8)
def _instance_file(problem: LineProblem) -> bytes:
    """Serialise the instance with every default filled in, so that a program needs to know none."""
    instance = problem.instance.model_copy(update={"objectives": problem.goals})
    return (json.dumps(instance.model_dump(mode="json", exclude_none=True), ensure_ascii=False) + "\n").encode()


@dataclass(frozen=True)
class Program:
    words: tuple[str, ...]
    bundle: ProgramBundle
    time_limit: float
    external_hashes: Mapping[str, str] = field(default_factory=dict)  # the program's hash, if it is not in the bundle
    inactive_values: Setting = field(default_factory=dict)  # these fill the placeholders of inactive parameters
    env: Variables = field(default_factory=Variables)
    passes_cores: bool = False  # it has {cores}, and no parameter of that name

    @property
    def identity(self) -> dict[str, Any]:
        return {
            "kind": "program",
            "name": self.words[0],
            "revision": REVISION,
            "command": list(self.words),
            "time_limit": self.time_limit,
            "runnable": list(self.bundle.runnable),
            "outside": dict(self.external_hashes),
            "resting": self.inactive_values,
            **({"passes_cores": True} if self.passes_cores else {}),
        } | self.env.identity

    @classmethod
    def from_identity(cls, identity: Mapping[str, Any], files: Mapping[str, bytes]) -> Self:
        return cls(
            tuple(identity["command"]),
            ProgramBundle(files, tuple(identity["runnable"])),
            identity["time_limit"],
            identity["outside"],
            identity["resting"],
            Variables.from_identity(identity),
            identity.get("passes_cores", False),
        )

    @property
    def files(self) -> Mapping[str, bytes]:
        return self.bundle.files

    def has_placeholder(self, placeholder: str) -> bool:
        return any(placeholder in find_placeholders(word) for word in self.words)

    def command(self, instance: str, setting: Setting, budget: Budget, seed: int | str) -> list[str]:
        """Fill in the placeholders. An option that names an inactive parameter is left out."""
        values = {name: [format_argument(value)] for name, value in (self.inactive_values | setting).items()}
        values |= {"instance": [instance], "seed": [str(seed)]}
        values |= {name: [format_decimal(amount)] for name, amount in budget.model_dump(exclude_none=True).items()}
        values["params"] = [word for name in sorted(setting) for word in (f"--{name}", format_argument(setting[name]))]
        values |= (own := {"cores": [str(self.env.cores)]} if self.passes_cores else {})
        known = {*setting, *PLACEHOLDERS, *own}
        kept = (word for word in self.words if not word.startswith("-") or known >= set(find_placeholders(word)))
        return [part for word in kept for part in fill_placeholders(word, values)]

    def keyed_files(self, problem: LineProblem) -> frozenset[str]:
        return frozenset(shutil.which(name) or name for name in self.external_hashes)

    def run(self, problem: LineProblem, setting: Setting, budget: Budget, seed: int) -> Outcome:
        if problem.user_objectives and problem.user_objectives.failure:
            cause, log = problem.user_objectives.failure
            return Outcome(0.0, cause, log=log)
        path, transcript = scratch_folder() / "instance.json", Transcript()
        path.unlink(missing_ok=True)
        path.write_bytes(_instance_file(problem))
        displayed = shlex.join(self.command(f"{problem.name}.json", setting, budget, seed))
        reader = SolutionReader(
            kernel_problem(problem), budget.evaluations if self.has_placeholder("evaluations") else None, transcript
        )
        command, limit = self.command(str(path), setting, budget, seed), self.time_limit + (budget.seconds or 0)
        call = CallResult(0.0, None, "", "")
        try:
            with self.env.applied():
                call = call_program(command, fresh_copy(self.bundle), limit, reader.read)
                result = None if call.fault else reader.result(call.seconds)
        except InputError as error:
            call, result = replace(call, fault=str(error)), None
        except RunError as error:  # of a user's objective, or of a supervisor that was killed
            return Outcome(call.seconds, str(error), log=f"{call.log(displayed)}\n{transcript.text(error)}")
        if result is None:
            return self._failure(problem, call, reader, displayed)
        log = call.log(displayed) if call.errors or reader.has_log else ""
        notices = [*transcript.notices, *self._warnings(call, reader, budget), *result.notices]
        return replace(problem.outcome(result), log=log, notice="\n".join(notices) or None)

    def _failure(self, problem: LineProblem, call: CallResult, reader: SolutionReader, command: str) -> Outcome:
        cause = call.fault or 'printed no line of the form {"sequence": [...]} that is valid JSON'
        reason = reader.invalid_reason
        if reader.last_infeasible is not None and not call.fault:
            violations = [item for item in find_breaches(problem.instance, reader.last_infeasible) if item.hard]
            cause = f"printed no sequence that keeps {', '.join(hard_fields(problem.instance))}"
            reason = f"its last one breaks {describe_breaches(violations)[0]}"
        failure, detail = call.failure(f"{self.words[0]} {cause}", command), f"\n  {reason}" if reason else ""
        return replace(failure, error=f"{failure.error}{detail}", log=failure.log + detail)

    def _warnings(self, call: CallResult, reader: SolutionReader, budget: Budget) -> Iterator[str]:
        name = self.words[0]
        if budget.evaluations and reader.reported_evaluations > budget.evaluations:
            yield f"{name} prints more sequences, or counts more evaluations, than its budget allows, which favours it."
        if budget.seconds and call.seconds > _OVERRUN_FACTOR * budget.seconds + _OVERRUN_SECONDS:
            yield f"{name} runs well past its budget of {budget}, which favours it."
        if reader.has_bad_json:
            yield f'{name} prints a line with "sequence" that is no valid JSON, and so does not count.'
        if reader.last_infeasible is not None:
            yield f"{name} prints sequences that break a hard rule, and so do not count."

    def timed(self, outcome: Outcome) -> bool:
        return hit_time_limit(outcome)
