"""A campaign's `command`. Its jobs run in this process; tests/system/test_program_campaigns.py has whole campaigns."""

import json
import shutil
import tracemalloc

import psutil
import pytest

from experiments.campaign.spec import read_spec
from experiments.export.resolved_campaign import write_campaign as write_resolved
from mmal_core import InputError, evaluate
from tests.support import ESCAPING, planned, write_campaign, write_script
from tuning.targets.job import target_digest

DAY = {"name": "day", "models": [{"name": "A", "demand": 2}, {"name": "7", "demand": 2}], "objectives": ["setups"]}
GOOD = """echo '{"sequence": ["A", "7", "A", "7"]}'"""
COMMAND = "./solver {instance} {seed} {evaluations} {params}"


def write_program(folder, script, command=COMMAND, day=DAY, **more):
    write_script(folder / "solver", script)
    (folder / "day.json").write_text(json.dumps(day))
    campaign = {"budget": {"evaluations": 50}, "instances": {"train": "day.json", "test": "day.json"}}
    return write_campaign(folder, campaign, algorithms={"mine": {"command": command, **more}}, tuning={"runs": 10})


def run(plan, **setting):
    (algorithm,) = plan.algorithms
    return algorithm.target.run(plan.test[0], setting or algorithm.default, plan.budget, 5)


def arguments(folder, command, setting, **more):
    script = f'printf "%s\\n" "$@" > "{folder}/arguments.txt"\n{GOOD}'
    assert run(planned(write_program(folder, script, command, **more)), **setting).error is None
    return (folder / "arguments.txt").read_text().splitlines()


def test_the_best_sequence_is_chosen_by_mmals_own_score(tmp_path):
    script = """
        echo 'starting, with a "sequence" of steps'; echo 'a warning' >&2
        echo '{"sequence": ["A", "A", 7, 7], "value": 99}'
        printf '{"value": -1, "sequence": ["A", "7", "7", "A"]}'
    """
    outcome = run(planned(write_program(tmp_path, script)))
    assert (outcome.error, outcome.value, outcome.evaluations) == (None, 2, 50)
    assert "a warning" in outcome.log
    assert not run(planned(write_program(tmp_path, f"for n in $(seq 2000); do {GOOD}; done"))).log


@pytest.mark.parametrize(
    ("line", "notice"),
    [
        ('{"sequence": ["A", "A", "7", "7",]}', "valid JSON"),
        ('{"sequence": ["A", "A", "7", "7"], "evaluations": 51}', "budget allows"),
    ],
)
def test_bad_json_and_an_exceeded_budget_give_a_notice(tmp_path, line, notice):
    assert run(planned(write_program(tmp_path, GOOD))).notice is None
    assert notice in run(planned(write_program(tmp_path, f"{GOOD}\necho '{line}'"))).notice


def test_a_pareto_front_is_built_from_all_printed_sequences(tmp_path):
    script = GOOD + """\necho '{"sequence": ["A", "A", "7", "7"]}'"""
    plan = planned(write_program(tmp_path, script, day=DAY | {"objectives": ["setups", "usage_variation"]}))
    problem = plan.test[0].scaled(None)
    outcome = plan.algorithms[0].target.run(problem, {}, plan.budget, 5)
    found = problem.solutions(outcome)
    assert len(found) == 2
    assert all(item["objectives"] == evaluate(tmp_path / "day.json", item["sequence"]) for item in found)


def test_the_instance_is_a_file_that_mmal_reads_too(tmp_path):
    run(planned(write_program(tmp_path, f'cp "$1" "{tmp_path}/got.json"')))
    assert evaluate(tmp_path / "got.json", ["A", "7", "7", "A"]) == {"setups": 3}


def test_values_reach_the_program_without_shell_expansion(tmp_path):
    home = tmp_path / "a b'c $HOME"
    home.mkdir()
    odd = ["two words", "$(touch hit); `id` *", 'say "x" \\', "{seed}"]
    space = {name: [value, "plain"] for name, value in zip("abcd", odd, strict=True)}
    script = f'printf "%s\\n" "$@" > "{tmp_path}/arguments.txt"\n{GOOD}'
    plan = planned(write_program(home, script, "./solver {a} --b={b} '$X {c}' {d} {{a}} {seed} {params}", space=space))
    assert run(plan, **dict(zip("abcd", odd, strict=True))).error is None
    pairs = [word for name, value in zip("abcd", odd, strict=True) for word in (f"--{name}", value)]
    expected = [odd[0], f"--b={odd[1]}", f"$X {odd[2]}", "{seed}", "{a}", "5", *pairs]
    assert (tmp_path / "arguments.txt").read_text().splitlines() == expected


def test_only_active_parameters_are_passed(tmp_path):
    space = {"on": {"choices": [True, False], "default": False}, "n": {"low": 1, "high": 9, "default": 4, "when": "on"}}
    got = arguments(tmp_path, "./solver -n={n} {n} {params}", {}, space=space, fixed={"rate": 0.5})
    assert got == ["4", "--on", "false", "--rate", "0.5"]


