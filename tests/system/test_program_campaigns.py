"""Whole campaigns and scenarios with programs, through the command."""

import json
import os
import re
import shlex
import shutil
import signal
import subprocess

import psutil
import pytest
import yaml

from tests.cli import invoke, invoke_json
from tests.support import (
    ESCAPING,
    MMAL,
    ROOT,
    assert_mirrored_once,
    escaped,
    is_gone,
    mlflow_runs,
    outputs,
    rows_of,
    wait_for,
    write_campaign,
    write_scenario,
    write_script,
)

pytestmark = pytest.mark.slow
DAY = {"name": "day", "models": [{"name": "A", "demand": 1}, {"name": "B", "demand": 2}], "objectives": ["setups"]}


def test_the_example_in_c_is_ranked_above_a_program_that_crashes(tmp_path):
    home = shutil.copytree(ROOT / "examples" / "tabu-c", tmp_path / "a b'$c")
    subprocess.run(["cc", "-O2", "-Wall", "-Wextra", "-Werror", "-o", "tabu", "tabu.c"], cwd=home, check=True)
    write_script(home / "crash", "echo 'about to fall' >&2; kill -ABRT $$")
    campaign, out = yaml.safe_load((home / "campaign.yaml").read_text()), tmp_path / "out"
    campaign["algorithms"] |= {"crash": {"command": "./crash {instance} {evaluations}"}, "random": {}}
    campaign["algorithms"]["greedy"] = {"command": "./tabu {instance} --seed {seed} --evaluations 50000"}
    path = write_campaign(home, campaign, tuning={"runs": 40}, comparison={"seeds": 1, "ablation": True})
    found = invoke_json("run", path, "--out", out, mlflow=True)
    places = [row["algorithm"] for row in found["ranking"]]
    assert (places[-2:], places.count("tabu"), found["failed"]) == (["random", "crash"], 2, 6)
    assert all(text in (out / "report.html").read_text() for text in ("SIGABRT", "./crash M3-", "about to fall"))
    assert "greedy prints more sequences" in found["answer"]
    assert "Note that tabu" not in found["answer"]
    assert [file.name for file in (out / "logs").iterdir()] == ["crash.txt"]
    assert_mirrored_once(out)
    shutil.rmtree(home)
    assert invoke_json("verify", out)["differences"] == []
    invoke("report", out, "--out", tmp_path / "copy")
    assert invoke_json("run", tmp_path / "copy" / "campaign.yaml", "--out", out)["computed"] == 0


def test_choices_that_look_alike_stay_apart_in_every_file(tmp_path):
    search = "def search(problem, rng, odd=0):\n    problem.evaluate([0, 1, 1] if odd is True else [1, 0, 1])\n"
    (tmp_path / "mine.py").write_text(search)
    (tmp_path / "day.json").write_text(json.dumps(DAY))
    mine = {"use": "mine.py:search", "space": {"odd": {"choices": [0, False, 1, True, "1"], "default": 1}}}
    campaign = {"budget": {"evaluations": 5}, "instances": {"train": "day.json", "test": "day.json"}}
    campaign |= {"algorithms": {"mine": mine}, "tuning": {"runs": 40}, "comparison": {"seeds": 1, "ablation": True}}
    found = invoke_json("run", write_campaign(tmp_path, campaign), "--out", "out", cwd=tmp_path, mlflow=True)
    assert yaml.safe_load((tmp_path / "out" / "tuned.yaml").read_text())["mine"]["odd"] is True
    assert "--param odd=true" in found["command"]
    trials = [run for run in assert_mirrored_once(tmp_path / "out") if " trial " in run.info.run_name]
    assert len({run.data.params["odd"] for run in trials}) == 5
    (step,) = [row for row in rows_of(tmp_path / "out" / "report" / "tables" / "ablation.csv") if row["parameter"]]
    assert (step["default"], step["tuned"]) == ("1", "true")
    solved = invoke_json("solve", "day.json", "--params", "out/tuned.yaml", "--evaluations", 5, cwd=tmp_path)
    assert solved["solutions"][0]["objectives"] == {"setups": 2}


