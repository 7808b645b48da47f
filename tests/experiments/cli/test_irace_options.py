import pytest

from experiments.campaign.spec import read_spec
from experiments.export.resolved_campaign import write_campaign
from experiments.running.estimate import trial_call
from experiments.scenario.planning import add_irace_options, plan_scenario
from tests.cli import invoke, invoke_json
from tests.support import planned, write_scenario, write_script


def test_irace_options_replace_keys_are_relative_to_the_working_folder_and_are_exported(tmp_path, monkeypatch):
    path = write_scenario(tmp_path / "home", "echo 1", "targetRunner = file.path(dir, 'runner')")
    write_script(tmp_path / "other-runner", "echo 2")
    monkeypatch.chdir(tmp_path)
    spec = add_irace_options(
        read_spec(path), path, {"targetRunner": "other-runner", "maxExperiments": "17", "parallel": "4"}
    )
    plan = plan_scenario(spec, path)
    assert (trial_call(plan)["cost"], plan.tuning.runs) == (2, 17)
    (out := tmp_path / "out").mkdir()
    write_campaign(spec, plan, path, out)
    monkeypatch.chdir(out)
    assert planned(out / "campaign.yaml").record == plan.record


@pytest.mark.slow
def test_run_takes_iraces_options(tmp_path):
    write_scenario(tmp_path, "echo 1", runs=0)
    write_script(tmp_path / "other", "echo 2")
    options = ["--max-experiments", 20, "--target-runner=./other", "-p", "parameters.txt", "--dry-run"]
    for scenario in (["scenario.txt"], ["--scenario", "scenario.txt"], []):
        found = invoke_json("run", *options, *scenario, cwd=tmp_path)
        assert (found["runs"], found["call"]["cost"]) == (20, 2)
    for words, message in (
        (["scenario.txt", "--max-experiments", "many"], "--max-experiments: should be a number"),
        (["scenario.txt", "--batchmode", "slurm"], "--batchmode: cannot be honoured"),
        (["demo", "--seed", 3], "--seed: is for an irace scenario"),
    ):
        assert message in invoke("run", *words, cwd=tmp_path, code=2).stderr
