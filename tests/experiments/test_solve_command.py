import csv
import json
import shutil
import signal
import subprocess
import sys

import openpyxl
import pytest

from mmal_core import load_instance
from mmal_core.problems.objectives.registry import OBJECTIVES
from mmal_core.problems.problem import Problem
from mmal_core.results.load_profile import load_profile
from tests.support import MMAL, ROOT, mmal, mmal_json

DAY = ROOT / "examples" / "day.csv"


def test_solve_and_evaluate_agree():
    result = mmal_json(
        "solve", "stoppage/PS1", "--algorithm", "sa", "--param", "move=swap", "--evaluations", "1e4", "--seed", 3
    )
    assert {"instance", "algorithm", "params", "seed", "evaluations", "seconds", "proven_optimal", "solutions"} <= set(
        result
    )
    assert (result["evaluations"], result["params"]["move"], result["seed"]) == (10_000, "swap", 3)
    (solution,) = result["solutions"]
    assert mmal_json("evaluate", "stoppage/PS1", "--sequence", ",".join(solution["sequence"])) == {
        "objectives": solution["objectives"]
    }


def test_the_small_commands_import_no_platform():
    program = (
        "import sys; from experiments.cli.main import app\n"
        "app(['--help'], standalone_mode=False); assert 'numpy' not in sys.modules\n"
        "for words in ('list', 'solve level/M1-A', 'evaluate stochastic/S1 --sequence A,A,B,B,C,C --simulate 1e2'):\n"
        "    app(words.split(), standalone_mode=False)\n"
        "print(sorted({'ray', 'optuna', 'mlflow', 'pandas'} & set(sys.modules)))"
    )
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert "simulated utility_work" in output
    assert output.endswith("[]\n")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve level/M1-A --algorithm nsga", "Did you mean 'nsga2'"),
        ("solve level/M1-A --algorithm sa --param cooling=1", "Did you mean 'cooling_rate'"),
        ("solve level/M1-A --objective setups=-1", "--objective: the weight of setups"),
        ("solve level/M1-A --evaluations 5 --seconds 1", "give either"),
        ("solve level/M1-A --out plan.doc", "must end in one of"),
        ("evaluate level/M1-A --sequence A,Z", "position 2"),
        ("report .", "holds no ledger.db"),
    ],
)
def test_bad_input_exits_2(words, message, tmp_path):
    assert message in mmal(*words.split(), code=2, cwd=tmp_path).stderr


@pytest.mark.parametrize("suffix", ["xlsx", "csv", "json"])
def test_a_plan_carries_the_columns_along_and_reads_back(tmp_path, suffix):
    (day := tmp_path / "day.csv").write_text(DAY.read_text().replace("Harbour", "=1+1").replace("Van", "-Van"))
    plan = tmp_path / f"plan.{suffix}"
    said = mmal("solve", day, "--cycle-time", 10, "--out", plan).stdout
    assert "proven optimal" in said
    assert "The file's own order has delay 95;" in said
    assert (
        f"delay {mmal_json('evaluate', day, '--cycle-time', 10, '--sequence', plan)['objectives']['delay']:g} " in said
    )
    if suffix == "xlsx":
        cells = list(openpyxl.load_workbook(plan)["plan"].iter_rows())
        assert {cell.data_type for row in cells for cell in row} == {"s", "n"}
        rows = [{head.value: cell.value for head, cell in zip(cells[0], row, strict=True)} for row in cells[1:]]
    else:
        rows = (
            json.loads(plan.read_text())["plan"]
            if suffix == "json"
            else list(csv.DictReader(plan.read_text().splitlines()))
        )
    assert sorted(row["order"] for row in rows) == [f"A-{number}" for number in range(101, 113)]
    row = next(row for row in rows if row["order"] == "A-103")
    assert (row["customer"], float(row["Weld"])) == ("'" * (suffix == "csv") + "=1+1", 11.5)


def test_a_front_goes_to_a_file_and_a_picture(tmp_path):
    both = ["--objective", "setups", "--objective", "usage_variation"]
    front = mmal_json("solve", "level/M1-B", *both, "--out", tmp_path / "front.csv", "--plot", tmp_path / "front.png")
    second = mmal_json("evaluate", "level/M1-B", *both, "--sequence", tmp_path / "front.csv", "--solution", 2)
    assert second["objectives"] == front["solutions"][1]["objectives"] == {"setups": 6, "usage_variation": 27.2}
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_strain_adds_up_to_the_objective(objective):
    instance = load_instance("mixed/mixed-1")
    found, (value,) = (
        load_profile(instance, objective, instance.units),
        Problem(instance, objective).values(instance.units),
    )
    assert found.amounts.shape == (len(found.rows), instance.size)
    if objective in ("delay", "rule_excess", "setup_cost", "stoppage_cost", "part_usage", "waiting_time"):
        assert found.amounts.sum() == pytest.approx(value)


def test_an_existing_output_survives_a_failed_run(tmp_path):
    (plan := tmp_path / "plan.csv").write_text("yesterday")
    (tmp_path / "mine.py").write_text("def search(problem, rng):\n    raise KeyError('lost')\n")
    assert (
        "KeyError"
        in mmal("solve", "level/M1-A", "--algorithm", "mine.py:search", "--out", plan, code=1, cwd=tmp_path).stderr
    )
    assert plan.read_text() == "yesterday"


def test_ctrl_c_gives_the_best_so_far():
    command = [*MMAL, "solve", "delay/truck-1", "--seconds", "1000", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "best" in line)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=200)[0])
    assert (process.returncode, result["interrupted"], len(result["solutions"][0]["sequence"])) == (130, True, 57)


def test_init_writes_a_campaign_that_passes_a_dry_run(tmp_path):
    mmal("generate", "delay", "--units", 9, "--stations", 3, "--count", 3, "--out", tmp_path)
    shutil.copy(DAY, tmp_path)
    mmal("init", "--cycle-time", 10, cwd=tmp_path)
    assert mmal_json("run", "campaign.yaml", "--dry-run", cwd=tmp_path)["runs"] == 3 * (500 + 40) + 20
    assert not (tmp_path / "results").exists()
    assert "exists already" in mmal("init", code=2, cwd=tmp_path).stderr


def test_what_a_compiled_library_prints_stays_out_of_the_json():
    noisy = (
        "import ctypes, scipy.optimize as s; milp = s.milp; "
        "s.milp = lambda *a, **k: (ctypes.CDLL(None).puts(b'chatter'), ctypes.CDLL(None).fflush(0), milp(*a, **k))[2]"
    )
    done = mmal("solve", "stoppage/PS1", "--algorithm", "milp", "--json", first=noisy)
    assert json.loads(done.stdout)["proven_optimal"]
    assert "chatter" in done.stderr
