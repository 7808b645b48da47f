"""The reader of scenarios against the real irace, Debian's r-cran-irace. Its files are read where they lie."""

import random
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mmal_core import InputError
from mmal_core.common.r_values import format_decimal
from tests.support import ROOT, planned, write_scenario, write_script
from tuning.search.spaces import point_at, value_at
from tuning.search.tuning_problem import Run

pytestmark = pytest.mark.slow
SETTINGS = 60


def r(*arguments, **options):
    done = subprocess.run(["Rscript", *map(str, arguments)], capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def installed():
    return Path(r("-e", 'cat(system.file(package = "irace"))'))


def assert_agree(path):
    """Compare mmal with irace on random settings. Return how many are forbidden, and how many lack a parameter."""
    (algorithm,) = planned(path).algorithms
    space, runner, rng = algorithm.space, algorithm.target, np.random.default_rng(0)
    names = [name for name, _ in runner.options.switches]
    draws = rng.uniform(-0.4, 1.2, (20 * SETTINGS, len(space))).clip(0, 1)  # often at the ends, where rules lie
    points = [point_at(coordinates, space) for coordinates in draws]
    points = [point for point in points if all(space.at(name, point).holds(point[name]) for name in point)][:SETTINGS]
    rows = [[point.get(name, value_at(space[name], rng.random())) for name in names] for point in points]
    lines = ["\t".join(x if isinstance(x, str) else format_decimal(x) for x in row) for row in [names, *rows]]
    (table := path.with_name("settings.tsv")).write_text("\n".join(lines) + "\n")
    printed = r(Path(__file__).with_name("evaluate_settings.R"), path, table, cwd=path.parent)
    fields = [line.split("\t") for line in printed.splitlines()]
    theirs = [(forbidden == "TRUE", set(active.split()), words.split()) for forbidden, active, words in fields]
    assert theirs == [(bool(space.violation(point)), set(point), runner.arguments(point)) for point in points]
    assert len(points) == SETTINGS
    return sum(forbidden for forbidden, _, _ in theirs), sum(len(point) < len(space) for point in points)


def copy_example(installed, name, tmp_path):
    """Copy an example of irace, with the folders that its README asks for, and return its scenario file."""
    home = shutil.copytree(installed / "examples" / name, tmp_path / "example")
    for folder in ("Instances", "acotsp-arena", "execdir", "SWV-scrambled-first302", "SWV-scrambled-last302"):
        (home / folder).mkdir()
        (home / folder / "one").touch()
    for runner in home.glob("target-*"):
        runner.chmod(0o755)
    return home / "scenario.txt"


def test_iraces_examples_are_read_as_irace_reads_them_or_refused(installed, tmp_path):
    found = {path.parent.relative_to(installed / "examples").as_posix() for path in installed.rglob("scenario.txt")}
    assert found == {"acotsp", "Spear", "moaco", "matlab", "target-runner-python/trivial"}
    assert min(assert_agree(copy_example(installed, "acotsp", tmp_path / "a"))) > 0
    assert_agree(copy_example(installed, "target-runner-python/trivial", tmp_path / "b"))
    assert_agree(spear := copy_example(installed, "Spear", tmp_path / "c"))
    spear.write_text(spear.read_text().replace("parameters-cat", "parameters-mixed"))
    assert_agree(spear)
    with pytest.raises(InputError, match=r"line \d+: targetEvaluator: cannot be honoured"):
        planned(moaco := copy_example(installed, "moaco", tmp_path / "d"))
    moaco.write_text(moaco.read_text().replace("\ntargetEvaluator", "\n#"))
    assert_agree(moaco)
    with pytest.raises(InputError, match=r"line \d+: targetRunner: is an R function"):
        planned(copy_example(installed, "matlab", tmp_path / "e"))


def test_iraces_templates_are_read_as_irace_reads_them(installed, tmp_path):
    files = {
        name: (installed / "templates" / f"{name}.tmpl").read_text() for name in ("parameters.txt", "forbidden.txt")
    }
    files["starts.txt"] = (installed / "templates" / "configurations.txt.tmpl").read_text()
    keys = (installed / "templates" / "scenario.txt.tmpl").read_text() + '\nforbiddenFile = "forbidden.txt"'
    assert_agree(write_scenario(tmp_path, "echo 1", keys, files))


def random_scenario_files(rng):
    """Return a parameter file with its lines in any order, and a file of forbidden expressions."""
    lines, tests, numbers = [], [], []

    def condition(depth=2):
        if not depth or rng.random() < 0.3:
            return rng.choice(tests)
        one, other = condition(depth - 1), condition(depth - 1)
        return rng.choice([f"!({one})", f"{one} & {other}", f"({one} | {other})", f"{one} && {other} || {one}"])

    for number in range(10):
        name, kind = f"p.{number}", rng.choice(["c", "c", "o", "i", "i,log", "r", "r,log"])
        when = f"| {condition()}" if number > 2 and rng.random() < 0.6 else ""
        if kind in "co":
            choices = rng.choice([["0", "1", "2", "10"], ['"a b"', "c", '"TRUE"'], ["0.5", "1e-04", "100"], ["only"]])
            domain, values = ", ".join(choices), [x if x[0] in '"0123456789' else f'"{x}"' for x in choices]
            new = [f"{name} %in% c({', '.join(values[:2])})", f"{name} != {values[0]}", f"{name} == {values[-1]}"]
            new += [f"{name} >= {values[-1]}"] * (values[0] == "0")
        else:
            low, high = rng.choice([(1, 9), (10, 10**6)] if kind[0] == "i" else [(0.0001, 0.001), (0.5, 20)])
            domain, middle = f"{low}, {high}", format_decimal((low + high) / 2)
            if kind == "i" and numbers and rng.random() < 0.7:
                bound = rng.choice(['"min({}, 7) + 1"', "{}", '"ceiling({} * 1.5)"']).format(rng.choice(numbers))
                domain, middle = f"1, {bound}", 3
                when = when and f"| {rng.choice(tests)}"  # under `a | b`, irace 3.5 parts from 4: see docs/irace.md
            numbers += [name] * (low >= 1)
            new = [f"{name} {sign} {middle}" for sign in ("<", ">=")] + [f"{name} %% 2 == 1"] * (kind[0] == "i")
        tests += new
        lines.append(f'{name} "{rng.choice([f"--{name} ", f"-{name}=", ""])}" {kind} ({domain}) {when}')
    rng.shuffle(lines)
    always = [test for test in tests if test.startswith("p.0")]
    forbidden = [f"({condition()}) & {rng.choice(tests)} & {rng.choice(always)}".replace("&&", "&") for _ in range(2)]
    return {"parameters.txt": "\n".join(lines) + "\n", "forbidden.txt": "\n".join(forbidden) + "\n"}


def test_random_scenarios_are_read_as_irace_reads_them(tmp_path):
    keys, counts = 'forbiddenFile = "forbidden.txt"\ndigits = 6', []
    for seed in range(30):
        files = random_scenario_files(random.Random(seed))
        counts.append(assert_agree(write_scenario(tmp_path / str(seed), "echo 1", keys, files)))
    forbidden, inactive = np.sum(counts, axis=0)
    assert min(forbidden, inactive) > 100


@pytest.mark.parametrize(
    "keys",
    [
        "",
        'trainInstancesFile = "list.txt"\nexecDir = "Instances"',
        'trainInstancesDir = ""\ntrainInstancesFile = "list.txt"',
        "boundMax = 20",
        'targetRunnerLauncher = "/bin/sh"',
        'trainInstancesFile = "quoted.txt"',
    ],
)
def test_mmal_and_irace_call_the_target_runner_alike(tmp_path, keys):
    """Only the setting's number and the seed may differ."""
    files = {"list.txt": "b --size 2\na\n", "start.txt": "x\n17\n"}
    files["quoted.txt"] = """a --name "p  q" ~/c\n'b' '~' r\\ s\n"""
    path = write_scenario(tmp_path, "", f'{keys}\nconfigurationsFile = "start.txt"\nlogFile = ""', files, runs=100)
    write_script(
        tmp_path / "target-runner", f'shift; n=$1; shift 2; echo "$PWD $n $# $*" >> {tmp_path}/calls.txt; echo 1'
    )

    def calls():
        lines = (tmp_path / "calls.txt").read_text().splitlines()
        (tmp_path / "calls.txt").unlink()
        return {line for line in lines if line.endswith("--x 17")}

    r("-e", 'irace::irace.cmdline(c("--scenario", "scenario.txt"))', cwd=tmp_path)
    theirs, plan = calls(), planned(path)
    for block in range(len(plan.train)):
        plan.tuning_job(plan.algorithms[0], Run({"x": 17}, block)).run()
    assert calls() == theirs


def test_irace_runs_the_cadical_example(tmp_path):
    home = shutil.copytree(ROOT / "examples" / "cadical", tmp_path / "cadical")
    subprocess.run([sys.executable, home / "make_formulas.py"], check=True)
    assert "Best configurations as commandlines" in r("-e", "irace::irace.cmdline()", cwd=home)
