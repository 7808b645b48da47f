"""A target runner is called, and its output is read, as irace does."""

import re
import shutil

import pytest

from experiments.campaign.spec import read_spec
from experiments.running.estimate import trial_call
from experiments.scenario.planning import plan_scenario
from mmal_core import InputError
from tests.experiments.support import PARAMETERS, STARTS
from tests.support import planned, write_scenario
from tuning.search.tuning_problem import Run


def call_runner(folder, runner="echo 1", keys="", files=()):
    return trial_call(planned(write_scenario(folder, runner, keys, files)))


def test_the_runner_gets_iraces_arguments_and_runs_in_exec_dir(tmp_path):
    keys = 'configurationsFile = "starts.txt"\ndigits = 6\nexecDir <- "./arena"'
    files = {"parameters.txt": PARAMETERS, "starts.txt": STARTS, "arena/.keep": ""}
    call = trial_call(planned(write_scenario(tmp_path, 'pwd >&2; echo "1.5e3 2"', keys, files)))
    runner, setting, number, seed, instance, *switches = call["command"]
    assert (runner, instance) == (f"{tmp_path}/target-runner", f"{tmp_path}/Instances/{'abc'[int(number) - 1]}")
    assert all(1 <= int(word) < 2**31 for word in (setting, seed))
    assert switches == ["--rate=0.00002", "--kind", "2", "-a", "7", "3", "--very", "fast"]
    assert (call["cost"], call["seconds"], f"{tmp_path}/arena\n" in call["output"]) == (1500, 2, True)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("capping = 1\nboundMax = 2.5", ["RUNNER", "N", "N", "N", "INSTANCE", "2.5", "--x", "N"]),
        ('targetRunnerLauncher = "sh"', ["sh", "RUNNER", "N", "N", "N", "INSTANCE", "--x", "N"]),
        (
            'targetCmdline = "-i {instance} --seed={seed} {targetRunnerArgs}"',
            ["RUNNER", "-i", "INSTANCE", "--seed=N", "--x", "N"],
        ),
        (
            'targetRunnerLauncher = "sh"\ntargetRunnerLauncherArgs = "-e {targetRunner} {targetRunnerArgs}"',
            ["sh", "-e", "RUNNER", "N", "N", "N", "INSTANCE", "--x", "N"],
        ),
    ],
)
def test_capping_launchers_and_target_cmdline_change_the_runners_arguments(tmp_path, keys, expected):
    command = trial_call(planned(write_scenario(tmp_path, "echo 1", keys)))["command"]
    names = {f"{tmp_path}/target-runner": "RUNNER"} | {f"{tmp_path}/Instances/{name}": "INSTANCE" for name in "abc"}
    assert [names.get(word) or re.sub(r"\d{3,}|^\d\d?$", "N", word) for word in command] == expected


def test_the_runners_timeout_and_retries_are_honoured(tmp_path):
    with pytest.raises(InputError, match=r"time limit of 0\.2 s"):
        trial_call(planned(write_scenario(tmp_path / "slow", "sleep 600", "targetRunnerTimeout = 0.2")))
    plan = planned(write_scenario(tmp_path, '[ "$(wc -l < calls.txt)" = 3 ] && echo 4', "targetRunnerRetries = 2"))
    assert plan.tuning_job(plan.algorithms[0], Run({"x": 1}, 0)).run().value == 4


def test_a_node_without_the_folder_runs_a_copy(tmp_path):
    files = {"data/offset.txt": "40", "Instances/a": "1", "Instances/b": "1", "Instances/c": "1", "arena/.keep": ""}
    runner = 'echo $(($(cat "$4") + $(cat ../data/offset.txt)))'
    path = write_scenario(tmp_path / "home", runner, 'execDir = "arena"', files)
    plan = plan_scenario(read_spec(path), path, remote=True)
    shutil.rmtree(tmp_path / "home")
    assert trial_call(plan)["cost"] == 41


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
def test_the_runners_result_is_found_on_either_stream_among_other_lines(tmp_path, runner, cost, seconds):
    found = call_runner(tmp_path, runner)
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
def test_runner_output_without_exactly_one_result_is_refused(tmp_path, runner, cause):
    with pytest.raises(InputError, match=cause):
        call_runner(tmp_path, runner)


def test_quotes_and_tildes_are_expanded_in_instances_choices_and_the_command_line(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/my home")
    parameters = """a "--a " c ("'x y'")\nb "--b " c (~/b)\nc "--c '" c ("1;")\nd "" c ("2'")\ne "" c (*.none)"""
    files = {"parameters.txt": parameters, "list.txt": """"a b" --name "p q" ~/c '~'\n""", "Instances/a b": ""}
    keys = """trainInstancesFile = "list.txt"\ntargetCmdline = "~/d '{seed} e' {instance} {targetRunnerArgs}\""""
    _, home, seed, *words = call_runner(tmp_path, keys=keys, files=files)["command"]
    assert (home, seed[-2:]) == ("/my home/d", " e")
    instance = [f"{tmp_path}/Instances/a b", "--name", "p q", "/my home/c", "~"]
    assert words == [*instance, "--a", "x y", "--b", "/my home/b", "--c", "1; 2", "*.none"]
