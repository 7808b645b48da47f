"""Campaigns on a real Slurm, in a folder whose hosts share no locks."""

import itertools
import os
import re
import shutil
import sys
import time

import pytest

from experiments.slurm.job_record import read_job
from tests.cli import invoke
from tests.support import MMAL, ROOT, assert_mirrored_once, outputs, query, wait_for, write_campaign, write_scenario
from tests.system.processes import TINY, isolated, write_gated
from tests.system.slurm import NODES, Slurm
from tuning.storage.progress_file import read_progress

pytestmark = [
    pytest.mark.slow,
    isolated,
    pytest.mark.skipif(os.geteuid() != 0 or not shutil.which("slurmctld"), reason="needs root and Slurm"),
]
WRITER = """
import pathlib, time
from tests.tuning.storage.test_journal import add, writer

while not pathlib.Path("enough").exists():
    db = writer(pathlib.Path("db"))
    for _ in range(30):
        add(db, db.execute("SELECT count(*) FROM numbers").fetchone()[0] // 2 + 1)
        time.sleep(0.001)
    db.close()
"""
READER = """
import pathlib
from tests.tuning.storage.test_journal import numbers, pairs

seen = [0]
while len(set(seen)) < 200:
    found = numbers(pathlib.Path("db"))
    assert found == pairs(len(found) // 2) and len(found) >= seen[-1], (seen[-1], len(found))
    seen.append(len(found))
"""


@pytest.fixture
def slurm(processes):
    return Slurm(processes)


def wait_for_status(slurm, folder, condition, what):
    def ask():
        time.sleep(2)
        found = slurm.status(folder)
        assert condition(found) or found["state"] in ("queued", "running"), slurm.log(folder)
        return condition(found) and found

    return wait_for(ask, what)


def wait_for_runs(slurm, turn):
    """Give this turn of the job all the time that it needs to add a run, and return the status."""

    def has_added():
        assert read_job(slurm.disk / "out").exit_code is None, slurm.log("out")
        progress = read_progress(slurm.disk / "out")
        return progress and progress.token != before and progress.computed

    wait_for(lambda: f"turn {turn}," in slurm.log("out"), f"turn {turn}")
    before = progress.token if (progress := read_progress(slurm.disk / "out")) and progress.ended else None
    slurm.set_time_limit(1, 600)
    wait_for(has_added, f"runs in turn {turn}")
    return slurm.status("out")


def test_a_campaign_outlasts_two_time_limits_and_killed_nodes(slurm, processes, reference_outputs):
    write_gated(slurm.disk)
    (pause := slurm.disk / "pause").touch()
    out, command = slurm.disk / "out", ["submit", "plan.yaml", "--out", "out", "--nodes", 2, "--time", "1:00"]
    waiting = slurm.start(*MMAL, *command, "--wait")
    wait_for(lambda: slurm.log("out") or waiting.poll() is not None, "the job")
    first = wait_for_runs(slurm, turn=1)
    assert [(node["name"], node["cores"]) for node in first["nodes"]] == [("alpha", 2), ("beta", 2)]
    assert (first["state"], first["job"], set(first["leaders"])) == ("running", "1", {"sa", "ga", "mine"})
    assert "is using this folder (process" in slurm.mmal("run", "plan.yaml", "--out", "out", code=2)
    slurm.set_time_limit(1, 20)

    second = wait_for_runs(slurm, turn=2)
    slurm.crash("beta", noticed=False)
    slurm.set_time_limit(1, 20)
    assert "Provisional" in slurm.mmal("report", "out")

    third = wait_for_runs(slurm, turn=3)
    kept = set(query(out / "ledger.db", "SELECT key, finished FROM jobs"))
    slurm.crash("alpha", noticed=True)  # with the driver, and its lease
    pause.unlink()

    assert "gated: finished" in processes.finish(waiting), slurm.log("out")
    last, log = slurm.status("out"), slurm.log("out")
    assert first["done"] <= second["done"] <= third["done"] < last["done"] == last["total"]
    assert (log.count("Queueing this job again"), log.count("begins turn")) == (2, 4)
    assert kept < set(query(out / "ledger.db", "SELECT key, finished FROM jobs"))  # none was run again
    assert {node.split()[0] for (node,) in query(out / "ledger.db", "SELECT node FROM jobs")} == set(NODES)
    assert outputs(out) == reference_outputs
    assert_mirrored_once(out)
    wait_for(lambda: not any(map(slurm.leftovers, NODES)), "Ray to leave the nodes", 60)


