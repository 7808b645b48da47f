"""irace's scenarios, with their jobs in this process. tests/system/test_irace.py holds them against irace."""

import re
import shutil

import pytest

from experiments.campaign.spec import read_any
from experiments.running.estimate import trial_call
from experiments.scenario.planning import plan_of_scenario
from mmal_core import InputError, RunError
from tests.support import planned, tune_here, write_scenario
from tuning.targets.job import target_digest

PARAMETERS = """
rate.max "--rate="  r     (0, 0.001)            | kind %in% c(1, 2)  # a comment
kind     "--kind "  c     (0, 1, "2")
ants     "-a "      i,log (1, 100)
elite    ""         i     (1, "min(ants, 10)")  | kind != 0
mode     "--"       c     ("very fast")
"""
STARTS = "kind ants elite rate.max\n2 7 3 0.00002\n0 50 NA NA\n"
COST_X = 'echo "$6"'


def calls(folder):
    return [line.split() for line in (folder / "calls.txt").read_text().splitlines()]


def test_the_call(tmp_path):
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
def test_other_forms_of_the_call(tmp_path, keys, expected):
    command = trial_call(planned(write_scenario(tmp_path, "echo 1", keys)))["command"]
    names = {f"{tmp_path}/target-runner": "RUNNER"} | {f"{tmp_path}/Instances/{name}": "INSTANCE" for name in "abc"}
    assert [names.get(word) or re.sub(r"\d{3,}|^\d\d?$", "N", word) for word in command] == expected


def test_instances_from_a_list_need_be_no_files(tmp_path):
    files = {"train.txt": "# sizes\n10 --hard\n\nx y.txt\n", "x y.txt": "", "test.txt": "a\nb  2\n"}
    keys = 'trainInstancesFile = "train.txt"\ntestInstancesDir = "Instances"\ntestInstancesFile = "test.txt"'
    plan = planned(write_scenario(tmp_path, "echo 1", keys, files))
    assert [(item.folder, item.words) for item in [*plan.train, *plan.test]] == [
        (None, ("10", "--hard")),
        (None, ("x y.txt",)),
        ("Instances", ("a",)),
        ("Instances", ("b", "2")),
    ]


def test_both_dialects_give_one_space(tmp_path):
    old = {"parameters.txt": PARAMETERS, "no.txt": "# none of these\nants > 50 &\n  kind == 1\n"}
    new = {"parameters.txt": f"{PARAMETERS}\n[forbidden]\nants > 50 & kind == 1\n[global]\ndigits = 5\n"}
    for name, keys, files in (("old", 'digits = 5L; forbiddenFile = "no.txt"', old), ("new", "", new)):
        space = planned(write_scenario(tmp_path / name, "echo 1", keys, files)).algorithms[0].space
        assert space["rate.max"].digits == 5
        assert [bool(space.breach({"kind": kind, "ants": 51})) for kind in "01"] == [False, True]


def test_a_range_that_moves_applies_when_its_condition_holds_and_its_bounds_are_known(tmp_path):
    parameters = 'a "" c (0, 1)\nb "" i (1, 5) | a == 1\nn "" i (2, 9)\nm "" i (1, n) | a == 0 | b > 2\nk "" i (1, b)'
    space = planned(write_scenario(tmp_path, "echo 1", files={"parameters.txt": parameters})).algorithms[0].space
    assert space.active({"a": "0", "b": 3, "n": 4, "m": 2, "k": 1}) == {"a": "0", "n": 4, "m": 2}


def test_the_cap_the_seed_the_digits_and_the_starts(tmp_path):
    def tuned(name, seed):
        files = {"parameters.txt": PARAMETERS, "starts.txt": STARTS, "no.txt": "kind == 1"}
        keys = f'configurationsFile = "starts.txt"\nforbiddenFile = "no.txt"\ndigits = 5\nseed = {seed}'
        tune_here(write_scenario(tmp_path / name, 'echo "$3"', keys, files, runs=33), tmp_path / name / "out")
        return [call[:3] + call[4:] for call in calls(tmp_path / name)]

    first = tuned("first", 7)
    assert first == tuned("again", 7) != tuned("other", 8)
    assert 25 < len(first) == len({tuple(call[:3]) for call in first}) <= 33
    assert [call[3:7] for call in first[:2]] == [["--rate=0.00002", "--kind", "2", "-a"], ["--kind", "0", "-a", "50"]]
    assert all(call[call.index("--kind") + 1] != "1" and len(call[3]) <= len("--rate=0.00002") for call in first)


def test_a_deterministic_runner_meets_an_instance_once_with_a_setting(tmp_path):
    tune_here(write_scenario(tmp_path, COST_X, "deterministic = TRUE", runs=80), tmp_path / "out")
    made = calls(tmp_path)
    assert len(made) == len({(call[1], call[5]) for call in made}) > 40
    assert len({(call[1], call[2]) for call in made}) == 3


