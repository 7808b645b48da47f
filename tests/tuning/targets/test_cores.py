import pytest
import yaml

from mmal_core import InputError
from tests.cli import invoke
from tests.in_process import run_here
from tests.support import planned, write_script, write_tiny_campaign
from tuning.cluster.pool import Pool
from tuning.storage.progress_file import Node
from tuning.targets.job import Job

SOLVER = """echo "$* $OMP_NUM_THREADS $MKL_NUM_THREADS" >> {}/seen; echo '{{"sequence": ["A", "A", "B", "B"]}}'"""


def campaign(folder, **algorithm):
    write_script(folder / "solver", SOLVER.format(folder))
    return write_tiny_campaign(folder, algorithms={"mine": {"command": "./solver -j{cores}", **algorithm}})


@pytest.mark.parametrize(
    ("algorithm", "seen"),
    [
        ({"cores": 3}, "-j3 3 3"),
        ({"cores": 3, "env": {"OMP_NUM_THREADS": 2}}, "-j3 2 3"),
        ({"env": {"OMP_NUM_THREADS": 1, "MKL_NUM_THREADS": 1}}, "-j1 1 1"),
        ({"cores": 2, "fixed": {"cores": 7}}, "-j7 2 2"),
    ],
)
def test_a_run_is_told_its_cores(algorithm, seen, tmp_path):
    run_here(campaign(tmp_path, **algorithm), tmp_path / "out")
    assert set((tmp_path / "seen").read_text().splitlines()) == {seen}


def test_other_cores_make_other_runs_and_are_written_down(tmp_path):
    run_here(campaign(tmp_path), out := tmp_path / "out")
    assert "algorithms.mine.cores: was 1, now 2\n" in invoke("run", campaign(tmp_path, cores=2), "--out", out).stderr
    assert yaml.safe_load((out / "campaign.yaml").read_text())["algorithms"]["mine"]["cores"] == 2
    assert "0 differ" in invoke("verify", out).stdout
    assert (tmp_path / "seen").read_text().count("-j2 ") == 4


@pytest.mark.parametrize(
    ("address", "workers", "message"),
    [(None, None, "this machine has 2"), (None, 2, "--workers allows only 2"), ("slurm", None, "at most 2 on a node")],
)
def test_a_run_that_can_never_start_is_refused(address, workers, message, tmp_path):
    plan, pool = planned(campaign(tmp_path, cores=3)), Pool(address, workers)
    pool._ray, pool.nodes = object(), [Node(name="node", cores=cores, busy=0) for cores in (1, 2)]
    with pytest.raises(InputError, match=f"takes 3 cores.*{message}"):
        pool.submit([Job(plan.test[0], plan.algorithms[0].target, "", {}, plan.budget, 0)])
