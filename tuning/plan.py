"""The driver's input: a campaign with everything resolved and checked."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

from mmal_core.common.budget import Budget, BudgetRule
from mmal_core.common.sizes import PerSize, Sizes
from mmal_core.common.space import Setting, Space
from tuning.ledger.campaign_record import (
    AlgorithmRecord,
    CampaignRecord,
    ClassesRecord,
    PublishedValue,
    ScenarioRecord,
    TuningRecord,
)
from tuning.ledger.jobs import Jobs
from tuning.search.ablation import max_ablation_settings
from tuning.search.grid_runs import count_settings, runs_per_setting
from tuning.search.spec import MIN_RUNS, TuningSpec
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
    per: Mapping[str, PerSize] = field(default_factory=dict)  # its settings have factors for these parameters
    at_size: Callable[[Setting, Sizes], Setting] = lambda setting, _: setting  # turns those into a job's numbers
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
            per=dict(self.per),
        )


def _short_budget(full: Budget) -> Budget | None:
    if full.seconds:
        seconds = full.seconds / SHORT_RUNS_PER_FULL
        return Budget(seconds=seconds) if seconds >= _MIN_SHORT_SECONDS else None
    evaluations = (full.evaluations or 0) // SHORT_RUNS_PER_FULL
    return Budget(evaluations=evaluations) if evaluations >= _MIN_SHORT_EVALUATIONS else None


@dataclass(frozen=True)
class Contestant:
    algorithm: PlannedAlgorithm
    name: str  # the setting's name, such as "default" or "tuned"
    setting: Setting
    by_class: Mapping[str, Setting] = field(default_factory=dict)  # these replace it on their classes


@dataclass(frozen=True)
class Plan:
    name: str
    seed: int
    budget: BudgetRule
    train: Sequence[Problem]
    test: Sequence[Problem]
    algorithms: list[PlannedAlgorithm]
    tuning: TuningSpec | None
    seeds: int
    warnings: list[str]
    equal_time: bool | float | str = False  # the seconds or their formula, or True if they are to be measured
    ablation: bool = False
    deterministic: bool = False  # tuning runs a setting at most once on an instance
    time: TimeRules | None = None
    block_size: int = 1  # a setting always runs on so many consecutive training instances together
    user_sampler: UserSampler | None = None
    scenario: ScenarioRecord | None = None
    classes: ClassesRecord | None = None
    published: Mapping[str, tuple[PublishedValue, ...]] = field(default_factory=dict)
    best_known: Mapping[str, float] = field(default_factory=dict)
    control: str | None = None
    metric: str = "hypervolume"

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

    @cached_property
    def tuning_runs(self) -> dict[str, int]:
        """Return the most work that each algorithm's tuning for all instances can take, by its label."""

        def runs(spec: TuningSpec, algorithm: PlannedAlgorithm) -> int:
            if not spec.is_design:
                return spec.total_runs
            each = runs_per_setting(spec, problem := self.tuning_problem(algorithm))
            return min(spec.total_runs, each * count_settings(spec, problem, spec.total_runs // each))

        return {item.label: runs(self.tuning, item) for item in self.algorithms if self.tuning and item.space}

    def class_tuning(self, algorithm: PlannedAlgorithm, instances: int) -> TuningSpec:
        """Return the tuning of a class with so many instances. The classes share as much work as the first tuning's."""
        assert self.tuning is not None
        if self.tuning.repeats:
            blocks = self.tuning.blocks_per_setting(instances, algorithm.needs_one_seed)
            runs = max(2 * blocks, self.tuning_runs[algorithm.label] * instances // len(self.train))
        else:
            runs = max(MIN_RUNS, self.tuning.total_runs // len(self.record.tuned_classes))
        return self.tuning.model_copy(update={"runs": runs, "per_class": False})

    def class_tuning_runs(self, algorithm: PlannedAlgorithm) -> int:
        classes = self.record.tuned_classes.values()
        return sum(self.class_tuning(algorithm, len(members)).total_runs for members in classes)

    @property
    def contestant_runs(self) -> int:
        return (self.seeds + self.runs_at_equal_time) * len(self.test)

    def runs(self, algorithm: PlannedAlgorithm) -> int:
        """Return the most runs that the algorithm can take, in all phases. Short runs count as the work they take."""
        runs = 0 if algorithm.default is None else self.contestant_runs
        if algorithm.label in self.tuning_runs:
            runs += self.tuning_runs[algorithm.label] + self.contestant_runs + self.ablation_runs(algorithm)
            runs += self.class_tuning_runs(algorithm) + self.contestant_runs * bool(self.record.tuned_classes)
        return runs

    @property
    def total_runs(self) -> int:
        return sum(map(self.runs, self.algorithms))

    @cached_property
    def _budgets(self) -> dict[str, Budget]:
        return {problem.key: self.budget.at(problem.sizes) for problem in [*self.train, *self.test]}

    def budget_on(self, problem: Problem) -> Budget:
        return self._budgets[problem.key]

    @cached_property
    def _allows_short_runs(self) -> bool:
        return all(_short_budget(self.budget_on(problem)) for problem in self.train)

    @property
    def has_short_runs(self) -> bool:
        races = self.tuning and not self.tuning.repeats and self.tuning.sampler != "grid"
        takes_budget = any(item.space and item.takes_budget for item in self.algorithms)
        return bool(races and self._allows_short_runs and takes_budget)

    def _instance_groups(self) -> list[list[int]]:
        """Return the positions in the training order of each `block_size` consecutive instances."""
        if self.block_size == 1:
            return []
        position = {name: number for number, name in enumerate(self.record.training_order)}
        listed, size = [position[problem.name] for problem in self.train], self.block_size
        return sorted(listed[first : first + size] for first in range(0, len(listed), size))

    def tuning_problem(self, algorithm: PlannedAlgorithm) -> TuningProblem:
        counted = self.budget.evaluations and algorithm.family != "program"  # a program need not count
        return TuningProblem(
            space=algorithm.space,
            complete=algorithm.complete,
            default=algorithm.default,
            instances=len(self._turns),
            starts=algorithm.starts,
            deterministic=self.deterministic or algorithm.needs_one_seed,
            short_runs=algorithm.takes_budget and self._allows_short_runs,
            evaluations=[self.budget_on(problem).evaluations or 0 for problem, _, _ in self._turns] if counted else (),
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
        seed, setting = seed if algorithm.seeded else 0, algorithm.at_size(setting, problem.sizes)
        return Job(problem, algorithm.target, algorithm.target_key, setting, budget, seed, time_limit)

    @cached_property
    def _turns(self) -> list[tuple[Problem, int, int]]:
        """Return the problems in the training order, each with the number of its earlier turns and of all its turns."""
        by_name, order = {problem.name: problem for problem in self.train}, self.record.training_order
        total, earlier, turns = Counter(order), Counter[str](), []
        for name in order:
            turns.append((by_name[name], earlier[name], total[name]))
            earlier[name] += 1
        return turns

    def block_problem(self, block: int) -> Problem:
        return self._turns[block % len(self._turns)][0]

    def tuning_job(self, algorithm: PlannedAlgorithm, run: Run) -> Job:
        rounds, position = divmod(run.block, len(self._turns))
        problem, earlier, total = self._turns[position]
        replicate, full = 0 if algorithm.deterministic else rounds * total + earlier, self.budget_on(problem)
        seed = derive_seed(self.seed, "tuning", problem.content_key, replicate)
        budget = _short_budget(full) if run.short else Budget(seconds=run.bound) if run.bound else None
        return self._job(algorithm, run.setting, problem, budget or full, seed, run.time_limit)

    def comparison_jobs(
        self, contestant: Contestant, problem: Problem, replicates: Iterable[int], budget: Budget | None = None
    ) -> dict[int, Job]:
        """Return the jobs by seed. They have the campaign's budget unless another is given."""
        algorithm, budget = contestant.algorithm, budget or self.budget_on(problem)
        setting = contestant.by_class.get(self.record.class_of(problem.name), contestant.setting)
        seeds = (derive_seed(self.seed, "comparison", problem.content_key, replicate) for replicate in replicates)
        limit = self.call_time_limit
        return {seed: self._job(algorithm, setting, problem, budget, seed, limit) for seed in seeds}

    @cached_property
    def record(self) -> CampaignRecord:
        """Return what the ledger keeps of the plan, which is enough for the report and for MLflow."""
        tuning = None
        if self.tuning:
            user = self.user_sampler
            tuning = TuningRecord(
                **self.tuning.model_dump(include={"batch", "repeats", "goal", "per_class"}),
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
            classes=self.classes,
            published=dict(self.published),
            best_known=dict(self.best_known),
            control=self.control,
            metric=self.metric,
        )
