"""Users' objectives and algorithms in commands and campaigns."""

import json
import shlex
import shutil

import pytest
import yaml

import mmal as library
from mmal import InputError
from tests.support import (
    ROOT,
    assert_mirrored_once,
    mmal,
    mmal_json,
    outputs,
    planned,
    query,
    rows_of,
    write_campaign,
)

PAPER = ROOT / "examples" / "wear-paper"
VALUE = """
import os
from tools import doubled

def value(sequence, heat, trouble):
    if trouble == 1:
        raise ValueError("a bad day")
    while trouble == 2 and sequence[0] == 2 and sequence[1] == 2 and sequence[2] == 2 and sequence[3] == 0:
        pass
    return doubled(heat[sequence[0]] - heat[sequence[-1]])
"""
TALKER = """
import mmal
from steps import step

@mmal.compiled
def search(problem, rng, tries=5):
    print("on", problem.instance.name)
    problem.start(problem.units)
    for _ in range(tries):
        step(problem, rng)
    assert problem.instance.name != "b", "no luck"
"""
CAMPAIGN = {
    "name": "own",
    "objectives": ["code/value.py:value"],
    "budget": {"evaluations": 3000},
    "instances": {"test": ["[ab].json"]},
    "algorithms": {"sa": {"time_limit": 1}, "edd": {}, "my talker": {"use": "code/talker.py:search"}},
    "comparison": {"seeds": 2},
}


@pytest.fixture
def home(tmp_path):
    (tmp_path / "code").mkdir()
    files = {
        "value.py": VALUE,
        "tools.py": "def doubled(x):\n    return 2 * x\n",
        "talker.py": TALKER,
        "steps.py": "def step(problem, rng):\n    problem.try_swap(rng.integers(9), rng.integers(9))\n",
    }
    for name, text in files.items():
        (tmp_path / "code" / name).write_text(text)
    for name, trouble, heat in (("a", 0, 3), ("b", 0, 4), ("raises", 1, 3), ("hangs", 2, 0)):
        models = [{"name": model, "demand": 3} for model in "XYZ"]
        document = {"models": models, "data": {"heat": [1, 2, heat], "trouble": trouble}}
        (tmp_path / f"{name}.json").write_text(json.dumps(document | {"objectives": ["code/value.py:value"]}))
    return tmp_path


@pytest.mark.slow
def test_solve_and_evaluate_take_an_objective_and_an_algorithm_from_files(tmp_path):
    day = [PAPER / "days" / "test-1.csv", "--line", PAPER / "line.yaml"]
    objectives = ["--objective", f"{PAPER}/wear.py:wear=2", "--objective", "setups=0.5"]
    search = ["--algorithm", f"{PAPER}/threshold.py:search", "--out", "plan.csv", "--plot", "plan.png"]
    done = mmal("solve", *day, *objectives, *search, "--json", cwd=tmp_path)
    found = json.loads(done.stdout)
    assert "Warning" not in done.stderr
    assert found["solutions"][0]["objectives"]["wear"] < found["own_order"]["wear"] / 2
    assert (tmp_path / "plan.png").is_file()
    scored = mmal_json("evaluate", *day, *objectives, "--sequence", "plan.csv", cwd=tmp_path)
    assert scored["objectives"] == found["solutions"][0]["objectives"]


def test_an_instance_names_its_objective_from_its_own_folder_and_an_error_shows_the_calls(home):
    done = mmal("solve", home / "raises.json", "--algorithm", "edd", code=1)
    assert done.stderr.splitlines()[-6:] == [
        "Error: value.py, line 7: ValueError: a bad day",
        "The calls that led there:",
        f'  File "{home}/code/value.py", line 7, in value',
        '    raise ValueError("a bad day")',
        "ValueError: a bad day",
        "The sequence, on raises: X,Y,Z,X,Y,Z,X,Y,Z",
    ]


def test_an_edit_changes_the_keys_of_what_uses_it_and_no_seed(home):
    def keys():
        plan = planned(write_campaign(home, CAMPAIGN))
        return plan.test[0].content_key, plan.test[0].key, dict(plan.algorithms[2].target.files)

    def changed_by(name):
        before = keys()
        with (home / "code" / name).open("a") as file:
            file.write("# An edit.\n")
        return [old != new for old, new in zip(before, keys(), strict=True)]

    assert changed_by("tools.py") == [False, True, False]
    assert changed_by("steps.py") == [False, False, True]
    assert changed_by("unrelated.py") == [False, False, False]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"instances": {"test": "raises.json"}}, "the objective fails on raises: value.py, line 7: ValueError"),
        (
            {"instances": {"test": "level/M1-A"}},
            r"instances.test\[0\]: M1-A: cannot compute value: its argument 'heat'",
        ),
        ({"algorithms": {"dp": {}}}, "value is a function of your own"),
        ({"objectives": ["setups"]}, "algorithms.sa: time_limit: is for your own algorithms and objectives"),
    ],
)
def test_what_cannot_work_is_refused_before_any_run(home, changes, cause):
    with pytest.raises(InputError, match=cause):
        planned(write_campaign(home, CAMPAIGN, **changes))


