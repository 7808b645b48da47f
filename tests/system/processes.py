"""Starting and ending processes, and a campaign that can be held at a chosen point."""

import os
import socket
import subprocess
import uuid
from contextlib import suppress

import psutil
import pytest

from mmal_core.common.processes import kill_processes
from tests.cli import invoke_json
from tests.support import MMAL, environment, query, wait_for, write_campaign

PLUGIN = '''
import os, time, psutil

def search(problem, rng, tries=5):
    """Wait while a file of the instance's name is in the folder $GATES, and leave the worker's id there.

    A file `pause` there makes a run take up to six seconds.
    """
    for _ in range(60):
        if os.path.exists(os.path.join(os.environ.get("GATES", ""), "pause")):
            time.sleep(0.1)
    # The worker is above the two processes of the supervisor.
    gate = os.path.join(os.environ.get("GATES", ""), problem.instance.name)
    while os.path.exists(gate):
        with open(f"{gate}.{psutil.Process().parents()[2].pid}.held", "w"):
            time.sleep(0.1)
    for _ in range(tries):
        problem.evaluate(rng.permutation(problem.units))
'''
GATED = {
    "name": "gated",
    "budget": {"evaluations": 3000},
    "instances": {"train": "stoppage/PS[12]", "test": "stoppage/PS[34]"},
    "algorithms": {"sa": {}, "ga": {}, "mine": {"use": "gated.py:search", "space": {"tries": {"low": 1, "high": 50}}}},
    "tuning": {"runs": 40, "batch": 4},
    "comparison": {"seeds": 4},
}
TINY = {"budget": {"evaluations": 100}, "instances": {"test": "stoppage/PS1"}, "algorithms": {"sa": {}}}
TUNING, COMPARISON = "PS2", "PS4"

# A server binds its port seconds after the choice. So each of pytest's workers has ports of its own, above those of
# Ray's workers and below 32,768, from where the kernel gives them to any process that connects or asks for port 0.
FIRST_PORT = 24_000 + 100 * int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
PORTS = iter(range(FIRST_PORT, FIRST_PORT + 100))

isolated = pytest.mark.skipif(
    {name for name, state in psutil.net_if_stats().items() if state.isup} != {"lo"},
    reason="`ray start` reaches outward; run this in a network namespace, as .ci/run does",
)


def write_gated(folder):
    (folder / "gated.py").write_text(PLUGIN)
    return write_campaign(folder, GATED)


def unused_port():
    """Return a new port that is free on every address, since Ray's head binds them all."""
    for port in PORTS:
        with suppress(OSError), socket.socket() as probe:
            probe.bind(("", port))
            return port
    raise AssertionError(f"no port is left of the 100 from {FIRST_PORT}")


class Processes:
    """The processes of a test. Each is marked, so that its descendants can be found even when they are orphaned."""

    def __init__(self, home):
        self.home, self.out, self._mark, self._count = home, home / "out", uuid.uuid4().hex, 0
        self.variables = {"GATES": home}

    def start(self, *command, cwd=None, **variables):
        self._count += 1
        mark, log = f"{self._mark}-{self._count}", self.home / f"log-{self._count}.txt"
        # Ray's workers overwrite the start of their environment with their title, so the mark goes last.
        everything = environment(**self.variables, **variables, MMAL_TEST_MARK=mark)
        with log.open("w") as file:
            process = subprocess.Popen(
                list(map(str, command)), env=everything, cwd=cwd, stdout=file, stderr=file, start_new_session=True
            )
        process.log, process.mark = log, mark
        return process

    def campaign(self, *options):
        return self.start(*MMAL, "run", write_gated(self.home), "--out", self.out, *options)

    def finish(self, process, code=0):
        assert process.wait(900) == code, process.log.read_text()
        assert "Traceback" not in process.log.read_text()
        return process.log.read_text()

    def running(self, process=None):
        """Return what still runs of this process and its descendants, or of all that were started."""
        found = []
        for other in psutil.process_iter():
            with suppress(psutil.Error):
                mark = other.environ().get("MMAL_TEST_MARK", "")
                if mark == process.mark if process else mark.startswith(self._mark):
                    found.append(other)
        return found

    def end_all(self, process=None):
        kill_processes(self.running(process))

    def wait_until_ended(self, driver):
        """Wait until the driver and all its descendants have ended, and forget which were held at a gate."""
        driver.wait(60)
        with suppress(AssertionError):
            wait_for(lambda: not self.running(driver), "every process to end with the driver", 60)
        assert not [(process.status(), *process.cmdline()) for process in self.running(driver)]
        for mark in self.home.glob("*.held"):
            mark.unlink()

    def resume_in_process(self, **options):
        """Run the rest of the gated campaign without Ray."""
        return invoke_json("run", self.home / "plan.yaml", "--out", self.out, **options)

    def close_gate(self, instance):
        (self.home / instance).touch()

    def wait_at_gate(self, instance, driver, count=1):
        """Wait until `count` workers are held at this gate, and return their process ids."""

        def waiting():
            assert driver.poll() is None, driver.log.read_text()
            marks = list(self.home.glob(f"{instance}.*.held"))
            return len(marks) >= count and [int(mark.suffixes[0][1:]) for mark in marks]

        return wait_for(waiting, f"a worker at {instance}")

    def open_gate(self, instance):
        (self.home / instance).unlink()

    def jobs(self):
        return query(self.out / "ledger.db", "SELECT key, finished, node FROM jobs")
