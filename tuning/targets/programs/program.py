"""A campaign's `command` as a target. It prints sequences, and mmal scores them."""

import json
import shlex
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Self

from mmal_core.common.budget import Budget
from mmal_core.common.errors import InputError, RunError
from mmal_core.common.r_values import without_exponent
from mmal_core.common.space import Setting
from mmal_core.common.values import as_word
from mmal_core.instances.plant import hard_fields
from mmal_core.results.breaches import breaches_of, described
from tuning.targets.line_problem import LineProblem, with_kernels
from tuning.targets.programs.answers import Answers
from tuning.targets.programs.call import Call, call
from tuning.targets.programs.program_bundle import ProgramBundle, fresh_copy, scratch_folder
from tuning.targets.programs.template import filled, places
from tuning.targets.protocol import Outcome, met_time_limit
from tuning.targets.transcript import Transcript
from tuning.targets.variables import Variables

REVISION = 1
"""Of how a program is called and read."""
PLACES = ("instance", "seed", "evaluations", "seconds", "params")
_LATE_SHARE, _LATE_SECONDS = 1.2, 0.5


@lru_cache(maxsize=8)
def _instance_file(problem: LineProblem) -> bytes:
    """With every default, so that a program needs to know none."""
    instance = problem.instance.model_copy(update={"objectives": problem.goals})
    return (json.dumps(instance.model_dump(mode="json", exclude_none=True), ensure_ascii=False) + "\n").encode()


@dataclass(frozen=True)
class Program:
    words: tuple[str, ...]
    shipment: ProgramBundle
    time_limit: float
    outside: Mapping[str, str] = field(default_factory=dict)
    """The hash of the program, if it is not shipped."""
    resting: Setting = field(default_factory=dict)
    """What fills the places of parameters that do not apply."""
    env: Variables = field(default_factory=Variables)

    @property
    def identity(self) -> dict[str, Any]:
        return {
            "kind": "program",
            "name": self.words[0],
            "revision": REVISION,
            "command": list(self.words),
            "time_limit": self.time_limit,
            "runnable": list(self.shipment.runnable),
            "outside": dict(self.outside),
            "resting": self.resting,
        } | self.env.identity

    @classmethod
    def from_identity(cls, identity: Mapping[str, Any], files: Mapping[str, bytes]) -> Self:
        shipment = ProgramBundle(files, tuple(identity["runnable"]))
        others = identity["time_limit"], identity["outside"], identity["resting"], Variables.from_identity(identity)
        return cls(tuple(identity["command"]), shipment, *others)

    @property
    def files(self) -> Mapping[str, bytes]:
        return self.shipment.files

    def takes(self, place: str) -> bool:
        return any(place in places(word) for word in self.words)

    def command(self, instance: str, setting: Setting, budget: Budget, seed: int | str) -> list[str]:
        """A word with the place of a parameter that does not apply is left out, unless there is a value for that."""
        values = {name: [as_word(value)] for name, value in (self.resting | setting).items()}
        values |= {"instance": [instance], "seed": [str(seed)]}
        values |= {name: [without_exponent(amount)] for name, amount in budget.model_dump(exclude_none=True).items()}
        values["params"] = [word for name in sorted(setting) for word in (f"--{name}", as_word(setting[name]))]
        known = {*setting, *PLACES}
        kept = (word for word in self.words if not word.startswith("-") or known >= set(places(word)))
        return [part for word in kept for part in filled(word, values)]

    def keyed_files(self, problem: LineProblem) -> frozenset[str]:
        return frozenset(shutil.which(name) or name for name in self.outside)

    def run(self, problem: LineProblem, setting: Setting, budget: Budget, seed: int) -> Outcome:
        if problem.own and problem.own.failure:
            cause, log = problem.own.failure
            return Outcome(0.0, cause, log=log)
        path, transcript = scratch_folder() / "instance.json", Transcript()
        path.unlink(missing_ok=True)
        path.write_bytes(_instance_file(problem))
        shown = shlex.join(self.command(f"{problem.name}.json", setting, budget, seed))
        answers = Answers(with_kernels(problem), budget.evaluations if self.takes("evaluations") else None, transcript)
        command, limit = self.command(str(path), setting, budget, seed), self.time_limit + (budget.seconds or 0)
        called = Call(0.0, None, "", "")
        try:
            with self.env.applied():
                called = call(command, fresh_copy(self.shipment), limit, answers.read)
                result = None if called.fault else answers.result(called.seconds)
        except InputError as error:
            called, result = replace(called, fault=str(error)), None
        except RunError as error:  # of a user's objective, or of a keeper that was killed
            return Outcome(called.seconds, str(error), log=f"{called.log(shown)}\n{transcript.text(error)}")
        if result is None:
            fault = called.fault or 'printed no line of the form {"sequence": [...]} that is valid JSON'
            if answers.breaking is not None and not called.fault:
                broken = [breach for breach in breaches_of(problem.instance, answers.breaking) if breach.hard]
                fault = f"printed no sequence that keeps {', '.join(hard_fields(problem.instance))}"
                answers.invalid = f"its last one breaks {described(broken)[0]}"
            failure = called.failure(f"{self.words[0]} {fault}", shown)
            why = f"\n  {answers.invalid}" if answers.invalid else ""
            return replace(failure, error=f"{failure.error}{why}", log=failure.log + why)
        said = called.errors or answers.has_log
        notices = [*transcript.notices, *self._doubts(called, answers, budget), *result.notices]
        return replace(
            problem.outcome(result), log=called.log(shown) if said else "", notice="\n".join(notices) or None
        )

    def _doubts(self, called: Call, answers: Answers, budget: Budget) -> list[str]:
        late = budget.seconds and called.seconds > _LATE_SHARE * budget.seconds + _LATE_SECONDS
        doubts = {
            "prints more sequences, or counts more evaluations, than its budget allows, which favours it": (
                budget.evaluations and answers.claimed > budget.evaluations
            ),
            f"runs well past its budget of {budget}, which favours it": late,
            'prints a line with "sequence" that is no valid JSON, and so does not count': answers.garbled,
            "prints sequences that break a hard rule, and so do not count": answers.breaking is not None,
        }
        return [f"{self.words[0]} {doubt}." for doubt, holds in doubts.items() if holds]

    def timed(self, outcome: Outcome) -> bool:
        return met_time_limit(outcome)
