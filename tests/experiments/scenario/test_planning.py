"""Reading irace's scenarios. tests/system/test_irace.py compares mmal with irace itself."""

import json

import pytest

from experiments.running.estimate import trial_call
from mmal_core import InputError
from tests.experiments.support import PARAMETERS, STARTS
from tests.support import planned, write_scenario
from tuning.targets.job import target_digest


def test_listed_instances_need_not_be_files(tmp_path):
    files = {"train.txt": "# sizes\n10 --hard\n\nx y.txt\n", "x y.txt": "", "test.txt": "a\nb  2\n"}
    keys = 'trainInstancesFile = "train.txt"\ntestInstancesDir = "Instances"\ntestInstancesFile = "test.txt"'
    plan = planned(write_scenario(tmp_path, "echo 1", keys, files))
    assert [(item.folder, item.words) for item in [*plan.train, *plan.test]] == [
        (None, ("10", "--hard")),
        (None, ("x y.txt",)),
        ("Instances", ("a",)),
        ("Instances", ("b", "2")),
    ]


def test_the_old_and_the_new_parameter_syntax_give_the_same_space(tmp_path):
    old = {"parameters.txt": PARAMETERS, "no.txt": "# none of these\nants > 50 &\n  kind == 1\n"}
    new = {"parameters.txt": f"{PARAMETERS}\n[forbidden]\nants > 50 & kind == 1\n[global]\ndigits = 5\n"}
    for name, keys, files in (("old", 'digits = 5L; forbiddenFile = "no.txt"', old), ("new", "", new)):
        space = planned(write_scenario(tmp_path / name, "echo 1", keys, files)).algorithms[0].space
        assert space["rate.max"].digits == 5
        assert [bool(space.violation({"kind": kind, "ants": 51})) for kind in "01"] == [False, True]


def test_a_dependent_range_applies_when_its_condition_holds_and_its_bounds_are_known(tmp_path):
    parameters = 'a "" c (0, 1)\nb "" i (1, 5) | a == 1\nn "" i (2, 9)\nm "" i (1, n) | a == 0 | b > 2\nk "" i (1, b)'
    space = planned(write_scenario(tmp_path, "echo 1", files={"parameters.txt": parameters})).algorithms[0].space
    assert space.active({"a": "0", "b": 3, "n": 4, "m": 2, "k": 1}) == {"a": "0", "n": 4, "m": 2}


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
    assert {*target.files, *target.external_hashes} == {"target-runner", *(name.format(tmp_path) for name in found)}


def test_digits_never_lead_out_of_a_range(tmp_path):
    files = {"parameters.txt": 'y "" r (0.00001, 0.99999)', "starts.txt": "y\n0.00001"}
    plan = planned(write_scenario(tmp_path, "echo 1", 'configurationsFile = "starts.txt"', files))
    assert (str(plan.algorithms[0].space["y"]), plan.algorithms[0].default) == ("0.0001 to 0.9999", {"y": 0.0001})
    assert len(plan.warnings) == 2


def test_a_listed_instance_that_alone_has_no_file_draws_a_warning(tmp_path):
    plan = planned(write_scenario(tmp_path, "echo 1", 'trainInstancesFile = "list.txt"', {"list.txt": "a\n\nbb\nc"}))
    (warning,) = plan.warnings
    assert warning.startswith(f"{tmp_path}/list.txt: line 3:")
    assert "no file for bb" in warning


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
def test_an_unsupported_scenario_is_refused_with_the_key_and_line(tmp_path, keys, parameters, message):
    files = {"parameters.txt": f'x "--x " i (1, 99)\n{parameters}'}
    with pytest.raises(InputError) as error:
        planned(write_scenario(tmp_path, "echo 1", keys, files))
    assert message in str(error.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_scenario_files_are_read_in_windows_encodings(tmp_path, encoding):
    files = {"parameters.txt": f"# réglages{PARAMETERS}", "starts.txt": STARTS, "list.txt": "a\nb\n"}
    keys = 'configurationsFile = "starts.txt"\ntrainInstancesFile = "list.txt"\ndigits = 5'
    path = write_scenario(tmp_path, "echo 1", keys, files)
    clean = planned(path).record
    for name in (*files, path.name):
        (tmp_path / name).write_text((tmp_path / name).read_text(), encoding=encoding, newline="\r\n")
    assert planned(path).record == clean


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
def test_shell_syntax_and_the_files_of_other_tuners_are_refused(tmp_path, keys, files, message):
    with pytest.raises(InputError) as error:
        planned(write_scenario(tmp_path, "echo 1", keys, files))
    assert message in str(error.value)


@pytest.mark.parametrize("name", ["space.json", "space.yaml"])
def test_a_configspace_file_in_place_of_a_campaign_is_refused(tmp_path, name):
    (tmp_path / name).write_text(json.dumps({"name": None, "hyperparameters": [], "conditions": []}, indent=1))
    with pytest.raises(InputError, match="is a ConfigSpace file"):
        planned(tmp_path / name)


def test_a_recovery_file_is_unused(tmp_path):
    (warning,) = planned(write_scenario(tmp_path, "echo 1", 'recoveryFile = "irace-backup.Rdata"')).warnings
    assert "are unused: recoveryFile." in warning
