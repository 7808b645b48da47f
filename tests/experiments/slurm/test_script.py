"""What `mmal submit` checks and would queue. tests/system has it on Slurm."""

import re
import shlex

import pytest

from tests.cli import invoke
from tests.support import write_campaign, write_scenario
from tests.system.processes import TINY
from tuning.cluster.slurm import allocated_memory, parse_duration


def dry_run(*words, cwd, code=0):
    done = invoke("submit", "--dry-run", *words, cwd=cwd, code=code)
    assert not (cwd / "results").exists()
    return done.stderr if code else done.stdout


def directives(script):
    return shlex.split(" ".join(re.findall(r"(?m)^#SBATCH (.*)", script)))


def command(script):
    words = shlex.split(script.splitlines()[-1])
    return words[words.index("experiments.slurm.job") + 2 :]


def test_the_script_asks_for_whole_nodes_unless_the_user_asks_for_cores(tmp_path):
    write_campaign(tmp_path, TINY)
    script = dry_run("plan.yaml", "--nodes", 8, "--time", "4:00:00", "--", "-A", "my lab", cwd=tmp_path)
    assert {"--nodes=8", "--time=4:00:00", "--exclusive", "--requeue"} < set(directives(script))
    assert directives(script)[-2:] == ["-A", "my lab"]
    assert command(script) == ["run", "--out=results/plan", "--address=slurm", "plan.yaml"]
    assert "--exclusive" not in dry_run("plan.yaml", "--", "-c", 4, cwd=tmp_path)


def test_a_users_text_stays_text_in_the_script(tmp_path):
    folder = '100% "o\'$(id)" #x'
    script = dry_run(write_campaign(tmp_path, TINY, name="a b;$(id)"), "--out", folder, cwd=tmp_path)
    assert f"--output={tmp_path}/{folder.replace('%', '%%')}/slurm-%j.out" in directives(script)
    assert "--job-name=mmal-a-b-id-" in directives(script)
    assert f"--out={folder}" in command(script)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["stoppage"], ["run", "--out=results/stoppage", "--address=slurm", "stoppage"]),
        (
            ["stoppage", "--study", "--quick"],
            ["study", "--out=results/studies", "--address=slurm", "--quick", "stoppage"],
        ),
        (["bypass", "--workers", 3], ["study", "--out=results/studies", "--address=slurm", "bypass", "--workers=3"]),
        (["--seed", 7, "--out", "x", "--", "-p", "short"], ["run", "--out=x", "--address=slurm", "--seed=7"]),
    ],
)
def test_campaigns_studies_and_scenarios_get_their_own_command(words, expected, tmp_path):
    write_scenario(tmp_path, "echo 1")
    assert command(dry_run(*words, cwd=tmp_path)) == expected


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "name a campaign"),
        (["wrong.yaml"], "wrong.yaml: algorithms.nope"),
        (["plan.yaml", "--time", "4h"], "--time: '4h' is none of Slurm's forms"),
        (["plan.yaml", "other.yaml"], "other.yaml: is no option of sbatch"),
        (["plan.yaml", "--", "--array=1-5"], "does not go with a campaign"),
        (["plan.yaml", "--", "--comment=a\nrm x"], "cannot take a line break"),
        (["plan.yaml", "--quick"], "is for a study"),
        (["plan.yaml", "--tracking-uri", "http://ann:secret@lab"], "has credentials"),
    ],
)
def test_bad_input_is_refused_on_the_login_node(words, message, tmp_path):
    write_campaign(tmp_path, TINY, algorithms={"nope": {}}).rename(tmp_path / "wrong.yaml")
    write_campaign(tmp_path, TINY)
    said = dry_run(*words, cwd=tmp_path, code=2)
    assert message in said
    assert "secret" not in said


def test_without_slurm_nothing_is_made(tmp_path):
    path = write_campaign(tmp_path, TINY)
    assert "sbatch: is not on the PATH" in invoke("submit", path, cwd=tmp_path, env={"PATH": ""}, code=2).stderr
    assert "is no Slurm job" in invoke("run", path, "--address", "slurm", cwd=tmp_path, code=2).stderr
    assert list(tmp_path.iterdir()) == [path]


def test_a_plain_run_on_several_nodes_names_the_flag(tmp_path):
    path = write_campaign(tmp_path, TINY, algorithms={"fails": {"command": "false"}}, comparison={"seeds": 1})
    for nodes, warned in (("2", True), ("1", False)):
        said = invoke("run", path, cwd=tmp_path, env={"SLURM_JOB_NUM_NODES": nodes}, code=1).stderr
        assert ("--address slurm" in said) == warned


def test_slurms_times_and_memory_are_read(monkeypatch):
    times = {"90": 5400, "1:30": 90, "4:00:01": 14_401, "2-12": 216_000, "1-0:5": 86_700, "UNLIMITED": None}
    assert {text: parse_duration(text) for text in times} == times
    assert allocated_memory(4) is None
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "500")
    assert allocated_memory(4) == 2000 * 2**20
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "300")
    assert allocated_memory(4) == 300 * 2**20
