"""A user's script that calls every public name with every argument. Run it in a copy of the folder `campaign`."""

import _thread
import logging
import runpy
from pathlib import Path

import openpyxl

import mmal
import mmal_core

for name in ("InputError", "Instance", "Interrupted", "Result", "RunError", "Solution", "evaluate", "load_instance"):
    assert getattr(mmal, name) is getattr(mmal_core, name)
assert (mmal.solve, mmal.__version__) == (mmal_core.solve, mmal_core.__version__)


def raised(kind, function, *arguments, **options):
    try:
        function(*arguments, **options)
    except kind as error:
        return error
    raise AssertionError(f"no {kind.__name__}")


# Instances
notices = []
logging.getLogger("mmal").addFilter(notices.append)
logging.getLogger("mmal").setLevel(logging.INFO)
Path("line.yaml").write_text("objectives: [delay]\nstations: [{name: Weld}, {name: Paint}]\n")
Path("times.csv").write_text("model,demand,Weld,Paint\nCoupé,2,12,7\nVan,3,8,11\n", encoding="cp1252")
day = mmal.load_instance(source="times.csv", line=Path("line.yaml"), cycle_time=10, sheet=None, encoding="cp1252")
assert notices
assert (day.name, day.size, day.cycle_time, day.objectives) == ("times", 5, 10, ("delay",))
assert (day.demand.tolist(), day.units.tolist()) == ([2, 3], [0, 0, 1, 1, 1])
assert day.matrix("times").tolist() == [[12, 7], [8, 11]]
assert [(model.name, model.demand, model.times) for model in day.models] == [("Coupé", 2, (12, 7)), ("Van", 3, (8, 11))]

book = openpyxl.Workbook()
for row in (["model", "demand"], ["A", 1], ["B", 2]):
    book.active.append(row)
book.active.title = "Monday"
book.save("week.xlsx")
assert mmal.load_instance(Path("week.xlsx"), sheet="Monday").size == 3

made = mmal.Instance(
    name="made",
    description="Every field.",
    objectives={"delay": 1, "setup_cost": 2},
    stations=[{"name": "Weld", "length": 14}],
    cycle_time=10,
    conveyor_speed=1,
    confidence=0.9,
    costs={"utility_work": 1, "idle_time": 2, "rate_variation": 3},
    pair_target=2,
    setup_costs=[[0, 1], [2, 0]],
    rules=[{"name": "roof", "at_most": 1, "in_any": 2}],
    bypass_line={"main_stations": 3, "bypass_stations": 1, "branch_after": 1, "main_cycle": 2, "bypass_cycle": 3},
    models=[
        {"name": "A", "demand": 2, "times": [13], "variances": [1], "parts": [1, 0], "options": [1], "bypass": True},
        {"name": "B", "demand": 2, "times": [7], "variances": [1], "parts": [0, 2], "options": [0]},
    ],
)

# Scoring and solving
assert mmal.evaluate(made, ["A", "A", "B", "B"]) == {"delay": 12, "setup_cost": 1}
assert mmal.evaluate(instance=made, sequence="ABAB", objectives=["setups", "delay"]) == {"setups": 4, "delay": 6}
best = mmal.solve(made)
assert isinstance(best, mmal.Result)
assert (best.instance, best.algorithm, best.seed, best.proven_optimal) == ("made", "auto", 0, True)
assert best.value == best.bound == 12
assert mmal.solve(day, seconds=0.2).seconds >= 0

options = {"algorithm": "sa", "params": {"move": "swap"}, "evaluations": 2e3, "seconds": None, "seed": 5}
result = mmal.solve(instance="stoppage/PS1", objectives={"stoppage_cost": 1, "setups": 2}, **options)
(solution,) = result.solutions
assert isinstance(solution, mmal.Solution)
assert solution == mmal.Solution(sequence=solution.sequence, objectives=solution.objectives)
assert solution.to_dict() == {"sequence": list(solution.sequence), "objectives": solution.objectives}
assert (result.evaluations, result.params["move"], result.trace[-1][0]) == (2000, "swap", 2000)
assert result.trace[-1][1][0, 0] == result.value
keys = {"instance", "algorithm", "params", "seed", "evaluations", "seconds", "proven_optimal", "bound", "solutions"}
assert keys <= set(result.to_dict())

front = mmal.solve("level/M1-D", ["setups", "usage_variation"], algorithm="dp")
assert front.value is None
assert list(front.to_frame().columns) == ["setups", "usage_variation", "sequence"]
assert len(front.to_frame()) == len(front.solutions) > 1

# Own algorithms, and errors
from_file = mmal.solve(made, algorithm="my_search.py:search", params={"width": 3}, evaluations=50, time_limit=100)
function = runpy.run_path("my_search.py")["search"]
assert mmal.solve(made, algorithm=function, params={"width": 3}, evaluations=50).solutions == from_file.solutions


def interrupts(problem, rng):
    assert (problem.instance.name, problem.objectives) == ("made", ("delay", "setup_cost"))
    problem.evaluate(problem.units)
    _thread.interrupt_main()
    while True:
        pass


stop = raised(mmal.Interrupted, mmal.solve, made, algorithm=interrupts)
assert isinstance(stop, KeyboardInterrupt)
assert stop.result.value == 14
assert isinstance(raised(mmal.InputError, mmal.solve, made, "dleay"), ValueError)
assert isinstance(raised(mmal.RunError, mmal.solve, made, algorithm=lambda problem, rng: None), RuntimeError)

# Campaigns
campaign = {
    "budget": {"evaluations": 200},
    "instances": {"train": "stoppage/PL[12]", "test": ["stoppage/PS1"]},
    "algorithms": {"sa": {}, "mine": {"use": "my_search.py:search"}},
    "tuning": {"runs": 12},
    "comparison": {"seeds": 2},
}
done = mmal.run_campaign(campaign=campaign, out="out", workers=1, address=None, tracking_uri=None)
assert isinstance(done, mmal.CampaignResult)
assert done.folder == Path("out")
assert done.report.is_file()
assert list(done.runs.columns[:7]) == ["algorithm", "setting", "instance", "seed", "evaluations", "seconds", "value"]
assert len(done.runs) == len(done.solutions) == 6
assert {"algorithm", "setting", "instance", "seed", "stoppage_cost", "sequence"} <= set(done.solutions.columns)
assert {"place", "algorithm", "setting", "family", "mean rank", "deviation %", "wins"} <= set(done.ranking.columns)
assert mmal.solve("stoppage/PS1", algorithm="sa", params=done.tuned["sa"], evaluations=10).evaluations == 10
tuned = done.tuned
Path("out/tuned.yaml").unlink()
assert mmal.open_campaign(folder="out").tuned == mmal.CampaignResult(folder=Path("out")).tuned == tuned
runs = done.runs
assert mmal.run_campaign(Path("out/campaign.yaml"), Path("out")).runs.equals(runs)
print("The interface is whole.")
