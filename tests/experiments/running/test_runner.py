"""Whole campaigns. `finished` and `run_campaign` use real Ray and MLflow."""

import json
import re
import shutil
from pathlib import Path

import pytest
import yaml

import mmal as api
from tests.cli import invoke, invoke_json
from tests.support import (
    SEARCH,
    SMALL,
    artifact_of,
    assert_mirrored_once,
    outputs,
    random_instance,
    write_campaign,
)

PLUGIN = """
def search(problem, rng, tries=3):
    for _ in range(tries):
        problem.evaluate(rng.permutation(problem.units))

def raises(problem, rng, tries=3):
    raise RuntimeError("<b>no luck</b>")

def hangs(problem, rng):
    while True:
        pass
"""


def test_a_campaign_writes_sorted_result_files_and_prints_its_ranking(finished):
    tuned, solutions, runs = outputs(finished)
    assert set(yaml.safe_load(tuned)) == {"mosa", "nsga2"}
    assert (
        (finished / "runs.csv")
        .read_text()
        .startswith("algorithm,setting,instance,seed,evaluations,seconds,value,hypervolume,")
    )
    keys = [(run["algorithm"], run["setting"], run["instance"], int(run["seed"])) for run in runs]
    assert keys == sorted(keys) == [tuple(json.loads(line).values())[:4] for line in solutions.splitlines()]
    assert len(keys) == (2 + 2 + 1) * 2 * 2
    said = (finished.parent / "stdout.txt").read_text()
    assert "mean rank" in said
    assert "mmal ui out" in said


def test_solve_reproduces_a_row_of_runs_csv(finished):
    run = next(run for run in map(json.loads, outputs(finished)[1].splitlines()) if run["setting"] == "tuned")
    result = invoke_json(
        *("solve", f"level/{run['instance']}", "--objective", "setups", "--objective", "usage_variation"),
        *(
            "--algorithm",
            run["algorithm"],
            "--params",
            finished / "tuned.yaml",
            "--evaluations",
            2000,
            "--seed",
            run["seed"],
        ),
    )
    assert result["solutions"] == run["solutions"]


def test_mlflow_holds_every_run_once_with_its_content(finished):
    runs = assert_mirrored_once(finished)
    assert {run.data.tags["family"] for run in runs} == {"annealing", "genetic", "baseline"}
    run = next(run for run in runs if run.info.run_name.startswith("nsga2 tuned"))
    assert {"hypervolume", "igd_plus", "mid", "sns", "spacing", "front_size", "convergence", "min_setups"} <= set(
        run.data.metrics
    )
    assert run.data.params["population"] in {"10", "20", "40", "100"}
    summary = next(run for run in runs if run.data.tags["phase"] == "summary")
    assert artifact_of(summary, "fronts.png") == (finished / "report" / "figures" / "fronts.png").read_bytes()
    assert json.loads(artifact_of(run, "solutions.json"))["solutions"]


def test_a_folder_has_no_file_for_each_run(finished):
    names = {path.name for path in finished.iterdir()}
    results = {"campaign.yaml", "tuned.yaml", "optuna.log", "runs.csv", "solutions.jsonl", "report.html", "report"}
    assert names == results | {"ledger.db", "mlflow.db", ".progress"}


@pytest.mark.slow
def test_a_changed_campaign_reuses_its_tuning_and_reruns_a_replaced_instance(finished, tmp_path):
    out = shutil.copytree(finished, tmp_path / "out")
    (tmp_path / "M2-A.csv").write_text("model,demand\nA,3\nB,4\n")
    instances = SMALL["instances"] | {"test": ["M2-A.csv", "level/M2-C"]}
    changed = write_campaign(tmp_path, SMALL, instances=instances, comparison={"seeds": 3})
    assert 0 < invoke_json("run", changed, "--out", out, mlflow=True)["computed"] <= 5 * (3 + 1)
    assert outputs(out)[0] == outputs(finished)[0]
    lengths = {
        len(json.loads(line)["solutions"][0]["sequence"]) for line in outputs(out)[1].splitlines() if "M2-A" in line
    }
    assert lengths == {7}
    assert_mirrored_once(out)


