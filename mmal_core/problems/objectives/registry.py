"""Every objective by name. All are minimised; docs/objectives.md has the formulas."""

from mmal_core.common.errors import InputError, unknown_name_error
from mmal_core.instances.goals import split_argument
from mmal_core.problems.objectives.bypass import part_usage, part_usage_squared, waiting_time
from mmal_core.problems.objectives.carry_over import delay, idle_time, utility_work
from mmal_core.problems.objectives.changes import changes
from mmal_core.problems.objectives.levelling import rate_variation, station_workload, usage_variation, workload
from mmal_core.problems.objectives.pairs import setup_cost, setups, stoppage_cost
from mmal_core.problems.objectives.rules import rule_excess, rule_violations
from mmal_core.problems.objectives.term import Objective

_CLOSED = "times, cycle_time, station lengths"

OBJECTIVES = {
    "usage_variation": Objective("squared deviation from each model's ideal output", "", usage_variation),
    "rate_variation": Objective("absolute deviation from each model's ideal rate", "", rate_variation),
    "workload": Objective("usage variation weighted by each model's work", "times", workload),
    "station_workload": Objective("squared deviation from each station's mean load", "times", station_workload),
    "part_usage": Objective("absolute deviation from each part's mean usage", "parts", part_usage),
    "part_usage_squared": Objective("squared deviation from each part's mean usage", "parts", part_usage_squared),
    "setups": Objective("number of runs of one model", "", setups),
    "setup_cost": Objective("cost of each change of model", "setup_costs", setup_cost),
    "stoppage_cost": Objective("neighbours' work against the mean", "times, station lengths", stoppage_cost),
    "delay": Objective("workers' lateness, carried from unit to unit", "times, cycle_time", delay),
    "utility_work": Objective("work left undone at a station's border", _CLOSED, utility_work),
    "idle_time": Objective("time that workers wait for the next unit", _CLOSED, idle_time),
    "rule_violations": Objective("windows that break a rule", "options, rules", rule_violations, "GROUP"),
    "rule_excess": Objective("units beyond a rule, over all windows", "options, rules", rule_excess, "GROUP"),
    "waiting_time": Objective("time that finished units are blocked", "bypass_line", waiting_time),
    "changes": Objective("neighbours that differ in an attribute, or in the model", "", changes, "ATTRIBUTE"),
}


def find_objective(name: str) -> Objective:
    """Look up an objective by its name, which may have an argument, as in `changes:colour`."""
    stem, argument = split_argument(name)
    if stem not in OBJECTIVES:
        raise unknown_name_error("objective", stem, OBJECTIVES)
    if argument is not None and not OBJECTIVES[stem].argument:
        raise InputError(f"{name[:200]}: {stem} takes no argument")
    if argument == "":
        raise InputError(f"{name}: write it as {stem}:{OBJECTIVES[stem].argument}")
    return OBJECTIVES[stem]