@pytest.mark.parametrize(
    ("script", "cause", "detail"),
    [
        (f"{GOOD}\necho 'bad luck' >&2; exit 3", "ended with status 3", "bad luck"),
        ("echo before; kill -SEGV $$", "was ended by SIGSEGV", "before"),
        (f"{GOOD}\necho waiting; sleep 600", "was still running at its time limit of 1 s", "waiting"),
        ("echo thinking", "printed no line of the form", "thinking"),
        ("true", "printed no line of the form", "it printed nothing"),
        ("""echo '{"sequence": ["A", "A", "A", "7"]}'; sleep 600""", "printed an invalid sequence", "A"),
        ("""echo '{"sequence": ["A", "A", "7", "B"]}'""", "printed an invalid sequence", "'B'"),
        ("""echo '{"sequence": "AA77"}'""", "printed an invalid sequence", "should be a list"),
    ],
)
def test_a_failure_has_the_command_line_and_the_end_of_the_output(tmp_path, script, cause, detail):
    outcome = run(planned(write_program(tmp_path, script, time_limit=1)))
    assert outcome.value is None
    assert outcome.error.startswith(f"./solver {cause}")
    assert "./solver day.json 5 50" in outcome.error
    assert detail in outcome.error


@pytest.mark.parametrize("flood", ["yes | head -c 200M", "head -c 200M /dev/zero; echo", "yes | head -c 200M >&2"])
def test_a_flood_of_output_takes_bounded_memory(tmp_path, flood):
    run(planned(write_program(tmp_path, GOOD)))
    plan = planned(write_program(tmp_path, f"{flood}\n{GOOD}"))
    tracemalloc.start()
    outcome = run(plan)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (outcome.value, peak < 20e6, len(outcome.log) < 20_000) == (4, True, True)


@pytest.mark.parametrize("ending", [GOOD, "sleep 600"], ids=["its end", "its time limit"])
def test_no_process_outlives_the_run(tmp_path, ending):
    run(planned(write_program(tmp_path, f"cd {tmp_path}\n{ESCAPING}\n{ending}", time_limit=2)))
    pids = (tmp_path / "escaped.txt").read_text().split()
    assert len(pids) == 3
    assert not any(psutil.pid_exists(int(pid)) for pid in pids)


def write_program_with_files(home):
    (home / "tables").mkdir(parents=True, exist_ok=True)
    (home / "tables" / "one.dat").write_text('{"sequence": ["A", "A", "7", "7"]}\n')
    write_script(home / "tables" / "show", "cat tables/one.dat")
    return write_program(
        home, "test ! -e scratch && touch scratch && tables/show && : > tables/one.dat", files=["tables/*"]
    )


def test_each_run_gets_a_fresh_copy_of_the_files_with_their_execute_bits(tmp_path):
    plan = planned(write_program_with_files(tmp_path / "home"))
    shutil.rmtree(tmp_path / "home")
    assert [run(plan).value, run(plan).value] == [2, 2]


def test_the_key_depends_on_the_files_but_not_on_their_folder(tmp_path):
    def key(path):
        target = planned(path).algorithms[0].target
        return target_digest(target.identity, target.files)

    path = write_program_with_files(tmp_path / "home")
    keys = [key(path)]
    assert key(write_program_with_files(tmp_path / "other")) == keys[0]
    write_resolved(read_spec(path), planned(path), path, tmp_path)
    assert key(tmp_path / "campaign.yaml") == keys[0]
    for name in ("solver", "tables/one.dat"):
        with (path.parent / name).open("a") as file:
            file.write("\n")
        keys.append(key(path))
    (path.parent / "tables" / "show").chmod(0o644)
    assert len({*keys, key(path)}) == 4


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"command": "./solvr {instance}"}, "Did you mean 'solver'?"),
        ({"command": "./day.json"}, "chmod +x"),
        ({"command": "./solver {instanse}"}, "{instanse} is no parameter. Did you mean 'instance'?"),
        ({"command": "./solver {seconds}"}, "has {seconds}"),
        ({"command": "./solver 'open"}, "not closed"),
        ({"command": "./solver {instance}", "space": {"n": [1, 2]}}, "does not pass n on"),
        ({"command": "THREADS=1 ./solver"}, "Write: env THREADS=1"),
        ({"files": ["*.dat"]}, "files[0]: no file matches '*.dat'"),
        ({"use": "sa"}, "not both"),
        ({"space": {"n": {"choices": [1, 2], "default": 3}}}, "n.default: should be one of 1, 2"),
    ],
)
def test_an_invalid_command_is_refused_with_its_place_and_cause(tmp_path, more, message):
    with pytest.raises(InputError, match=r"algorithms\.mine") as error:
        planned(write_program(tmp_path, GOOD, **more))
    assert message in str(error.value)
