"""A tuner with overlapping races. New settings enter all the time, and more runs go to those that may beat the leader.

A race is a set of new settings that start on the same block. A candidate is a trial that has run and may still win.
Short runs come early, if they can. The last runs are reserved for the final.
"""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence

from tuning.search import short_runs
from tuning.search.blocks import Blocks, Group
from tuning.search.candidates import Candidates
from tuning.search.final import Final
from tuning.search.short_runs import ShortRuns
from tuning.search.spec import tuning_width
from tuning.search.time_budget import TimeBudget
from tuning.search.tuner import MAX_STEP_RUNS, Tuner
from tuning.search.tuning_problem import Result, Run, Trial

_STEPS_IN_WIDTH = 4
_NEW_SHARE, _FINAL_NEW_SHARE = 0.75, 0.5  # of the runs, in addition to those that the candidates do not need
_FINAL_PHASE = 0.1  # the share of the work just before the final's reserve
_RUNS_PER_FIRST_GROUP, _MAX_FIRST_GROUPS = 5000, 8  # in a long tuning, surer scores help more than further settings
_GROWTH, _FINAL_GROWTH = 2, 4  # a candidate's scheduled runs are at most this multiple of its completed ones
_MIN_UNBEATEN_RUNS = 3
_PROMOTED = 4  # so many of the best settings of the short runs enter the race, at least
_DEFAULT_SLACK = 2  # with capping, the default is a finalist up to this multiple of the leader's time
_PATIENCE = 24  # runs beyond the first width, while none gives a result


