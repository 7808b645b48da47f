"""The driver's input: a campaign with everything resolved and checked."""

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
from tuning.search.time_budget import time_limit
from tuning.search.tuning_problem import SHORT_RUNS_PER_FULL, Run, TimeRules, TuningProblem
from tuning.targets.job import Job, derive_seed, extended_key, target_digest
from tuning.targets.protocol import Problem, Target
from tuning.targets.user_sampler import UserSampler

PROBE_ROUNDS, PROBE_SEEDS = 3, 3
"""A contestant's budget for equal time is found in at most so many rounds, with so many runs in each."""
_MIN_SHORT_EVALUATIONS, _MIN_SHORT_SECONDS = 20, 0.005


@dataclass(frozen=True)
class PlannedAlgorithm:
    """An algorithm of a campaign. One with an empty space is compared, but not tuned."""

    label: str
    use: str
    family: str
    target: Target
    fixed: Setting
    space: Space
    complete: Callable[[Setting], Setting]  # from a point of the space to a whole setting
    seeded: bool  # its result depends on the seed
    warms_up: bool  # the driver runs it once while Ray starts, so that its kernels are compiled meanwhile
    default: Setting | None  # a program may have none
    starts: Sequence[Setting] = ()  # the points that tuning tries first
    stated_defaults: Setting = field(default_factory=dict)  # the defaults that the campaign gives beside the ranges
    deterministic: bool = False  # the campaign says that a setting always does the same on an instance
    takes_budget: bool = False  # it does less under a smaller budget, so it can have short runs
    warnings: Sequence[str] = ()
    target_key: str = ""  # empty until the plan has a ledger's keys

    @property
    def needs_one_seed(self) -> bool:
        """Tell whether a second run of a setting on an instance would show nothing new."""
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
    name: str  # the setting's name, such as "default" or "tuned"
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
    equal_time: bool | float = False  # the seconds, or True if they are to be measured
    ablation: bool = False
    deterministic: bool = False  # tuning runs a setting at most once on an instance
    time: TimeRules | None = None
    block_size: int = 1  # a setting always runs on so many consecutive training instances together
    user_sampler: UserSampler | None = None
    scenario: ScenarioRecord | None = None

    @property
    def home(self) -> str | None:
        """Return the folder of its scenario, if it has one."""
        return (self.train or self.test)[0].home

    @property
    def tuning_seconds(self) -> float | None:
        return self.time.total if self.time else None

    @property
    def call_time_limit(self) -> float | None:
        """Return when a scenario's call outside tuning is ended."""
        return time_limit(self.time.max_bound or self.time.total or 0) if self.time else None

    @property
    def runs_at_equal_time(self) -> int:
        """Return the most runs that one contestant can take on one instance."""
        return self.seeds + PROBE_ROUNDS * PROBE_SEEDS if self.equal_time else 0

    def ablates(self, algorithm: PlannedAlgorithm) -> bool:
        return self.ablation and bool(algorithm.space) and algorithm.default is not None

    def ablation_runs(self, algorithm: PlannedAlgorithm) -> int:
        """Return the most runs that the algorithm's ablation can take."""
        return max_ablation_settings(algorithm.space) * self.seeds * len(self.test) if self.ablates(algorithm) else 0

    def runs(self, algorithm: PlannedAlgorithm) -> int:
        """Return the most runs that the algorithm can take, in all phases. Short runs count as the work they take."""
        each = (self.seeds + self.runs_at_equal_time) * len(self.test)
        default = 0 if algorithm.default is None else each
        tuned = self.tuning.total_runs + each + self.ablation_runs(algorithm) if self.tuning and algorithm.space else 0
        return default + tuned

    @property
    def total_runs(self) -> int:
        return sum(map(self.runs, self.algorithms))

    @cached_property
    def _short_budget(self) -> Budget | None:
        if self.budget.seconds:
            seconds = self.budget.seconds / SHORT_RUNS_PER_FULL
            return Budget(seconds=seconds) if seconds >= _MIN_SHORT_SECONDS else None
        evaluations = (self.budget.evaluations or 0) // SHORT_RUNS_PER_FULL
        return Budget(evaluations=evaluations) if evaluations >= _MIN_SHORT_EVALUATIONS else None

    @property
    def has_short_runs(self) -> bool:
        races = self.tuning and not self.tuning.repeats and self.tuning.sampler != "grid"
        return bool(races and self._short_budget and any(item.space and item.takes_budget for item in self.algorithms))

    def _instance_groups(self) -> list[list[int]]:
        """Return the positions in the training order of each `block_size` consecutive instances."""
        position = {name: number for number, name in enumerate(self.record.training_order)}
        listed, size = [position[problem.name] for problem in self.train], self.block_size
        return sorted(listed[first : first + size] for first in range(0, len(listed), size))

    def tuning_problem(self, algorithm: PlannedAlgorithm) -> TuningProblem:
        return TuningProblem(
            space=algorithm.space,
            complete=algorithm.complete,
            default=algorithm.default,
            instances=len(self.train),
            starts=algorithm.starts,
            deterministic=self.deterministic or algorithm.needs_one_seed,
            short_runs=algorithm.takes_budget and self._short_budget is not None,
            evaluations=None if algorithm.family == "program" else self.budget.evaluations,  # a program need not count
            groups=self._instance_groups(),
            time=self.time,
        )

    def with_ledger_keys(self, jobs: Jobs) -> Self:
        """Return the plan with a ledger's target keys and problem scales, which it needs to make jobs."""
        scaled: dict[str, Problem] = {}

        def with_scale(problem: Problem) -> Problem:
            problem = problem.in_generation(jobs.inputs.generation(problem.key))
            with suppress(KeyError):
                scaled[problem.key] = jobs.problem(problem.key)
            scaled[problem.key] = problem.scaled(scaled.get(problem.key))
            return scaled[problem.key]

        def target_key(target: Target) -> str:
            key = target_digest(target.identity, target.files)
            return extended_key(key, jobs.inputs.generation(key, self.home))

        train, test = (list(map(with_scale, problems)) for problems in (self.train, self.test))
        algorithms = [replace(item, target_key=target_key(item.target)) for item in self.algorithms]
        return replace(self, train=train, test=test, algorithms=algorithms)

    def _job(
        self,
        algorithm: PlannedAlgorithm,
        setting: Setting,
        problem: Problem,
        budget: Budget,
        seed: int,
        time_limit: float | None,
    ) -> Job:
        seed = seed if algorithm.seeded else 0
        return Job(problem, algorithm.target, algorithm.target_key, setting, budget, seed, time_limit)

    @cached_property
    def _training_order(self) -> list[Problem]:
        by_name = {problem.name: problem for problem in self.train}
        return [by_name[name] for name in self.record.training_order]

    def block_problem(self, block: int) -> Problem:
        return self._training_order[block % len(self.train)]

    def tuning_job(self, algorithm: PlannedAlgorithm, run: Run) -> Job:
        problem, replicate = self.block_problem(run.block), run.block // len(self.train)
        seed = derive_seed(self.seed, "tuning", problem.content_key, replicate)
        budget = self._short_budget if run.short else Budget(seconds=run.bound) if run.bound else None
        return self._job(algorithm, run.setting, problem, budget or self.budget, seed, run.time_limit)

    def comparison_jobs(
        self, contestant: Contestant, problem: Problem, replicates: Iterable[int], budget: Budget | None = None
    ) -> dict[int, Job]:
        """Return the jobs by seed. They have the campaign's budget unless another is given."""
        algorithm, setting = contestant.algorithm, contestant.setting
        seeds = (derive_seed(self.seed, "comparison", problem.content_key, replicate) for replicate in replicates)
        limit = self.call_time_limit
        return {seed: self._job(algorithm, setting, problem, budget or self.budget, seed, limit) for seed in seeds}

    @cached_property
    def record(self) -> CampaignRecord:
        """Return what the ledger keeps of the plan, which is enough for the report and for MLflow."""
        tuning = None
        if self.tuning:
            user = self.user_sampler
            tuning = TuningRecord(
                **self.tuning.model_dump(include={"batch", "repeats", "goal"}),
                runs=self.tuning.total_runs,
                earlier_runs=self.tuning.stages[:-1],
                sampler=user.name if user else self.tuning.sampler,
                sampler_key=user.key if user else "",
                deterministic=self.deterministic,
                seconds=self.tuning_seconds,
                bound_digits=self.time.bound_digits if self.time and self.time.max_bound else None,
                block_size=self.block_size,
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
