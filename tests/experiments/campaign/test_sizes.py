"""Budgets and parameters that grow with the instance."""

import json
from contextlib import closing

import pytest
import yaml

import mmal
from experiments.campaign.spec import read_spec
from experiments.export.resolved_campaign import write_campaign as write_resolved
from experiments.export.result_files import write_exports
from experiments.export.stored_campaign import write_edition
from mmal_core.common.errors import InputError
from tests.cli import invoke_json
from tests.in_process import results_of, run_here
from tests.support import line_of, planned, query, rows_of, write_campaign
from tuning.ledger.ledger import Ledger
from tuning.search.tuning_problem import Run

DAYS = [{"family": "delay", "name": f"d{units}", "units": units, "stations": 4, "count": 2} for units in (10, 30)]
STEPS = {"steps_per_temperature": {"low": 0.5, "high": 5, "log": True, "per": "units"}}
CAMPAIGN = {
    "budget": {"evaluations": "10 * units * stations"},
    "instances": {"train": [day | {"seed": 7} for day in DAYS], "test": DAYS},
    "algorithms": {"sa": {"space": STEPS}},
    "tuning": {"runs": 24},
    "comparison": {"seeds": 1},
}
SEARCH = "def search(problem, rng, tries=1, rate=0.5, size=None):\n    problem.evaluate(problem.units)\n"


def plan_of(folder, **changes):
    return planned(write_campaign(folder, CAMPAIGN, **changes))


def test_each_run_has_the_budget_of_its_instance_and_a_short_run_a_tenth(tmp_path):
    run_here(write_campaign(tmp_path, CAMPAIGN), tmp_path / "out")
    jobs = query(
        tmp_path / "out" / "ledger.db", "SELECT name, evaluations FROM jobs JOIN cases ON case_key = cases.key"
    )
    found = {(name[:3], evaluations) for name, evaluations in jobs}
    assert {("d10", 400), ("d30", 1200)} < found <= {("d10", 400), ("d30", 1200), ("d10", 40), ("d30", 120)}


def test_equal_time_and_a_budget_of_seconds_go_by_size_too(tmp_path):
    path = write_campaign(tmp_path, CAMPAIGN, tuning=None, comparison={"seeds": 1, "equal_time": "units / 10000"})
    with results_of(path) as results:
        assert results.allowed_seconds == {"d10-1": 0.001, "d10-2": 0.001, "d30-1": 0.003, "d30-2": 0.003}
    plan = plan_of(tmp_path, budget={"seconds": "0.1 * models"})
    assert [plan.budget_on(problem).seconds for problem in plan.test] == [1, 1, 3, 3]


@pytest.mark.parametrize(
    ("algorithm", "expected"),
    [
        ({"use": "ga", "fixed": {"population": {"value": 0.55, "per": "units"}}}, {"population": [6, 16]}),
        ({"use": "ga", "fixed": {"population": "0.1 * units"}}, {"population": [2, 3]}),
        ({"use": "sa", "fixed": {"initial_temperature": "0.1 * stations"}}, {"initial_temperature": [0.4, 0.4]}),
        (
            {"use": "ga", "space": {"population": {"choices": [1, 2], "per": "units", "default": 2}}},
            {"population": [20, 60]},
        ),
        (
            {
                "use": "s.py:search",
                "fixed": {"tries": "0.26 * units", "rate": "0.26 * units", "size": "round(0.26 * units)"},
            },
            {"tries": [3, 8], "rate": [2.6, 7.8], "size": [3, 8]},
        ),
        (
            {"command": "true {params}", "space": {"n": {"low": 1, "high": 3, "per": "units", "default": 1.26}}},
            {"n": [13, 38]},
        ),
    ],
)
def test_a_job_gets_the_factor_times_the_size(algorithm, expected, tmp_path):
    (tmp_path / "s.py").write_text(SEARCH)
    plan = plan_of(tmp_path, algorithms={"mine": algorithm}, tuning=None)
    (mine,) = plan.algorithms
    settings = [mine.at_size(mine.default, problem.sizes) for problem in plan.test[1:3]]
    assert json.dumps({name: [setting[name] for setting in settings] for name in expected}) == json.dumps(expected)