@pytest.mark.slow
def test_a_dry_run_of_the_example_lists_what_it_ships(tmp_path):
    files = mmal_json("run", PAPER / "campaign.yaml", "--dry-run", cwd=tmp_path)["files"]
    assert files == {
        "wear.py:wear": ["cooling.csv", "wear.py"],
        "threshold.py:search": ["neighbours.py", "threshold.py"],
    }


def test_a_function_that_is_in_no_file_cannot_travel():
    with pytest.raises(InputError, match="Move it to one"):
        library.run_campaign(CAMPAIGN | {"objectives": [lambda sequence: 0]})


@pytest.mark.slow
def test_a_campaign_outlives_its_users_faults_and_redoes_just_what_an_edit_touches(home):
    def run(**changes):
        path = write_campaign(home, CAMPAIGN, instances={"test": ["*.json"]}, **changes)
        return mmal("run", path, "--out", out, "--workers", 2, cwd=home)

    out = home / "out"
    done = run()
    assert done.stderr.count("search does not compile") == 1
    assert "Every run on raises fails: value.py, line 7: ValueError: a bad day" in done.stderr
    assert f"Logs:       {out / 'logs'}" in done.stdout
    errors = {(row["algorithm"], row["instance"]): row["error"] for row in rows_of(out / "runs.csv") if row["error"]}
    assert errors == {
        ("sa", "hangs"): "value.py:value was still in one evaluation at its time limit of 1 s",
        ("my talker", "b"): "talker.py, line 11: AssertionError: no luck",
        **{(name, "raises"): "value.py, line 7: ValueError: a bad day" for name in CAMPAIGN["algorithms"]},
    }
    log = (out / "logs" / "my-talker.txt").read_text()
    assert 'on b\nTraceback (most recent call last):\n  File "talker.py", line 11, in search' in log
    assert log.index("on b") < log.index("on a")
    assert "logs/my-talker.txt" in (out / "report.html").read_text()
    runs = assert_mirrored_once(out)
    assert all("objective_value" in run.data.metrics for run in runs if run.data.tags.get("instance") == "a")
    assert "on a" in {path.read_text() for path in (out / "artifacts").rglob("log.txt")}

    winner = shlex.split(done.stdout.partition("The winner: mmal ")[2].replace("INSTANCE", "a.json"))
    assert "value" in mmal_json(*winner, cwd=home)["solutions"][0]["objectives"]
    assert mmal_json("run", out / "campaign.yaml", "--out", out)["computed"] == 0

    first, jobs = outputs(out), "SELECT json_extract(content, '$.name') FROM jobs JOIN methods ON method = methods.key"
    before = len(query(out / "ledger.db", jobs))
    (home / "code" / "steps.py").write_text("def step(problem, rng):\n    problem.try_swap(0, 8)\n")
    assert "algorithms.my talker: other content in steps.py" in run().stderr
    assert query(out / "ledger.db", f"{jobs} WHERE jobs.rowid > {before}") == [("talker.py:search",)] * 8
    (home / "code" / "tools.py").write_text("def doubled(x):\n    return 3 * x\n")
    assert "objectives: other content in tools.py" in run().stderr
    assert len(query(out / "ledger.db", jobs)) == 2 * before + 8

    shutil.rmtree(home / "code")
    assert mmal_json("verify", out, "--all")["rerun"] == 2 * before + 8 - 4  # not those that hung
    mmal("report", out, "--edition", 1, "--out", home / "first")
    mmal("run", home / "first" / "campaign.yaml", "--out", home / "again")
    assert outputs(home / "again") == first


@pytest.mark.slow
def test_a_pareto_study_with_an_own_objective(home):
    changes = {
        "objectives": ["code/value.py:value", "setups"],
        "instances": {"test": ["a.json", "hangs.json", "raises.json"]},
    }
    write_campaign(home, CAMPAIGN, **changes, algorithms={"mosa": {"time_limit": 1}, "nsga2": {"time_limit": 1}})
    (home / "study.yaml").write_text(yaml.safe_dump({"title": "Own", "paper": "this test", "campaigns": ["plan"]}))
    (home / "analysis.py").write_text(
        "from experiments.studies.kit import Claim\n"
        "def analyse(evidence, page):\n    return [Claim('It runs.', 'holds', '')]"
    )
    mmal("study", home, "--out", home / "studies")
    folder = home / "studies" / home.name / "plan"
    assert {row["instance"] for row in rows_of(folder / "runs.csv") if row["error"]} == {"hangs", "raises"}
    solutions = library.open_campaign(folder).solutions
    assert set(zip(solutions["value"], solutions["setups"], strict=True)) == {(-4, 3)}
    assert mmal_json("verify", folder, "--all")["differences"] == []
