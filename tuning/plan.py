"""A campaign with everything resolved and checked: what the driver runs."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from mmal_core.common.budget import Budget
from mmal_core.common.space import Setting, Space
from tuning.ledger.campaign_record import AlgorithmRecord, CampaignRecord, ScenarioRecord, TuningRecord
from tuning.ledger.jobs import Jobs
from tuning.search.ablation import max_ablation_settings
from tuning.search.spec import TuningSpec
from tuning.search.tuning_problem import TuningProblem
from tuning.targets.job import Job, extended_key, seed_for, target_digest
from tuning.targets.protocol import Problem, Target

PROBE_ROUNDS, PROBE_SEEDS = 3, 3
"""The most tries to find a contestant's budget for equal time on an instance, and the runs of each."""


@dataclass(frozen=True)
class PlannedAlgorithm:
    """With an empty space it is only compared."""

    label: str
    use: str
    family: str
    target: Target
    fixed: Setting
    space: Space
    complete: Callable[[Setting], Setting]
    """This leads from a point of the space to every parameter's value."""
    seeded: bool
    """Whether its result depends on the seed."""
    warms_up: bool
    """Whether one short run spares the workers on this machine from each compiling the same."""
    default: Setting | None
    """A program may have none."""
    starts: Sequence[Setting] = ()
    """Points that tuning tries first."""
    stated_defaults: Setting = field(default_factory=dict)
    """Those that the campaign gives beside the ranges."""
    deterministic: bool = False
    """Whether the campaign says that a setting always does the same on an instance."""
    warnings: Sequence[str] = ()
    target_key: str = ""
    """See `Plan.within`."""

    @property
    def needs_one_seed(self) -> bool:
        """Whether a second run of a setting on an instance would show nothing new."""
        return self.deterministic or not self.seeded

    @property
    def record(self) -> AlgorithmRecord:
        return AlgorithmRecord(
            use=self.use,
            family=self.family,
            method=self.target_key,
            fixed=self.fixed,
            default=self.default,
            space=dict(self.space),
            forbidden=self.space.forbidden,
            constants=self.space.constants,
            start=tuple(self.starts),
            defaults=self.stated_defaults,
            deterministic=self.deterministic,
        )


@dataclass(frozen=True)
class Contestant:
    algorithm: PlannedAlgorithm
    name: str
    """Of its setting."""
    setting: Setting


@dataclass(frozen=True)
class Plan:
    name: str
    seed: int
    budget: Budget
    train: Sequence[Problem]
    test: Sequence[Problem]
    algorithms: list[PlannedAlgorithm]
    tuning: TuningSpec | None
    seeds: int
    warnings: list[str]
    equal_time: bool | float = False
    """True leaves the seconds to be measured."""
    ablation: bool = False
    deterministic: bool = False
    """Whether tuning runs a setting at most once on an instance."""
    tuning_seconds: float | None = None
    """For all of a tuning's runs together."""
    scenario: ScenarioRecord | None = None

    @property
    def home(self) -> str | None:
        """This is the folder of its scenario."""
        return (self.train or self.test)[0].home

    @property
    def runs_at_equal_time(self) -> int:
        """The most for one contestant on one instance."""
        return self.seeds + PROBE_ROUNDS * PROBE_SEEDS if self.equal_time else 0

    def ablates(self, algorithm: PlannedAlgorithm) -> bool:
        return self.ablation and bool(algorithm.space) and algorithm.default is not None

    def ablation_runs(self, algorithm: PlannedAlgorithm) -> int:
        """At most."""
        return max_ablation_settings(algorithm.space) * self.seeds * len(self.test) if self.ablates(algorithm) else 0

    def runs(self, algorithm: PlannedAlgorithm) -> int:
        """The most solver runs that it can take."""
        each = (self.seeds + self.runs_at_equal_time) * len(self.test)
        default = 0 if algorithm.default is None else each
        tuned = self.tuning.runs + each + self.ablation_runs(algorithm) if self.tuning and algorithm.space else 0
        return default + tuned

    def course(self, algorithm: PlannedAlgorithm) -> TuningProblem:
        deterministic = self.deterministic or algorithm.needs_one_seed
        starts, instances = algorithm.starts, len(self.train)
        return TuningProblem(algorithm.space, algorithm.complete, algorithm.default, instances, starts, deterministic)

    def within(self, jobs: Jobs) -> Self:
        """With a ledger's keys for the targets and its scales for the problems. Only such a plan has jobs."""
        scaled: dict[str, Problem] = {}

        def with_scale(problem: Problem) -> Problem:
            problem = problem.in_generation(jobs.inputs.generation(problem.key))
            with suppress(KeyError):
                scaled[problem.key] = jobs.problem(problem.key)
            found = problem.scaled(scaled.get(problem.key))
            scaled[problem.key] = found
            return found

        def target_key(target: Target) -> str:
            key = target_digest(target.identity, target.files)
            return extended_key(key, jobs.inputs.generation(key, self.home))

        train, test = (list(map(with_scale, problems)) for problems in (self.train, self.test))
        algorithms = [replace(item, target_key=target_key(item.target)) for item in self.algorithms]
        return replace(self, train=train, test=test, algorithms=algorithms)

    def _job(self, algorithm: PlannedAlgorithm, setting: Setting, problem: Problem, budget: Budget, seed: int) -> Job:
        return Job(problem, algorithm.target, algorithm.target_key, setting, budget, seed if algorithm.seeded else 0)

    @cached_property
    def _training_order(self) -> list[Problem]:
        by_name = {problem.name: problem for problem in self.train}
        return [by_name[name] for name in self.record.training_order]

    def problem_of(self, block: int) -> Problem:
        return self._training_order[block % len(self.train)]

    def tuning_job(self, algorithm: PlannedAlgorithm, setting: Setting, block: int) -> Job:
        problem, replicate = self.problem_of(block), block // len(self.train)
        seed = seed_for(self.seed, "tuning", problem.content_key, replicate)
        return self._job(algorithm, setting, problem, self.budget, seed)

    def comparison_jobs(
        self, contestant: Contestant, problem: Problem, replicates: Iterable[int], budget: Budget | None = None
    ) -> dict[int, Job]:
        """By seed. The budget is the campaign's unless another is given."""
        algorithm, setting = contestant.algorithm, contestant.setting
        seeds = (seed_for(self.seed, "comparison", problem.content_key, replicate) for replicate in replicates)
        return {seed: self._job(algorithm, setting, problem, budget or self.budget, seed) for seed in seeds}

    @cached_property
    def record(self) -> CampaignRecord:
        """Return what the ledger keeps of the plan, which is enough for the report and for MLflow."""
        tuning = None
        if self.tuning:
            tuning = TuningRecord(
                **self.tuning.model_dump(), deterministic=self.deterministic, seconds=self.tuning_seconds
            )
        return CampaignRecord(
            name=self.name,
            seed=self.seed,
            budget=self.budget,
            train={problem.name: problem.key for problem in self.train},
            test={problem.name: problem.key for problem in self.test},
            algorithms={algorithm.label: algorithm.record for algorithm in self.algorithms},
            tuning=tuning,
            seeds=self.seeds,
            warnings=self.warnings,
            equal_time=self.equal_time,
            ablation=self.ablation,
            scenario=self.scenario,
        )