@pytest.mark.slow
def test_run_campaign_takes_user_algorithms_that_fail_or_have_special_characters_in_their_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(PLUGIN)
    odd, space = "=<script>$_%&", {"tries": {"low": 1, "high": 200, "log": True}}
    campaign = {
        "budget": {"evaluations": 200},
        "instances": {"train": "stoppage/PS[12]", "test": "stoppage/PS2"},
        "algorithms": {
            odd: {"use": "mine.py:search", "space": space},
            "raises": {"use": "mine.py:raises", "space": space},
            "hangs": {"use": "mine.py:hangs", "time_limit": 0.3},
            "milp": {},
        },
        "tuning": {"runs": 40},
        "comparison": {"seeds": 2},
    }
    result = api.run_campaign(campaign, "out", workers=2)
    assert result.tuned[odd]["tries"] > 3
    assert list(result.ranking["algorithm"][:2]) == ["milp", odd]
    assert result.runs.groupby("algorithm")["error"].count().to_dict() == {odd: 0, "raises": 4, "hangs": 2, "milp": 0}
    assert len(result.solutions) == 6
    page = result.report.read_text()
    for words in (
        "6 of 12 runs failed",
        "time limit of 0.3 s",
        "line 7: RuntimeError: &lt;b&gt;",
        "also in training",
        "only one test",
    ):
        assert words in page
    assert "=<script>" not in page
    assert "\n'=<script>" in Path("out/runs.csv").read_text()
    assert r"=\textless{}script\textgreater{}\$\_\%\&" in Path("out/report/tables/ranking.tex").read_text()
    assert_mirrored_once(Path("out").absolute())
    with pytest.raises(api.InputError, match="budget"):
        api.run_campaign(campaign | {"budget": {}})


@pytest.mark.slow
def test_many_objectives_get_an_approximate_hypervolume_that_is_labelled_and_repeats(tmp_path):
    (tmp_path / "day.json").write_text(random_instance(3, most_demand=9).model_dump_json(exclude_defaults=True))
    names = [
        "setups",
        "usage_variation",
        "delay",
        "utility_work",
        "idle_time",
        "part_usage",
        "setup_cost",
        "rate_variation",
    ]
    changes = {"objectives": names, "instances": {"test": ["day.json"]}, "algorithms": {"nsga2": {}, "random": {}}}
    done = invoke(
        "run", write_campaign(tmp_path, SMALL, **changes, tuning=None), "--out", tmp_path / "out", mlflow=True
    )
    assert "from the best known approximate hypervolume" in done.stdout
    assert "<button>hypervolume (approx.)" in (tmp_path / "out" / "report.html").read_text()
    runs = api.open_campaign(tmp_path / "out").runs
    assert runs["front_size"].min() > 100
    assert runs["deviation"].between(0, 100).all()
    assert ": 0 differ" in invoke("verify", tmp_path / "out", "--all").stdout
    tags = [run.data.tags for run in assert_mirrored_once(tmp_path / "out") if run.data.tags["phase"] != "summary"]
    assert {some["hypervolume"] for some in tags} == {"approximated"}


@pytest.mark.slow
def test_the_usable_workers_and_an_early_end_of_tuning_are_reported(tmp_path):
    (tmp_path / "mine.py").write_text(SEARCH)
    algorithms = {"mine": {"use": "mine.py:search", "space": {"idle": [0, 1, 2]}}}
    campaign = write_campaign(tmp_path, SMALL, algorithms=algorithms, tuning={"runs": 500})
    command = ["run", campaign, "--out", tmp_path / "out"]
    assert "can use up to 62 workers" in invoke(*command, "--dry-run").stdout
    assert invoke_json(*command, "--dry-run")["width"] == 62
    first, again = invoke(*command).stderr, invoke(*command).stderr
    for text in (first, again, (tmp_path / "out" / "report.html").read_text()):
        assert re.search("of its 500 runs.*nothing left to learn.*all 3 settings", text)
    assert invoke_json(*command)["early_ends"]["mine"] in first


@pytest.mark.slow
def test_a_tiny_weight_hides_no_difference_between_algorithms(tmp_path):
    weight, instances = 2**-40, {"train": "stoppage/PS[12]", "test": "stoppage/PL[1-4]"}
    changes = {"objectives": {"stoppage_cost": weight}, "algorithms": {"sa": {}, "random": {}, "milp": {}}}
    campaign = write_campaign(tmp_path, SMALL, **changes, instances=instances, budget={"evaluations": 100})
    invoke("run", campaign, "--out", tmp_path / "out")
    result = api.open_campaign(tmp_path / "out")
    assert list(result.ranking["algorithm"].unique()) == ["milp", "sa", "random"]
    assert result.trials["score"].nunique() > 5
    for instance, runs in result.runs.groupby("instance"):
        optimum = weight * api.solve(api.load_instance(f"stoppage/{instance}"), algorithm="milp").value
        assert list(runs["deviation"]) == pytest.approx(list(100 * (runs["value"] / optimum - 1)), abs=1e-6)
