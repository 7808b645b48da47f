"""A runner is called and read as irace does, and `mmal run` takes irace's options."""

import json
import random
import subprocess

import pytest

from experiments.campaign.spec import read_any
from experiments.export.resolved_campaign import write_campaign
from experiments.running.estimate import trial_call
from experiments.scenario.planning import plan_of_scenario, with_options
from mmal_core import InputError
from tests.support import mmal, mmal_json, planned, write_scenario, write_script
from tuning.targets.programs.shell_words import shell_words


def call(folder, runner="echo 1", keys="", files=()):
    return trial_call(planned(write_scenario(folder, runner, keys, files)))


@pytest.mark.parametrize(
    ("runner", "cost", "seconds"),
    [
        ("echo 5; echo 30", 5, 30),
        ("echo 5; echo 30 >&2", 5, 30),
        ("echo 5 >&2; echo 30", 5, 30),
        ("echo solver 1.0; echo 5 30; echo 'done in 2 s' >&2", 5, 30),
        ("echo a warning >&2; echo 5 30; echo Done.", 5, 30),
        ("yes word | head -n 50000; printf '\\t5 30\\r\\n'; yes word | head -n 50000", 5, 30),
        ("head -c 5M /dev/zero | tr '\\0' 1; echo; printf '5 30'", 5, 30),
    ],
)
def test_the_result_is_on_either_stream_among_lines_that_are_none(tmp_path, runner, cost, seconds):
    found = call(tmp_path, runner)
    assert (found["cost"], found["seconds"]) == (cost, seconds)


@pytest.mark.parametrize(
    ("runner", "cause"),
    [
        ("echo solver 1.0; echo 1000; echo 0.3", "more numbers than"),
        ("echo 1; echo 2; echo 3", "more numbers than"),
        ("echo 1 2 3; echo 4", "more numbers than"),
        ("echo 1 2; echo 3 >&2", "more numbers than"),
        ("echo 1; yes word | head -n 50000; echo 2", "more numbers than"),
        ("echo NaN; echo 2", "no line with `cost`"),
        ("echo cost 5", "no line with `cost`"),
    ],
)
def test_other_output_is_refused(tmp_path, runner, cause):
    with pytest.raises(InputError, match=cause):
        call(tmp_path, runner)


def test_words_are_those_of_a_real_shell_or_refused(tmp_path):
    rng, agreed = random.Random(1), 0
    pieces = [*"aab   ''\"\"\\~/=$*#;-", "~/", "\\ ", "'x y'", '"p q"', "{a,b}", "é"]
    (tmp_path / "ab").touch()
    for _ in range(3000):
        text = "".join(rng.choices(pieces, k=rng.randint(1, 7)))
        try:
            words = shell_words(text, tmp_path)
        except InputError:
            continue
        if (agreed := agreed + 1) % 3 == 0:
            printed = subprocess.check_output(["sh", "-c", f"printf '%s\\0' . {text}"], cwd=tmp_path, text=True)
            assert words == printed.split("\0")[1:-1], text
    assert agreed > 1000