def test_max_time_counts_the_times_that_it_prints(tmp_path):
    tune_here(write_scenario(tmp_path, f"{COST_X} 2.5", "maxTime = 150", runs=0), tmp_path / "out")
    assert 45 <= len(calls(tmp_path)) <= 60
    with pytest.raises(InputError, match="no time after its cost, which maxTime needs"):
        trial_call(planned(write_scenario(tmp_path, COST_X, "maxTime = 150", runs=0)))


@pytest.mark.parametrize("answer", ["echo Inf", "echo -Inf", "exit 1", "echo NaN", "echo 1 2 3"])
def test_a_setting_that_is_rejected_or_fails_never_wins(tmp_path, answer):
    runner = f'if [ "$6" -lt 50 ]; then {answer}; else echo "a warning" >&2; {COST_X}; fi'
    winner, trials = tune_here(write_scenario(tmp_path, runner), tmp_path / "out")
    assert winner["x"] >= 50
    assert {trial.status for trial in trials if trial.params["x"] < 50} == {"failed"}


def test_a_runner_that_always_fails_is_tried_again_once_it_is_mended(tmp_path):
    path = write_scenario(tmp_path, f"cat licence.txt >&2 && {COST_X}")
    with pytest.raises(RunError, match=r"(?s)has failed.*status 1.*licence\.txt: No such file"):
        tune_here(path, tmp_path / "out")
    (tmp_path / "licence.txt").touch()
    assert {trial.status for trial in tune_here(path, tmp_path / "out")[1]} <= {"winner", "finalist", "dropped"}


@pytest.mark.slow
def test_an_outage_stops_the_tuning_and_leaves_no_trace(tmp_path):
    runner = (
        f'if [ ! -e mended ] && [ "$(wc -l < calls.txt)" -gt 45 ]; then echo "no licence" >&2; exit 1; fi; {COST_X}'
    )
    path = write_scenario(tmp_path, runner, runs=150)
    with pytest.raises(RunError, match=r"(?s)runs in a row have failed.*no licence"):
        tune_here(path, tmp_path / "out")
    shutil.copytree(tmp_path / "out", tmp_path / "unmended")
    assert "failed" in {trial.status for trial in tune_here(path, tmp_path / "unmended")[1]}
    (tmp_path / "mended").touch()
    resumed, undisturbed = (tune_here(path, tmp_path / name)[1] for name in ("out", "other"))
    assert [trial.columns() for trial in resumed] == [trial.columns() for trial in undisturbed]


def test_instances_on_which_everything_fails_are_no_outage(tmp_path):
    winner, trials = tune_here(write_scenario(tmp_path, f'[ "$2" = 1 ] && {COST_X}', runs=150), tmp_path / "out")
    assert winner["x"] == min(trial.params["x"] for trial in trials if any(run[2] for run in trial.runs))


@pytest.mark.parametrize(
    ("runner", "found"),
    [
        ('BIN=$(dirname "$0")/bin\n${BIN}/solver', ["bin/solver"]),
        ("cd bin; ./solver > ../log.txt", ["bin/solver"]),
        ("java -cp build Main", ["build/Main.class", "build/util/Other.class"]),
        ("python main.py", ["../library/algorithm.py", "main.py"]),
        ("BIN={}/library; $BIN/tool", ["{}/library/tool"]),
        ("cd /usr/bin; ./env", []),
    ],
)
def test_programs_are_found_however_the_runner_names_them(tmp_path, runner, found):
    files = dict.fromkeys(["bin/solver", "bin/unused", "../library/tool"], "#!/bin/sh")
    files |= dict.fromkeys(["build/Main.class", "build/util/Other.class", "../library/algorithm.py", "log.txt"], "")
    files["main.py"] = 'sys.path.insert(0, join(dirname(__file__), "..", "library"))\nimport algorithm'
    path = write_scenario(tmp_path / "home", runner.replace("{}", str(tmp_path)), files=files)
    target = planned(path).algorithms[0].target
    assert {*target.files, *target.outside} == {"target-runner", *(name.format(tmp_path) for name in found)}


def test_digits_never_lead_out_of_a_range(tmp_path):
    files = {"parameters.txt": 'y "" r (0.00001, 0.99999)', "starts.txt": "y\n0.00001"}
    plan = planned(write_scenario(tmp_path, "echo 1", 'configurationsFile = "starts.txt"', files))
    assert (str(plan.algorithms[0].space["y"]), plan.algorithms[0].default) == ("0.0001 to 0.9999", {"y": 0.0001})
    assert len(plan.warnings) == 2


def test_a_listed_instance_that_is_no_file_among_files(tmp_path):
    plan = planned(write_scenario(tmp_path, "echo 1", 'trainInstancesFile = "list.txt"', {"list.txt": "a\n\nbb\nc"}))
    assert plan.warnings == [f"{tmp_path}/list.txt: line 3: there is no file for bb, unlike the others."]