class Race(Tuner):
    def _begin(self) -> None:
        problem, pool = self._problem, self.pool
        self._blocks = Blocks(problem, pool)
        self._usable = self._blocks.usable
        self._race, self._trials_in_race = max((trial.race for trial in pool.racing), default=0), 0
        self._group: Group = ()  # on which the present race starts
        self._candidates, self._final = Candidates(problem, pool, self._surrogate), Final(self._blocks)
        self._short: ShortRuns | None = None
        self._had_short_runs = self._spec.sampler == "grid"
        self._time = TimeBudget(problem.time, problem.instances) if problem.time else None
        self._charge([result for trial in pool.racing for result in trial.results])

    @property
    def runs(self) -> int:
        affordable = self._time.affordable() if self._time else math.inf
        return int(min(self._spec.total_runs, self.completed_runs + self._forfeited + affordable))

    @property
    def _width(self) -> int:
        width = tuning_width(self.runs, self._spec.batch)
        return max(1, min(width, self.completed_runs)) if self._time else width  # the first times tell what fits

    @property
    def _max_groups(self) -> int:
        return self._blocks.max_groups(self.runs)

    @property
    def _runs_before_reserve(self) -> int:
        return self.runs - 2 * (self._max_groups - 1) * self._blocks.group_size - self.work

    @property
    def _in_final_phase(self) -> bool:
        return self._runs_before_reserve <= _FINAL_PHASE * self.runs

    def _plan_step(self) -> None:
        if self._short:
            for trial, block in self._short.next_step():
                self._schedule(trial, Run(trial.setting, block, short=True))
            if not self._short.finished:
                return
            self._end_short_runs(self._short)
        width = self._width
        size = max(min(math.ceil(width / _STEPS_IN_WIDTH), MAX_STEP_RUNS), self._blocks.group_size, len(self._group))
        hopeless = not self.pool.has_results and self.requested_runs >= width + _PATIENCE
        if hopeless or (self._steps and self.requested_runs - self.completed_runs + size / 2 > width):
            return
        if not self._final.begun:
            if self._time:  # fit the step into the unreserved time, or the candidates would leave none for new trials
                room = self._time.room_for_new_trials(self._group or range(self._blocks.group_size))
                if self._steps and room < 2:
                    return
                size = int(min(size, max(1, room / 2) * self._blocks.group_size))
            self._plan_races(min(size, self._runs_before_reserve))
        if not self._step:
            self._plan_final(max(size, width))

    def _plan_races(self, size: int) -> None:
        share = 0 if self._proposer.exhausted else _FINAL_NEW_SHARE if self._in_final_phase else _NEW_SHARE
        groups, done = size // self._blocks.group_size, self.work // self._blocks.group_size
        for_new_trials = (int(share * (done + groups)) - int(share * done)) * self._blocks.group_size
        self._join_race(size)
        self._schedule_candidates(size - for_new_trials)
        while self._schedule_new_trials(size) and len(self._step) < size:
            self._join_race(size)
        self._schedule_candidates(size)

    def _join_race(self, until: int) -> None:
        if not self._group or not self._room_in_race:
            self._begin_race()
        self._schedule_elites(until)

    @property
    def _room_in_race(self) -> int:
        """Return how many more new trials the present race takes. Small races spread them over many instances."""
        if any(map(self.pool.is_suspect, self._group)):
            return 0
        if self.completed_runs and not self.pool.any_solved:  # the fault may be the instances'
            return int(not self._trials_in_race)
        if self._trusts_single_runs and self._runs_before_reserve <= 2 * self._width:  # so the last ones all meet
            return MAX_STEP_RUNS
        return max(0, self._spec.batch - self._trials_in_race)

    @property
    def _trusts_single_runs(self) -> bool:
        """Return whether there may be no noise, so that a trial that nobody has beaten may well be the best."""
        return self._candidates.longest_unbeaten >= _MIN_UNBEATEN_RUNS or self._max_groups <= _MIN_UNBEATEN_RUNS

    @property
    def _trusted(self) -> list[Trial]:
        return self._candidates.unbeaten if self._trusts_single_runs else []

    def _begin_race(self) -> None:
        """Take the next group of blocks, or the first again. Under rules on time, the leader must have been there."""
        most = self._max_groups if self.pool.any_solved else self._problem.instances
        count = max(1, min(self.runs // _RUNS_PER_FIRST_GROUP, _MAX_FIRST_GROUPS))
        count = 1 if self._time or self._spec.sampler == "grid" else count
        groups = list(itertools.islice(self._blocks.groups(self._usable, most), (self._race + 1) * count))
        if self._time:
            groups = [group for group in groups if all(map(self._time.knows, group))] or groups
        chosen = (groups[(self._race * count + offset) % len(groups)] for offset in range(count))
        self._group = tuple(dict.fromkeys(block for group in chosen for block in group))
        self._race, self._trials_in_race = self._race + 1, 0

    def _schedule_group(self, trial: Trial, group: Sequence[int], until: int, elite: bool = False) -> bool:
        """Schedule the runs that the trial lacks in this group, if they all fit into the step and the time."""
        blocks = [block for block in group if not trial.has_block(block)]
        if not blocks or len(self._step) + len(blocks) > until:
            return False
        runs = self._time.admit(trial, blocks, elite) if self._time else [Run(trial.setting, b) for b in blocks]
        for run in runs:
            self._schedule(trial, run)
        return bool(runs)

    def _schedule_elites(self, until: int) -> None:
        """Run the leader, the default and any trusted trials in every race, to show how hard its block is."""
        candidates = self._candidates.probabilities
        default, leader = None if self._time else self.pool.default, self.leader if self.leader in candidates else None
        for trial in filter(None, [*self._trusted, leader, default]):
            proven = trial.runs < _FINAL_GROWTH * len(trial.costs) or trial in self._trusted
            if trial.status == "racing" and proven and (trial is leader or not trial.capped):
                self._schedule_group(trial, self._group, until, elite=trial is leader)
        if self._time and leader:  # the next race needs to know its times
            *_, ahead = itertools.islice(self._blocks.groups(self._usable, self._max_groups), self._race + 1)
            self._schedule_group(leader, ahead, until, elite=True)
        for block in self._blocks.doubtful:  # only settings that have worked can show that an instance is at fault
            witness = next((trial for trial in candidates if block not in trial.costs), None)
            if witness and not any(block in trial.pending for trial in candidates):
                self._schedule_group(witness, [block], until)

    def _schedule_candidates(self, until: int) -> None:
        """Allocate runs in proportion to each candidate's probability of beating the leader, by D'Hondt's method.

        Under heavy noise dozens have much the same probability, so in the final phase the weights also fall with rank.
        """
        growth, exponent = (_FINAL_GROWTH, 2) if self._in_final_phase else (_GROWTH, 0)
        chances = enumerate(self._candidates.probabilities.items(), 1)
        weights = {trial: probability / rank**exponent for rank, (trial, probability) in chances}

        def priority(trial: Trial) -> tuple[float, int, Trial]:
            return -weights[trial] / (trial.runs + 1), trial.number, trial

        queue, most = sorted(map(priority, weights)) if len(weights) > 1 else [], self._max_groups
        while queue and len(self._step) < until:
            *_, trial = heapq.heappop(queue)
            if trial.runs >= growth * len(trial.costs):
                continue
            groups = itertools.chain([self._group], self._blocks.groups(self._usable, most))
            group = next((group for group in groups if not all(map(trial.has_block, group))), None)
            if group and self._schedule_group(trial, group, until, elite=trial is self.leader):
                heapq.heappush(queue, priority(trial))

    def _schedule_new_trials(self, until: int) -> bool:
        count = min(self._room_in_race, (until - len(self._step)) // len(self._group))
        count = int(min(count, self._time.room_for_new_trials(self._group))) if self._time else count
        waiting = list(itertools.islice(self._waiting(), max(0, count)))
        for trial in (trials := waiting + self._add_trials(count - len(waiting))):
            trial.race, self._trials_in_race = self._race, self._trials_in_race + 1
            self._schedule_group(trial, self._group, until)
        return bool(trials)

    def _waiting(self) -> Iterator[Trial]:
        """Yield the trials that have had no run, or only on instances that may be at fault."""
        pool, all_failed = self.pool, self._proposer.exhausted and not self.pool.any_solved
        for trial in (trial for trial in pool.racing if not trial.pending and not trial.has_succeeded):
            if trial.costs.keys().isdisjoint(self._group) and (all_failed or all(map(pool.is_suspect, trial.costs))):
                yield trial

    def _plan_final(self, size: int) -> None:
        final, left = self._final, self._spec.total_runs - self.work
        if not self._steps and not final.runs:
            default, best = self._default_if_fast_enough(), [*self._trusted, *self._candidates.likeliest]
            contenders = list(dict.fromkeys([*best[:1], *default, *best[1:]]))
            final.plan_round(contenders, {*self._candidates.probabilities, *default}, left, self._width, self._time)
        while final.runs:
            if not self._schedule_group(*final.runs[0], min(size, left), elite=True) and (self._step or self._steps):
                break
            final.runs.popleft()

    def _default_if_fast_enough(self) -> list[Trial]:
        """Return the default as a further finalist under capping, unless it is much slower than the leader.

        The total time decides that final. A few hard instances dominate it, so the race's ranks can mislead.
        """
        default, leader = self.pool.default, self.leader
        if not (self._time and self._time.caps and leader and default and default.status == "racing"):
            return []
        shared = sorted(default.costs.keys() & leader.costs.keys())
        own, leaders = (sum(trial.costs[block] for block in shared) for trial in (default, leader))
        return [default] if own <= _DEFAULT_SLACK * leaders else []

    def _charge(self, results: Sequence[Result]) -> None:
        if self._time:
            for result in results:
                self._time.charge(result)

    def _learn(self, step: list[tuple[Trial, Run]], results: Sequence[Result]) -> None:
        self._charge(results)
        if self._short and step[0][1].short:
            self._short.record([trial for trial, _ in step])
        else:
            super()._learn(step, results)

    def _begin_short_runs_if_useful(self) -> None:
        problem, pool = self._problem, self.pool
        if self._had_short_runs or self._proposer.exhausted or not short_runs.may_start(problem, self.work, self.runs):
            return
        if short_runs.would_save_work(problem, pool.racing):
            self._short = ShortRuns(problem, pool, self._sampler, self._seed + 1, self.runs)
            self._had_short_runs = True

    def _end_short_runs(self, short: ShortRuns) -> None:
        """Let the best settings of the short runs enter the race. `auto` needs few, since it learns from them all."""
        self._short = None
        if short.predictive:
            self._surrogate.learn_from(short.surrogate)
            best = (trial for trial in short.surrogate.estimates if trial.status == "short")
            for trial in itertools.islice(best, _PROMOTED if self._sampler == "auto" else max(_PROMOTED, self._width)):
                self.pool.promote(trial)
        self._review()

    def _review(self) -> None:
        self._usable, ranked = self._blocks.usable, self._candidates.ranked
        self.leader = next(iter(ranked), None)
        self._begin_short_runs_if_useful()
        if self._time:
            self._time.follow(ranked)
        if not self._short:  # short runs repeat these trials' runs, so no trial may be dropped until they end
            self._candidates.update(protected=self._final.finalists)

    def _finalists(self) -> list[Trial]:
        by_total = bool(self._time and self._time.caps)
        return self._final.standings(list(self._candidates.probabilities), by_total)

    def _explain_early_end(self) -> str | None:
        if not self.pool.has_results:
            return "no run has given a result"
        if not self._proposer.exhausted or self.runs - self.work < 2 * self._blocks.group_size:
            return None
        tried = f"it has tried all {self.pool.tried:,} settings that its sampler finds"
        if len(self._candidates.probabilities) > 1:
            return f"there is nothing left to learn: {tried}, and more runs cannot tell the best apart"
        return f"there is nothing left to learn: {tried}, and no other can beat the winner"