def test_without_a_factor_the_default_is_the_algorithms_own_job(tmp_path):
    spaces = ({"population": {"low": 1, "high": 2, "per": "units"}}, {"population": [10, 20]})
    plans = [plan_of(tmp_path, algorithms={"ga": {"space": space}}) for space in spaces]
    assert len({p.tuning_job(p.algorithms[0], Run(p.algorithms[0].default, 0)).key for p in plans}) == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budget": {"evaluations": "50 * unit"}}, "budget.evaluations: .*'unit' is none. Did you mean 'units'"),
        ({"budget": {"evaluations": "units - 20"}}, "budget: on d10-7: `units - 20` gives no number above 0"),
        ({"budget": {"evaluations": "units ^ 12"}}, "budget: on d30-7: evaluations: should be less than"),
        (
            {"budget": {"seconds": "stations"}, "instances": {"test": {"family": "cars"}}},
            "the instance has no stations",
        ),
        (
            {"algorithms": {"sa": {"fixed": {"span": "0.05 * units"}}}},
            "algorithms.sa: on d30-7: .*span: should be less",
        ),
        (
            {"algorithms": {"sa": {"fixed": {"span": {"value": 1, "per": "cars"}}}}},
            "fixed.span: per: should be 'units'",
        ),
        ({"algorithms": {"sa": {"fixed": {"spam": "1 * units"}}}}, "unknown parameter 'spam'. Did you mean 'span'"),
        ({"algorithms": {"sa": {"space": {"move": {"choices": ["swap"], "per": "units"}}}}}, "takes numbers above 0"),
    ],
)
def test_a_wrong_formula_or_factor_is_refused_with_its_place(changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        plan_of(tmp_path, **changes)


def test_solve_repeats_a_run_from_the_tuned_file_and_a_campaign_starts_from_it(tmp_path):
    steps = {"steps_per_temperature": STEPS["steps_per_temperature"] | {"default": 0.75}}
    with results_of(write_campaign(tmp_path, CAMPAIGN, algorithms={"sa": {"space": steps}})) as results:
        write_exports(results)
        factor, day = results.tuned["sa"]["steps_per_temperature"], results.cases["d30-2"].instance
    tuned = yaml.safe_load((tmp_path / "out" / "tuned.yaml").read_text())["sa"]
    assert tuned["steps_per_temperature"] == f"round({factor:g} * units)"
    (tmp_path / "day.json").write_text(day.model_dump_json(exclude_defaults=True))
    run = rows_of(tmp_path / "out" / "runs.csv")[-1]
    options = ["--params", "out/tuned.yaml", "--evaluations", "10 * units * stations", "--seed", run["seed"]]
    found = invoke_json("solve", "day.json", *options, cwd=tmp_path)
    assert (found["params"]["steps_per_temperature"], found["evaluations"]) == (round(30 * factor), 1200)
    again = mmal.solve(day, algorithm="sa", params=tuned, evaluations="40 * units", seed=int(run["seed"]))
    assert found["solutions"][0]["objectives"]["delay"] == again.value == pytest.approx(float(run["value"]))
    same, absolute = (
        plan_of(tmp_path, algorithms={"sa": {"space": space, "start": "out"}})
        for space in (STEPS, {"steps_per_temperature": {"low": 1, "high": 500}})
    )
    assert same.algorithms[0].starts == [{"steps_per_temperature": factor}]
    assert "steps_per_temperature is not per the same size" in absolute.warnings[0]
    with pytest.raises(InputError, match="budget: the instance has no stations"):
        mmal.solve(line_of(A=2, B=2), "setups", evaluations="stations")


@pytest.mark.parametrize("tuning", [{"runs": 12, "per_class": True}, {"sampler": "taguchi", "repeats": 1}, None])
def test_the_written_campaigns_are_the_same_campaign(tuning, tmp_path):
    (tmp_path / "table.csv").write_text("instance,value,seed\nd10-1,3.5,1\nd30-2,90,\n")
    path = write_campaign(
        tmp_path,
        CAMPAIGN,
        instances=CAMPAIGN["instances"] | {"classes": {"small": "d10-*", "large": "d30-*"}},
        algorithms={"sa": {"space": STEPS, "fixed": {"temperatures": "2 * stations"}}, "old": {"results": "table.csv"}},
        tuning=tuning,
        comparison={"seeds": 1, "best_known": "table.csv", "control": "old"},
    )
    run_here(path, out := tmp_path / "out")
    write_resolved(read_spec(path), planned(path), path, out)
    with closing(Ledger(out)) as ledger:
        write_edition(ledger.edition(), tmp_path / "edition")
    for written in (out, tmp_path / "edition"):
        again = run_here(written / "campaign.yaml", out)
        assert (again.edition, again.status.computed) == (1, 0), again.changes
