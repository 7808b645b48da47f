"""Nothing is lost, and nothing changes, whatever dies."""

import os
import signal
import subprocess

import pytest

from tests.cli import invoke
from tests.support import assert_mirrored_once, outputs, query, wait_for
from tests.system.processes import COMPARISON, TUNING

pytestmark = pytest.mark.slow


def test_a_killed_worker_and_a_second_command_change_no_result(processes, reference_outputs):
    processes.close_gate(TUNING)
    driver = processes.campaign("--workers", 2)
    worker = processes.wait_at_gate(TUNING, driver)[0]
    refused = invoke("run", processes.home / "plan.yaml", "--out", processes.out, code=2)
    assert "another mmal command" in refused.stderr
    os.kill(worker, signal.SIGKILL)
    processes.open_gate(TUNING)
    processes.finish(driver)
    assert not processes.running(driver)
    assert outputs(processes.out) == reference_outputs
    assert_mirrored_once(processes.out)


def test_a_driver_that_is_interrupted_or_killed_in_any_phase_loses_no_run(processes, reference_outputs):
    def stop(driver, number):
        assert len(processes.running(driver)) > 1
        kept.update(processes.jobs())
        (os.killpg if number == signal.SIGINT else os.kill)(driver.pid, number)
        processes.wait_until_ended(driver)

    kept = set()
    for gate, number in ((TUNING, signal.SIGINT), (TUNING, signal.SIGKILL), (COMPARISON, signal.SIGKILL)):
        processes.close_gate(gate)
        processes.wait_at_gate(gate, driver := processes.campaign("--workers", 2))
        stop(driver, number)
        processes.open_gate(gate)
        if number == signal.SIGINT:
            assert "run the same command again" in processes.finish(driver, 130)
    assert "has not finished" in invoke("report", processes.out).stderr
    assert invoke("status", processes.out).stdout.splitlines()[1] == "Its command was killed."

    def logged():
        return len(query(processes.out / "mlflow.db", "SELECT 1 FROM runs"))

    before, driver = logged(), processes.campaign("--workers", 2)
    wait_for(lambda: logged() > before + 3, "MLflow to be part filled")
    stop(driver, signal.SIGKILL)

    processes.finish(processes.campaign("--workers", 2))
    assert kept
    assert kept <= set(processes.jobs())  # with their times: none was run again
    assert outputs(processes.out) == reference_outputs
    assert_mirrored_once(processes.out)
    assert processes.resume_in_process(mlflow=True)["computed"] == 0
    assert_mirrored_once(processes.out)


@pytest.mark.skipif(os.geteuid() != 0, reason="mounts a small file system")
def test_a_campaign_stops_at_a_full_disk_and_resumes_when_there_is_space(processes, reference_outputs):
    advice = "free some space"
    processes.out.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=500k", "small", processes.out], check=True)
    try:
        assert advice in processes.finish(processes.campaign(), 1)  # MLflow's empty store may fill it before any job
        subprocess.run(["mount", "-o", "remount,size=50m", processes.out], check=True)
        kept = set(processes.jobs())

        processes.close_gate(COMPARISON)
        processes.wait_at_gate(COMPARISON, driver := processes.campaign("--workers", 1))
        wait_for((processes.out / "mlflow.db").exists, "MLflow's store")
        kept.update(processes.jobs())
        assert kept
        with pytest.raises(OSError, match="No space left"):
            (processes.out / "ballast").write_bytes(bytes(50 * 2**20))
        processes.open_gate(COMPARISON)
        assert advice in processes.finish(driver, 1)

        (processes.out / "ballast").unlink()
        kept.update(processes.jobs())
        processes.resume_in_process(mlflow=True)
        assert kept <= set(processes.jobs())
        assert outputs(processes.out) == reference_outputs
        assert_mirrored_once(processes.out)
    finally:
        processes.end_all()
        subprocess.run(["umount", "--lazy", processes.out], check=True)
