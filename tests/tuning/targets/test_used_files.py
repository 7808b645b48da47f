"""A change to what a run reads leads to new runs, and nothing else does."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import closing

import pytest

from experiments.campaign.spec import read_spec
from experiments.scenario.planning import plan_scenario
from mmal_core.common import seccomp
from tests.in_process import run_here
from tests.support import write_scenario, write_script, write_tiny_campaign
from tuning.ledger.ledger import Ledger
from tuning.verification import verify

pytestmark = pytest.mark.skipif(not seccomp.SUPPORTED, reason="needs Linux 5.8")
DISTANCE = "echo $((($6 - target) * ($6 - target)))"
READER = """
#include <stdio.h>
int main(void) { int n = 0; FILE *file = fopen(FILENAME, "r"); fscanf(file, "%d", &n); printf("%d\\n", n); return 0; }
"""


def scenario(home, runner, keys="deterministic = 1", files=()):
    files = {"parameters.txt": 'x "--x " c (1, 2, 3)\n'} | dict(files)
    return write_scenario(home, f"{runner}\n{DISTANCE}", keys, files, runs=12)


def best(path, out):
    done = run_here(path, out)
    return int(done.tuned["target-runner"]["x"]), bool(done.status.computed)


def assert_follows(path, out, write):
    """Assert that the winner follows the target that `write` sets, and that undoing an edit costs no run."""
    write(1)
    assert [best(path, out), best(path, out)] == [(1, True), (1, False)]
    write(3)
    assert [best(path, out), best(path, out)] == [(3, True), (3, False)]
    write(1)
    assert best(path, out) == (1, False)


def test_a_changed_or_new_file_in_an_instance_folder_causes_new_runs(tmp_path):
    files = {"list.txt": "a\nb\n", "days/a/1.dat": "1", "days/b/1.dat": "1"}
    keys = 'deterministic = 1\ntrainInstancesDir = "days"\ntrainInstancesFile = "list.txt"'
    path = scenario(tmp_path, 'for file in "$4"/*; do target=$(cat "$file"); done', keys, files)

    def write(target, name="1.dat"):
        for day in "ab":
            (tmp_path / "days" / day / name).write_text(str(target))

    assert_follows(path, tmp_path / "out", write)
    write(2, "2.dat")
    assert best(path, tmp_path / "out") == (2, True)


def test_a_changed_or_shadowed_solver_on_the_path_causes_new_runs(tmp_path, monkeypatch):
    for name in ("bin", "newer"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path}/newer:{tmp_path}/bin:{os.environ['PATH']}")
    path = scenario(tmp_path / "home", "name=sol; target=$(${name}ver)")
    assert_follows(path, tmp_path / "out", lambda target: write_script(tmp_path / "bin" / "solver", f"echo {target}"))
    write_script(tmp_path / "newer" / "solver", "echo 2")
    assert best(path, tmp_path / "out") == (2, True)


@pytest.mark.skipif(shutil.which("cc") is None, reason="needs a C compiler")
def test_a_changed_file_that_only_a_static_program_names_causes_new_runs(tmp_path):
    path, data = scenario(tmp_path / "home", "target=$(./solver)"), tmp_path / "data.txt"
    command = ["cc", "-static", "-w", f'-DFILENAME="{data}"', "-o", path.parent / "solver", "-x", "c", "-"]
    subprocess.run(command, input=READER, text=True, check=True)
    assert_follows(path, tmp_path / "out", lambda target: data.write_text(str(target)))


def test_a_new_file_or_an_edit_that_keeps_size_and_time_causes_new_runs(tmp_path):
    path = scenario(tmp_path, "target=$(cat override.txt 2> /dev/null || cat data.txt)")

    def write(target):
        (tmp_path / "data.txt").write_text(str(target))
        os.utime(tmp_path / "data.txt", (1000, 1000))

    assert_follows(path, tmp_path / "out", write)
    (tmp_path / "override.txt").write_text("2")
    assert best(path, tmp_path / "out") == (2, True)


@pytest.mark.parametrize(
    "runner",
    [
        "target=$(cd current && cat target)",
        "target=$(cat $(readlink -f current/target))",
        "target=$(cat current/target)",
    ],
)
def test_a_redirected_symbolic_link_causes_new_runs(tmp_path, runner):
    path = scenario(tmp_path, runner, files={"1/target": "1", "3/target": "3"})

    def write(target):
        (tmp_path / "current").unlink(missing_ok=True)
        (tmp_path / "current").symlink_to(str(target))

    assert_follows(path, tmp_path / "out", write)


def test_a_changed_file_that_is_read_through_a_hard_link_causes_new_runs(tmp_path):
    path = scenario(tmp_path, "ln data.txt link.$$; target=$(cat link.$$); rm link.$$")
    assert_follows(path, tmp_path / "out", lambda target: (tmp_path / "data.txt").write_text(str(target)))


def test_a_new_file_causes_new_runs_only_if_a_pattern_matches_it(tmp_path):
    path = scenario(tmp_path, "target=$(cat data/*.cfg | tail -n 1)", files={"data/a.cfg": "1\n", "data/README": ""})
    assert best(path, tmp_path / "out") == (1, True)
    (tmp_path / "data" / "notes.txt").touch()
    assert best(path, tmp_path / "out") == (1, False)
    (tmp_path / "data" / "b.cfg").write_text("3\n")
    assert best(path, tmp_path / "out") == (3, True)


def test_a_changed_module_that_python_reads_as_bytecode_causes_new_runs(tmp_path, monkeypatch):
    (library := tmp_path / "library").mkdir()
    monkeypatch.setenv("PYTHONPATH", str(library))
    path = scenario(tmp_path / "home", f"target=$({sys.executable} -S -c 'import settings')")

    def write(target):
        (library / "settings.py").write_text(f"print({target})")
        subprocess.run([sys.executable, "-m", "compileall", "-q", "-f", library], check=True)

    assert_follows(path, tmp_path / "out", write)


def test_logs_scratch_files_and_unread_files_change_nothing(tmp_path):
    runner = """
        mkdir -p logs; ls logs . > /dev/null; wc -l calls.txt > logs/$1-$2.txt
        [ -e cache.txt ] || { echo 2 > new.txt; mv new.txt cache.txt; }
        ln -s "$4" link.$$; cat link.$$ data.txt > scratch.$$; cat scratch.$$ > /dev/null; rm link.$$ scratch.$$
        chmod +r data.txt; target=$(cat cache.txt)"""
    path, out = scenario(tmp_path, runner, files={"data.txt": "7", "notes.txt": ""}), tmp_path / "out"
    assert best(path, out) == (2, True)
    assert best(path, tmp_path / "other") == (2, True)
    shutil.rmtree(tmp_path / "logs")
    for name in ("calls.txt", "notes.txt", "new-notes.txt"):
        (tmp_path / name).write_text("An edit.")
    (tmp_path / "data.txt").touch()
    again = run_here(path, out)
    assert (again.status.computed, again.edition) == (0, 1)
    assert "other files that the runs opened" in again.watched


def test_a_new_test_instance_keeps_the_tuning(tmp_path):
    keys = 'deterministic = 1\ntestInstancesDir = "test"'
    path = scenario(tmp_path, 'cat "$4" > /dev/null; target=2', keys, {"test/d": "1"})
    run_here(path, tmp_path / "out")
    (tmp_path / "test" / "d").write_text("2")
    assert run_here(path, tmp_path / "out").status.computed == 1


def test_a_copied_scenario_depends_on_the_files_of_the_copy(tmp_path):
    path = scenario(tmp_path / "first" / "home", "target=$(cat ../data.txt)", files={"../data.txt": "1"})
    assert best(path, tmp_path / "out") == (1, True)
    copy = shutil.copytree(tmp_path / "first", tmp_path / "second") / "home" / path.name
    assert best(copy, tmp_path / "out") == (1, False)
    (tmp_path / "second" / "data.txt").write_text("3")
    assert best(copy, tmp_path / "out") == (3, True)


def test_what_a_node_reads_in_its_copy_counts_as_the_users_file(tmp_path, monkeypatch):
    path = scenario(tmp_path / "home", "target=$(cat data.txt); pwd > /dev/stderr")
    monkeypatch.setattr("tuning.targets.programs.runner.file_hash", lambda _: None)  # as if the folder were not there
    found = []
    for target in "13":
        (path.parent / "data.txt").write_text(target)
        found.append(best(plan_scenario(read_spec(path), path, remote=True), tmp_path / "out"))
    assert found == [(1, True), (3, True)]
    assert not (path.parent / "calls.txt").exists()


def test_an_edit_during_a_run_is_reported_and_leaves_no_stale_result(tmp_path, caplog):
    """The runner waits for the edit, which a process outside it makes."""
    os.mkfifo(tmp_path / "pipe")
    runner = "target=$(cat data.txt); [ -e edited ] || { echo > pipe; until [ -e edited ]; do sleep 0.01; done; }"
    path = scenario(tmp_path, runner, files={"data.txt": "1"})
    with subprocess.Popen("cat pipe; echo 3 > data.txt; touch edited", shell=True, cwd=tmp_path):
        run_here(path, tmp_path / "out")
    assert "data.txt changed while the campaign ran" in caplog.text
    assert [best(path, tmp_path / "out"), best(path, tmp_path / "out")] == [(3, True), (3, False)]


def test_a_changed_script_that_a_command_names_by_its_absolute_path_causes_new_runs(tmp_path):
    script = tmp_path / "solver.sh"
    algorithms = {"mine": {"command": f"sh {script} {{instance}} {{seed}} {{evaluations}}"}, "edd": {}}
    path, found = write_tiny_campaign(tmp_path / "home", algorithms=algorithms), []
    for sequence in ("ABAB", "AABB"):
        script.write_text(f"echo '{json.dumps({'sequence': list(sequence)})}'")
        found.append(run_here(path, tmp_path / "out"))
    assert [done.values[-1] for done in found] == [4, 2]
    assert (found[1].status.computed, found[1].changes) == (2, [f"algorithms.mine: other content in {script}"])
    with closing(Ledger(tmp_path / "out")) as ledger:
        checked = verify(ledger, None)
    assert (checked.rescored, checked.superseded, checked.rerun, checked.differences) == (5, 2, 3, [])


@pytest.mark.slow
def test_a_changed_file_outside_the_folder_that_an_objective_reads_causes_new_runs(tmp_path):
    """The objective's compiled code is loaded once, for both algorithms, and the hypervolume's frame depends on it."""
    path = write_tiny_campaign(
        tmp_path / "home", objectives=["cost.py:cost", "setups"], algorithms={"random": {}, "mosa": {}}
    )
    source = f"WEIGHT = float(open({str(tmp_path / 'weight.txt')!r}).read())\n"
    (path.parent / "cost.py").write_text(source + "def cost(sequence):\n    return WEIGHT * (1 + sequence[0])\n")
    (tmp_path / "weight.txt").write_text("1")
    first, again = (run_here(path, tmp_path / "out") for _ in range(2))
    assert (first.status.computed, again.status.computed) == (4, 0)
    assert "so is the 1 other file" in again.watched
    (tmp_path / "weight.txt").write_text("1000")
    edited = run_here(path, tmp_path / "out")
    assert edited.changes == [f"your code's files: other content in {tmp_path}/weight.txt"]
    assert (edited.status.computed, edited.values) == (4, run_here(path, tmp_path / "new").values)


@pytest.mark.slow
def test_a_changed_data_file_reruns_only_the_algorithm_that_reads_it(tmp_path):
    path = write_tiny_campaign(tmp_path / "home", algorithms={name: {"use": f"{name}.py:search"} for name in "ab"})
    for name in "ab":
        (tmp_path / name).write_text("0 1 0 1")
        read = f"[int(word) for word in open({str(tmp_path / name)!r}).read().split()]"
        (path.parent / f"{name}.py").write_text(f"def search(problem, rng):\n    problem.evaluate({read})\n")
    assert run_here(path, tmp_path / "out").values == [4, 4, 4, 4]
    (tmp_path / "a").write_text("0 0 1 1")
    edited = run_here(path, tmp_path / "out")
    assert (edited.values, edited.status.computed) == ([2, 2, 4, 4], 2)


def test_without_tracing_the_answer_says_that_the_files_read_are_unknown(tmp_path, monkeypatch):
    monkeypatch.setattr(seccomp, "SUPPORTED", False)
    done = run_here(scenario(tmp_path, "target=2"), tmp_path / "out")
    assert (done.tuned["target-runner"], "Which others the runs read is not known" in done.watched) == (
        {"x": "2"},
        True,
    )


@pytest.mark.skipif(os.geteuid() != 0, reason="makes a set-user-ID program")
def test_a_program_that_needs_another_users_rights_gets_them(tmp_path):
    path = scenario(tmp_path, "target=$(./who -u | tail -c 2)")
    os.chown(shutil.copy(shutil.which("id"), tmp_path / "who"), 1003, 0)
    (tmp_path / "who").chmod(0o4755)
    if subprocess.check_output([tmp_path / "who", "-u"]) != b"1003\n":
        pytest.skip("the file system ignores that bit")
    done = run_here(path, tmp_path / "out")
    assert (done.tuned["target-runner"], "is not known" in done.watched) == ({"x": "3"}, True)
