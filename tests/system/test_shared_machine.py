"""A campaign on real Ray, among other users, their programs, and whoever kills processes."""

import os
import subprocess
from pathlib import Path

import psutil
import pytest

from mmal_core.common.cache_root import cache_root
from tests.cli import invoke_json
from tests.support import assert_mirrored_once, mmal_json, outputs, write_scenario
from tests.system.processes import COMPARISON, TUNING

pytestmark = pytest.mark.slow
STRANGER = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"]
ASK = """exec 3<> /dev/tcp/127.0.0.1/$0; printf 'GET /metrics HTTP/1.0\\r\\n\\r\\n' >&3; timeout 20 head -c 12 <&3"""


@pytest.mark.skipif(os.geteuid() != 0, reason="acts as another user")
def test_ray_is_closed_to_other_users_and_its_death_is_reported_in_one_line(processes, reference_outputs):
    def as_stranger(*command):
        return subprocess.run([*STRANGER, *map(str, command)], capture_output=True, cwd="/")

    for gate, victim in ((TUNING, "raylet"), (COMPARISON, "gcs_server")):
        processes.variables["RAY_AUTH_MODE"] = "disabled"
        processes.close_gate(gate)
        worker = psutil.Process(processes.wait_at_gate(gate, driver := processes.campaign("--workers", 2))[0])
        private, own = Path(worker.cwd()), psutil.Process(driver.pid).children(recursive=True)
        assert as_stranger("ls", private.parent).returncode == 0
        for folder in (private, private / "r", private / "r" / "session_latest", cache_root()):
            assert folder.is_dir()
            assert as_stranger("ls", folder).returncode != 0
            assert as_stranger("touch", folder / "numpy.py").returncode != 0
        ports = [link.laddr.port for each in own for link in each.net_connections() if link.status == "LISTEN"]
        answers = {as_stranger("bash", "-c", ASK, port).stdout for port in ports}
        assert {answer[9:] for answer in answers if answer.startswith(b"HTTP")} == {b"401"}

        next(process for process in own if process.name() == victim).kill()
        lines = [line for line in processes.finish(driver, 1).splitlines() if not line.startswith("gated: ")]
        assert len(lines) == 1, lines
        assert "has died" in lines[0]
        assert not private.exists()
        processes.wait_until_ended(driver)
        processes.open_gate(gate)
    processes.resume_in_process()
    assert outputs(processes.out) == reference_outputs


def test_runs_get_the_commands_environment_and_are_redone_after_kills_and_changed_files(tmp_path):
    runner = """
        env | grep -v '^_=' | sort > "env.$3"
        case $(wc -l < calls.txt) in 3 | 4) kill -KILL $$ ;; esac
        case $4 in */test/e) [ -e mended ] || exit 3 ;; esac
        echo $(($6 + $(cat data.txt)))"""
    files = {"test/d": "", "test/e": "", "data.txt": "100"}
    path = write_scenario(tmp_path, runner, 'testInstancesDir = "test"', files, runs=12)
    variables = {"PATH": os.environ["PATH"], "HOME": os.environ["HOME"], "OMP_NUM_THREADS": "3", "LANG": "C.UTF-8"}
    variables |= {name: os.environ[name] for name in ("MMAL_CACHE_DIR", "PYTHONPATH") if name in os.environ}

    def run(*options):
        return mmal_json("run", path, "--out", tmp_path / "out", *options, env=variables)

    run("--dry-run")
    assert run()["failed"] == 1
    expected = sorted(f"{name}={value}" for name, value in (variables | {"PWD": tmp_path}).items())
    assert {tuple(sorted(file.read_text().splitlines())) for file in tmp_path.glob("env.*")} == {tuple(expected)}
    assert "failed" not in (tmp_path / "out" / "report" / "data" / "trials.csv").read_text()
    (tmp_path / "mended").touch()
    mended = run()
    assert [mended[key] for key in ("failed", "computed", "edition")] == [0, 1, 2]
    assert {run.info.status for run in assert_mirrored_once(tmp_path / "out")} == {"FINISHED"}
    (tmp_path / "data.txt").write_text("200")
    changes = invoke_json("run", path, "--out", tmp_path / "out")["changes"]
    assert changes == [f"algorithms.target-runner: other content in {tmp_path}/data.txt"]