def test_a_time_out_and_retries(tmp_path):
    with pytest.raises(InputError, match=r"time limit of 0\.2 s"):
        trial_call(planned(write_scenario(tmp_path / "slow", "sleep 600", "targetRunnerTimeout = 0.2")))
    plan = planned(write_scenario(tmp_path, '[ "$(wc -l < calls.txt)" = 3 ] && echo 4', "targetRunnerRetries = 2"))
    assert plan.tuning_job(plan.algorithms[0], {"x": 1}, 0).run().value == 4


def test_the_key_covers_programs_and_instances_and_no_logs(tmp_path):
    def keys():
        plan = planned(path)
        target = plan.algorithms[0].target
        return target_digest(target.identity, target.files), [problem.key for problem in plan.train]

    path = write_scenario(tmp_path, 'sh "$(dirname "$0")/bin/solve.sh"', files={"bin/solve.sh": "echo 1"})
    first = keys()
    trial_call(planned(path))
    assert keys() == first
    (tmp_path / "bin" / "solve.sh").write_text("echo 2")
    (tmp_path / "Instances" / "b").write_text("another")
    assert keys()[0] != first[0]
    assert [old == new for old, new in zip(first[1], keys()[1], strict=True)] == [True, False, True]


def test_a_node_without_the_folder_runs_a_copy(tmp_path):
    files = {"data/offset.txt": "40", "Instances/a": "1", "Instances/b": "1", "Instances/c": "1", "arena/.keep": ""}
    runner = 'echo $(($(cat "$4") + $(cat ../data/offset.txt)))'
    path = write_scenario(tmp_path / "home", runner, 'execDir = "arena"', files)
    plan = plan_of_scenario(read_any(path), path, travels=True)
    shutil.rmtree(tmp_path / "home")
    assert trial_call(plan)["cost"] == 41


def test_unused_keys_are_listed_once(tmp_path):
    keys = 'parallel = 4\nfirstTest = 5; testType = "t-test"\nlogFile = ""\nmu = NA\nrecoveryFile = NULL'
    (warning,) = planned(write_scenario(tmp_path, "echo 1", keys)).warnings
    assert "are unused: parallel, firstTest, testType." in warning


@pytest.mark.parametrize(
    ("keys", "parameters", "message"),
    [
        ("targetRunner <- function(e, s)\n{\n  list(cost = 1)\n}", "", "line 2: targetRunner: is an R function"),
        ('system("touch hit")', "", 'line 2: `system("touch hit")` is not of the form'),
        ('seed = system("touch hit")', "", "line 2: seed: calls system()"),
        ('\ntargetEvaluator = "./evaluator"', "", "line 3: targetEvaluator: cannot be honoured"),
        ("maxExperiment = 5", "", "line 2: maxExperiment: unknown key. Did you mean 'maxExperiments'?"),
        ("maxExperiments = 0", "", "has no budget"),
        ("capping = 1", "", "line 2: capping: needs a boundMax"),
        ('testInstancesDir = "nowhere"', "", "line 2: testInstancesDir:"),
        ('configurationsFile = "parameters.txt"', "", "parameters.txt: line 1: unknown parameter"),
        ("", 'y "" q (1, 2)', "parameters.txt: line 2: y: the type 'q'"),
        ("", 'y "" r (0.00001, 0.00005)', "line 2: y: 4 digits are too few"),
        ("", 'y "" r,log (0, 2)', "line 2: y: low must be above 0"),
        ("", 'y "" i (1, 2) | system("touch hit")', 'line 2: y: `system("touch hit")` calls system()'),
        ("", 'y "" i (1, 2) | z == 1', "names 'z', which is no parameter"),
        ("", 'y "" i (1, z)\nz "" i (1, 5) | y > 1', "in a circle"),
        ("", "[forbidden]\nx > 0", "nothing in this space is allowed"),
    ],
)
def test_what_it_cannot_honour_is_refused_by_name_and_line(tmp_path, keys, parameters, message):
    files = {"parameters.txt": f'x "--x " i (1, 99)\n{parameters}'}
    with pytest.raises(InputError) as error:
        planned(write_scenario(tmp_path, "echo 1", keys, files))
    assert message in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    files = {"parameters.txt": f"# réglages{PARAMETERS}", "starts.txt": STARTS, "list.txt": "a\nb\n"}
    keys = 'configurationsFile = "starts.txt"\ntrainInstancesFile = "list.txt"\ndigits = 5'
    path = write_scenario(tmp_path, "echo 1", keys, files)
    clean = planned(path).record
    for name in (*files, path.name):
        (tmp_path / name).write_text((tmp_path / name).read_text(), encoding=encoding, newline="\r\n")
    assert planned(path).record == clean
