"""Nothing is lost, and nothing changes, whatever dies."""

import os
import signal
import subprocess

import pytest

from tests.support import assert_mirrored_once, mmal, mmal_json, outputs, query, wait_for
from tests.system.processes import COMPARISON, TUNING

pytestmark = pytest.mark.slow


def test_two_workers_of_which_one_is_killed(processes, undisturbed):
    processes.close_gate(TUNING)
    driver = processes.campaign("--workers", 2)
    worker = processes.held(TUNING, driver)[0]
    assert "another mmal command" in mmal("run", processes.home / "plan.yaml", "--out", processes.out, code=2).stderr
    os.kill(worker, signal.SIGKILL)
    processes.open_gate(TUNING)
    processes.finish(driver)
    assert not processes.left_of(driver)
    assert outputs(processes.out) == undisturbed
    assert_mirrored_once(processes.out)


def test_the_driver_is_stopped_and_killed_in_every_phase(processes, undisturbed):
    def stop(driver, number):
        assert len(processes.left_of(driver)) > 1
        kept.update(processes.jobs())
        (os.killpg if number == signal.SIGINT else os.kill)(driver.pid, number)
        driver.wait(60)
        wait_for(lambda: not processes.left_of(driver), "every process to end with the driver", 60)
        for mark in processes.home.glob("*.held"):
            mark.unlink()

    kept = set()
    for gate, number in ((TUNING, signal.SIGINT), (TUNING, signal.SIGKILL), (COMPARISON, signal.SIGKILL)):
        processes.close_gate(gate)
        processes.held(gate, driver := processes.campaign("--workers", 2))
        stop(driver, number)
        processes.open_gate(gate)
        if number == signal.SIGINT:
            assert "run the same command again" in processes.finish(driver, 130)
    assert "has not finished" in mmal("report", processes.out, code=2).stderr

    def logged():
        return len(query(processes.out / "mlflow.db", "SELECT 1 FROM runs"))

    before, driver = logged(), processes.campaign("--workers", 2)
    wait_for(lambda: logged() > before + 3, "MLflow to be part filled")
    stop(driver, signal.SIGKILL)

    processes.finish(processes.campaign("--workers", 2))
    assert kept
    assert kept <= set(processes.jobs())  # with their times: none was run again
    assert outputs(processes.out) == undisturbed
    assert_mirrored_once(processes.out)
    again = mmal_json("run", processes.home / "plan.yaml", "--out", processes.out)
    assert again["computed"] == 0
    assert_mirrored_once(processes.out)


@pytest.mark.skipif(os.geteuid() != 0, reason="mounts a small file system")
def test_a_full_disk(processes, undisturbed):
    advice = "free some space, and run the same command again"
    processes.out.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=500k", "small", processes.out], check=True)
    try:
        assert advice in processes.finish(processes.campaign(), 1)  # MLflow's empty store may fill it before any job
        subprocess.run(["mount", "-o", "remount,size=50m", processes.out], check=True)
        kept = set(processes.jobs())

        processes.close_gate(COMPARISON)
        processes.held(COMPARISON, driver := processes.campaign())
        wait_for((processes.out / "mlflow.db").exists, "MLflow's store")
        kept.update(processes.jobs())
        assert kept
        with pytest.raises(OSError, match="No space left"):
            (processes.out / "ballast").write_bytes(bytes(50 * 2**20))
        processes.open_gate(COMPARISON)
        assert advice in processes.finish(driver, 1)

        (processes.out / "ballast").unlink()
        kept.update(processes.jobs())
        processes.finish(processes.campaign())
        assert kept <= set(processes.jobs())
        assert outputs(processes.out) == undisturbed
        assert_mirrored_once(processes.out)
    finally:
        processes.end_all()
        subprocess.run(["umount", "--lazy", processes.out], check=True)
