"""Every objective by name. All are minimised; docs/objectives.md has the formulas."""

from mmal_core.problems.objectives.bypass import part_usage, part_usage_squared, waiting_time
from mmal_core.problems.objectives.carry_over import delay, idle_time, utility_work
from mmal_core.problems.objectives.levelling import rate_variation, station_workload, usage_variation, workload
from mmal_core.problems.objectives.pairs import setup_cost, setups, stoppage_cost
from mmal_core.problems.objectives.term import Objective
from mmal_core.problems.objectives.windows import rule_excess, rule_violations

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
    "rule_violations": Objective("windows that break a spacing rule", "options, rules", rule_violations),
    "rule_excess": Objective("units beyond a spacing rule, over all windows", "options, rules", rule_excess),
    "waiting_time": Objective("time that finished units are blocked", "bypass_line", waiting_time),
}