def test_quotes_and_the_home_folder_in_instances_choices_and_the_command_line(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/my home")
    parameters = """a "--a " c ("'x y'")\nb "--b " c (~/b)\nc "--c '" c ("1;")\nd "" c ("2'")\ne "" c (*.none)"""
    files = {"parameters.txt": parameters, "list.txt": """"a b" --name "p q" ~/c '~'\n""", "Instances/a b": ""}
    keys = """trainInstancesFile = "list.txt"\ntargetCmdline = "~/d '{seed} e' {instance} {targetRunnerArgs}\""""
    _, home, seed, *words = call(tmp_path, keys=keys, files=files)["command"]
    assert (home, seed[-2:]) == ("/my home/d", " e")
    instance = [f"{tmp_path}/Instances/a b", "--name", "p q", "/my home/c", "~"]
    assert words == [*instance, "--a", "x y", "--b", "/my home/b", "--c", "1; 2", "*.none"]


@pytest.mark.parametrize(
    ("keys", "files", "message"),
    [
        (
            'trainInstancesFile = "list.txt"',
            {"list.txt": "a\n$DATA/b"},
            "list.txt: line 2: only a shell could read $DATA",
        ),
        (
            'trainInstancesFile = "list.txt"',
            {"list.txt": "a Instances/*"},
            "line 1: only a shell could read the pattern",
        ),
        ('trainInstancesFile = "list.txt"', {"list.txt": "it's"}, "list.txt: line 1: has a quote that is not closed"),
        ("", {"parameters.txt": 'x "" c (a, "`id`")'}, "parameters.txt: line 1: x: only a shell could read `"),
        ("", {"parameters.txt": 'x "--x=" c (a, "f(1)")'}, "x: only a shell could read ( in --x=f(1)"),
        ('targetCmdline = "{targetRunnerArgs} | tail"', {}, "line 2: targetCmdline: only a shell could read |"),
        ("algo = python wrapper.py\nrun_obj = quality", {}, "scenario.txt: is a scenario of SMAC"),
        ("", {"parameters.txt": "# SMAC\nrate [0.1, 1] [0.5]l\n"}, "parameters.txt: is a PCS file of SMAC"),
        ("", {"parameters.txt": "kind categorical {a, b} [a]\n"}, "parameters.txt: is a PCS file of SMAC"),
        ("", {"parameters.txt": '{"name": null,\n "hyperparameters": []}'}, "parameters.txt: is a ConfigSpace file"),
    ],
)
def test_refusals(tmp_path, keys, files, message):
    with pytest.raises(InputError) as error:
        planned(write_scenario(tmp_path, "echo 1", keys, files))
    assert message in str(error.value)


@pytest.mark.parametrize("name", ["space.json", "space.yaml"])
def test_a_configspace_file_in_place_of_a_campaign(tmp_path, name):
    (tmp_path / name).write_text(json.dumps({"name": None, "hyperparameters": [], "conditions": []}, indent=1))
    with pytest.raises(InputError, match="is a ConfigSpace file"):
        planned(tmp_path / name)


def test_a_recovery_file_is_unused(tmp_path):
    (warning,) = planned(write_scenario(tmp_path, "echo 1", 'recoveryFile = "irace-backup.Rdata"')).warnings
    assert "are unused: recoveryFile." in warning


def test_options_replace_keys_lead_from_the_working_folder_and_are_kept(tmp_path, monkeypatch):
    path = write_scenario(tmp_path / "home", "echo 1", "targetRunner = file.path(dir, 'runner')")
    write_script(tmp_path / "other-runner", "echo 2")
    monkeypatch.chdir(tmp_path)
    spec = with_options(read_any(path), path, {"targetRunner": "other-runner", "maxExperiments": "17", "parallel": "4"})
    plan = plan_of_scenario(spec, path)
    assert (trial_call(plan)["cost"], plan.tuning.runs) == (2, 17)
    (out := tmp_path / "out").mkdir()
    write_campaign(spec, plan, path, out)
    monkeypatch.chdir(out)
    assert planned(out / "campaign.yaml").record == plan.record


@pytest.mark.slow
def test_the_command_takes_iraces_options(tmp_path):
    write_scenario(tmp_path, "echo 1", runs=0)
    write_script(tmp_path / "other", "echo 2")
    options = ["--max-experiments", 20, "--target-runner=./other", "-p", "parameters.txt", "--dry-run"]
    for scenario in (["scenario.txt"], ["--scenario", "scenario.txt"], []):
        found = mmal_json("run", *options, *scenario, cwd=tmp_path)
        assert (found["runs"], found["call"]["cost"]) == (20, 2)
    for words, message in (
        (["scenario.txt", "--max-experiments", "many"], "--max-experiments: should be a number"),
        (["scenario.txt", "--batchmode", "slurm"], "--batchmode: cannot be honoured"),
        (["demo", "--seed", 3], "--seed: is for an irace scenario"),
    ):
        assert message in mmal("run", *words, cwd=tmp_path, code=2).stderr