def test_the_answer_says_that_all_settings_tied(tmp_path):
    found = invoke_json("run", write_scenario(tmp_path, 'echo "$2"', runs=20), "--out", tmp_path / "out")
    settings = len(rows_of(tmp_path / "out" / "report" / "data" / "trials.csv"))
    assert re.search(f"All {settings} settings .* target-runner tied", found["answer"])


def test_a_scenario_runs_without_a_default_or_test_instances_and_gets_them_in_a_new_edition(tmp_path):
    path, out = write_scenario(tmp_path / "home", 'echo "$6"'), tmp_path / "out"
    shown = invoke("run", path, "--dry-run", "--out", out).stdout
    (call,) = (path.parent / "calls.txt").read_text().splitlines()
    assert f"$ {path.parent}/target-runner {call}\n" in shown
    assert not out.exists()

    output = invoke("run", path, "--out", out, mlflow=True).stdout
    best = yaml.safe_load((out / "tuned.yaml").read_text())["target-runner"]["x"]
    assert best == min(int(line.split()[-1]) for line in (path.parent / "calls.txt").read_text().splitlines()[1:])
    assert f"./target-runner 1 1 SEED INSTANCE --x {best}\n" in output
    for text in (f"The best setting is: --x {best}", "There are no test instances", "There is no default setting"):
        assert text in output
        assert text in (out / "report.html").read_text()
    assert any(run.data.params == {"x": str(best)} for run in mlflow_runs(f"sqlite:///{out}/mlflow.db"))
    first = outputs(out)
    again = invoke("run", out / "campaign.yaml", "--out", out).stdout
    assert ", 0 of them new" in again
    assert "as they were" in again

    keys = 'configurationsFile = "default.txt"\ntestInstancesDir = "test"'
    files = {"default.txt": "x\n90\n", "test/d": "", "test/e": "", "test/f": ""}
    write_scenario(path.parent, 'case $4/$6 in */f/90) echo 90 ;; */f/*) echo Inf ;; *) echo "$6" ;; esac', keys, files)
    found = invoke_json("run", path, "--out", out)
    assert found["edition"] == 2
    for text in ("Inf, in 1 of its 3 test runs", "On 2 test instances", "default 90.", "better on 2 and worse on 1"):
        assert text in found["answer"]
    assert "could not be checked" not in found["answer"]
    assert shlex.split(found["command"])[-2] == "--x"
    assert invoke_json("verify", out)["differences"] == []
    invoke("report", out, "--edition", 1, "--out", tmp_path / "first")
    assert outputs(tmp_path / "first") == first


@pytest.mark.parametrize("algorithm", [{"command": "./stay {instance} {evaluations}"}, {"use": "stay.py:search"}])
def test_no_process_of_a_run_outlives_its_worker_or_ctrl_c(processes, tmp_path, algorithm):
    script = f"cd {tmp_path}\n{ESCAPING}\necho $$ > stayed.txt\nexec sleep 600"
    write_script(tmp_path / "stay", script)
    (tmp_path / "stay.py").write_text(f"import os\n\ndef search(problem, rng):\n    os.system({script!r})\n")
    campaign = {"budget": {"evaluations": 5}, "instances": {"test": "level/M1-B"}, "comparison": {"seeds": 1}}
    path = write_campaign(tmp_path, campaign, algorithms={"stay": algorithm | {"time_limit": 500}})
    driver = processes.start(*MMAL, "run", path, "--out", processes.out, "--workers", 1)

    def processes_of_run():
        mark = tmp_path / "stayed.txt"
        run = psutil.Process(int(wait_for(lambda: mark.exists() and mark.read_text(), "a run")))
        found = [run, *escaped(tmp_path)]
        mark.unlink()
        (tmp_path / "escaped.txt").unlink()
        return found

    left = processes_of_run()
    next(parent for parent in left[0].parents() if parent.cmdline()[0].startswith("ray::")).kill()
    wait_for(lambda: all(map(is_gone, left)), "all to end with the worker", 60)
    left = processes_of_run()
    os.killpg(driver.pid, signal.SIGINT)
    processes.finish(driver, 130)
    wait_for(lambda: all(map(is_gone, left)) and not processes.running(driver), "all to end with the driver", 60)