def test_jobs_share_nodes_and_end_after_scancel_or_without_progress(slurm, processes):
    def submit(campaign, out, time, *options):
        words = ["submit", campaign, "--out", out, "--nodes", 2, "--time", time, *options]
        return slurm.start(*MMAL, *words, "--", "--cpus-per-task", 1)

    def has_both_nodes(status):
        return [(node["cores"], node["busy"]) for node in status["nodes"]] == [(1, 1), (1, 1)]

    write_campaign(slurm.disk, TINY, algorithms={"hangs": {"command": "sleep 600", "time_limit": 600}})
    stuck = submit("plan.yaml", "stuck", 10, "--wait")
    wait_for(lambda: slurm.log("stuck") or stuck.poll() is not None, "the first job")
    runner = 'echo "$(hostname) $HOME $NOTE ${RAY_AUTH_TOKEN-none}" >> "$GATES/seen"; sleep 0.1; echo $(($6 % 17))'
    scenario = write_scenario(slurm.disk / "scenario", runner)
    processes.variables |= {"NOTE": "from the login node"}
    tuned = submit("scenario/scenario.txt", "tuned", 10, "--max-experiments", 40, "--wait")
    wait_for_status(slurm, "stuck", has_both_nodes, "the first job's nodes")
    assert "scancel 1" in slurm.mmal("submit", "plan.yaml", "--out", "stuck", code=2)
    assert "scenario: finished, 40 of 40 runs" in processes.finish(tuned), slurm.log("tuned")
    seen = {f"{node} {os.environ['HOME']} from the login node none" for node in NODES}
    assert set((slurm.disk / "seen").read_text().splitlines()) == seen

    assert has_both_nodes(slurm.status("stuck"))
    slurm.set_time_limit(1, 20)
    processes.finish(submit("plan.yaml", "cancelled", 10))
    assert "will not start" in processes.finish(submit("plan.yaml", "queued", 30))
    slurm.run("scancel", slurm.status("queued")["job"])
    job = wait_for_status(slurm, "cancelled", has_both_nodes, "the third job's nodes")["job"]
    slurm.run("scancel", job)
    for folder in ("cancelled", "queued"):
        stopped = wait_for_status(slurm, folder, lambda status: status["state"] == "stopped", "the end of a job")
        assert "as CANCELLED" in stopped["message"]

    assert re.search("stopped, 0 of 10 runs\nNo run ended.*more --time", processes.finish(stuck, 1))
    assert "Ray has ended" not in slurm.log("stuck") + slurm.log("tuned")
    wait_for(lambda: not slurm.run("squeue", "--noheader") and not any(map(slurm.leftovers, NODES)), "the end", 60)
    invoke("run", scenario, "--max-experiments", 40, "--out", slurm.disk / "laptop", env={"GATES": str(slurm.disk)})
    assert outputs(slurm.disk / "tuned") == outputs(slurm.disk / "laptop")


def test_a_command_on_the_login_node_uses_its_allocation_and_gives_a_run_its_cores(slurm):
    script = 'echo "$(hostname) $1 $OMP_NUM_THREADS $(date +%s.%N)" >> "$GATES/seen"; sleep 1; exit 1'
    wide = {"command": ["sh", "-c", script, "sh", "{cores}"], "cores": 2}
    write_campaign(slurm.disk, TINY, algorithms={"wide": wide}, comparison={"seeds": 6})
    command = ["salloc", "--nodes=2", "--exclusive", *MMAL, "run", "plan.yaml", "--out", "out", "--address", "slurm"]
    assert "every run failed" in slurm.run(*command, code=1)
    starts = [line.split() for line in (slurm.disk / "seen").read_text().splitlines()]
    assert {tuple(words[:3]) for words in starts} == {(node, "2", "2") for node in NODES}
    for node in NODES:
        times = [float(words[3]) for words in starts if words[0] == node]
        assert all(later - earlier >= 1 for earlier, later in itertools.pairwise(times))
    status = slurm.status("out")
    assert (status["state"], "every run failed" in status["message"]) == ("finished", True)
    (failure,) = status["failures"]
    assert (failure["algorithm"], failure["runs"]) == ("wide", 6)


def test_readers_on_other_hosts_see_whole_transactions_while_the_writer_comes_and_goes(slurm, processes):
    writer = slurm.start(sys.executable, "-c", WRITER, on="alpha", PYTHONPATH=ROOT)
    readers = [slurm.start(sys.executable, "-c", READER, on=host, PYTHONPATH=ROOT) for host in ("login", "beta")]
    for reader in readers:
        processes.finish(reader)
    (slurm.disk / "enough").touch()
    processes.finish(writer)
