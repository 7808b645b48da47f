"""Classes of instances: how they are declared, how tuning meets them, and how `solve` picks one."""

from collections import Counter
from pathlib import Path

import pytest

from mmal_core.common.errors import InputError
from mmal_core.instances.classes import params_for
from tests.in_process import results_of, run_here
from tests.support import line_of, planned, write_campaign
from tuning.search.tuning_problem import Run

CAMPAIGN = {
    "objectives": ["setups"],
    "budget": {"evaluations": 50},
    "algorithms": {"sa": {}},
    "comparison": {"seeds": 1},
}
PICKY = """
def search(problem, rng, size=0):
    units = problem.units.copy()
    if size != len(units) // 10:
        units[[1, -2]] = units[[-2, 1]]
    problem.evaluate(units)
"""
"""It finds the two setups of a day only if `size` is a tenth of its units."""


def write_days(folder, **demands):
    for name, demand in demands.items():
        path = folder / f"{name.replace('_', '/')}.json"
        path.parent.mkdir(exist_ok=True)
        path.write_text(line_of(A=demand, B=5).model_dump_json(exclude_defaults=True))


def plan_of(folder, **instances):
    return planned(write_campaign(folder, CAMPAIGN, instances=instances, tuning={"runs": 100}))


def test_a_name_does_not_depend_on_the_training_instances(tmp_path):
    write_days(tmp_path, train_n1=3, test_n1=4, test_n2=5)
    instances = {"train": "train/*", "test": "test/*", "classes": ["models"]}
    with results_of(write_campaign(tmp_path, CAMPAIGN, instances=instances, tuning={"runs": 10})) as results:
        assert list(results.runs[["instance", "class"]].drop_duplicates().itertuples(index=False)) == [
            ("n1", "2"),
            ("n2", "2"),
        ]
        assert (results.edition.train["n1"].sizes["units"], results.problems["n1"].sizes["units"]) == (8, 9)


def test_classes_go_by_sizes_in_their_order_or_by_files_or_names(tmp_path):
    write_days(tmp_path, s_a=3, s_b=4, l_c=95)
    by_size = plan_of(tmp_path, train="s/a.json", test=["l/*", "s/b.json"], classes=["units", "models"]).classes
    assert (by_size.names, by_size.test) == (("8x2", "9x2", "100x2"), {"c": "100x2", "b": "9x2"})
    patterns = {"small": "s/*.json", "large": ["c", "level/M1-*"]}
    by_pattern = plan_of(tmp_path, train="s/*", test=["l/*", "level/M1-B"], classes=patterns).classes
    assert (by_pattern.train, by_pattern.test) == ({"a": "small", "b": "small"}, {"c": "large", "M1-B": "large"})


@pytest.mark.parametrize(
    ("classes", "message"),
    [
        (["unit"], "instances.classes: should list sizes.*Did you mean 'units'"),
        ({"small": "s/*"}, "every instance needs a class, and these have none: c"),
        ({"small": "s/*", "all": "*/*"}, "a is in both small and all"),
        ({"all": "*/*", "none": "x/*"}, "none: matches no file and no name"),
    ],
)
def test_wrong_classes_are_refused(classes, message, tmp_path):
    write_days(tmp_path, s_a=3, l_c=95)
    with pytest.raises(InputError, match=message):
        plan_of(tmp_path, train="s/*", test="l/*", classes=classes)


def test_the_classes_take_turns_in_tuning_and_no_block_repeats_another(tmp_path):
    write_days(tmp_path, **{f"s_{n}": n for n in range(1, 8)}, l_a=90, l_b=91, m_c=50)
    plan = plan_of(tmp_path, train="*/*", test="m/*", classes={name: f"{name}/*" for name in "sml"})
    jobs = [plan.tuning_job(plan.algorithms[0], Run({}, block)) for block in range(63)]
    for first in range(0, 63, 3):
        assert {plan.classes.train[job.problem.name] for job in jobs[first : first + 3]} == {*"sml"}
    assert len({job.key for job in jobs}) == 63
    assert {Counter(job.problem.name for job in jobs)[str(n)] for n in range(1, 8)} == {3}


def test_each_class_gets_its_own_setting_and_costs_only_the_classes_runs(tmp_path):
    write_days(tmp_path, train_a=5, train_b=6, train_c=15, train_d=16, test_e=7, test_f=17, test_g=27)
    (tmp_path / "picky.py").write_text(PICKY)
    classes = {"ten": ["[abe]"], "twenty": ["[cdf]"], "thirty": ["g"]}
    campaign = CAMPAIGN | {"instances": {"train": "train/*", "test": "test/*", "classes": classes}}
    campaign["algorithms"] = {"picky": {"use": "picky.py:search", "space": {"size": [0, 1, 2, 3]}}}
    first = run_here(write_campaign(tmp_path, campaign, tuning={"runs": 40}), tmp_path / "out")
    path = write_campaign(tmp_path, campaign, tuning={"runs": 40, "per_class": True})
    assert "no training instance, so they keep the setting for all: thirty." in planned(path).warnings[0]
    with results_of(path) as results:
        assert results.edition.changes == ["tuning.per_class: was not given, now true"]
        assert (results.tuned, results.edition.class_settings) == (
            first.tuned,
            {"picky": {"ten": {"size": 1}, "twenty": {"size": 2}}},
        )
        assert list(results.runs.query("setting == 'per_class'")["value"]) == [2, 2, 6]
        assert all(
            trial.params == first.tuned["picky"] for trial in results.edition.class_trials("picky") if not trial.number
        )
    again = run_here(path, tmp_path / "out")
    assert (again.edition, again.status.computed, again.status.done) == (2, 0, again.status.total)


@pytest.mark.parametrize(
    ("units", "path", "chosen"),
    [(20, None, "small"), (45, None, "small"), (60, None, "large"), (20, "new/l/day.json", "large"), (50, None, "all")],
)
def test_a_new_instance_gets_the_class_of_its_pattern_or_else_the_nearest(units, path, chosen):
    classes = {
        "small": {"patterns": ["s/*.json"], "sizes": {"units": [10, 25]}, "params": {"for": "small"}},
        "large": {"patterns": ["l/*.json"], "sizes": {"units": [100, 200]}, "params": {"for": "large"}},
    }
    assert params_for({"for": "all", "per_class": classes}, line_of(A=units), path and Path(path)) == {"for": chosen}
