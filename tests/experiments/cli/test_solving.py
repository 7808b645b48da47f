"""`mmal solve` and `mmal evaluate`."""

import csv
import json
import signal
import subprocess

import openpyxl
import pytest

from tests.cli import invoke, invoke_json
from tests.experiments.support import WEAR_PAPER
from tests.support import (
    MMAL,
    ROOT,
)

DAY = ROOT / "examples" / "day.csv"


@pytest.mark.slow
def test_solve_and_evaluate_take_an_objective_and_an_algorithm_from_files(tmp_path):
    day = [WEAR_PAPER / "days" / "test-1.csv", "--line", WEAR_PAPER / "line.yaml"]
    objectives = ["--objective", f"{WEAR_PAPER}/wear.py:wear=2", "--objective", "setups=0.5"]
    search = ["--algorithm", f"{WEAR_PAPER}/threshold.py:search", "--out", "plan.csv", "--plot", "plan.png"]
    done = invoke("solve", *day, *objectives, *search, "--json", cwd=tmp_path)
    found = json.loads(done.stdout)
    assert "Warning" not in done.stderr
    assert found["solutions"][0]["objectives"]["wear"] < found["own_order"]["wear"] / 2
    assert (tmp_path / "plan.png").is_file()
    scored = invoke_json("evaluate", *day, *objectives, "--sequence", "plan.csv", cwd=tmp_path)
    assert scored["objectives"] == found["solutions"][0]["objectives"]


def test_solve_finds_an_objective_beside_its_instance_and_shows_the_traceback_of_its_error(user_code):
    done = invoke("solve", user_code / "raises.json", "--algorithm", "edd", code=1)
    assert done.stderr.splitlines()[-6:] == [
        "Error: value.py, line 7: ValueError: a bad day",
        "The calls that led there:",
        f'  File "{user_code}/code/value.py", line 7, in value',
        '    raise ValueError("a bad day")',
        "ValueError: a bad day",
        "The sequence, on raises: X,Y,Z,X,Y,Z,X,Y,Z",
    ]


def test_solve_and_evaluate_agree():
    result = invoke_json(
        "solve", "stoppage/PS1", "--algorithm", "sa", "--param", "move=swap", "--evaluations", "1e4", "--seed", 3
    )
    assert {"instance", "algorithm", "params", "seed", "evaluations", "seconds", "proven_optimal", "solutions"} <= set(
        result
    )
    assert (result["evaluations"], result["params"]["move"], result["seed"]) == (10_000, "swap", 3)
    (solution,) = result["solutions"]
    assert invoke_json("evaluate", "stoppage/PS1", "--sequence", ",".join(solution["sequence"])) == {
        "objectives": solution["objectives"]
    }


@pytest.mark.parametrize("suffix", ["xlsx", "csv", "json"])
def test_a_plan_carries_the_columns_along_and_reads_back(tmp_path, suffix):
    (day := tmp_path / "day.csv").write_text(DAY.read_text().replace("Harbour", "=1+1").replace("Van", "-Van"))
    plan = tmp_path / f"plan.{suffix}"
    said = invoke("solve", day, "--cycle-time", 10, "--out", plan).stdout
    assert "proven optimal" in said
    assert "The file's own order has delay 95;" in said
    assert (
        f"delay {invoke_json('evaluate', day, '--cycle-time', 10, '--sequence', plan)['objectives']['delay']:g} "
        in said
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
    front = invoke_json("solve", "level/M1-B", *both, "--out", tmp_path / "front.csv", "--plot", tmp_path / "front.png")
    second = invoke_json("evaluate", "level/M1-B", *both, "--sequence", tmp_path / "front.csv", "--solution", 2)
    assert second["objectives"] == front["solutions"][1]["objectives"] == {"setups": 6, "usage_variation": 27.2}
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")


def test_an_existing_output_survives_a_failed_run(tmp_path):
    (plan := tmp_path / "plan.csv").write_text("yesterday")
    (tmp_path / "mine.py").write_text("def search(problem, rng):\n    raise KeyError('lost')\n")
    assert (
        "KeyError"
        in invoke("solve", "level/M1-A", "--algorithm", "mine.py:search", "--out", plan, code=1, cwd=tmp_path).stderr
    )
    assert plan.read_text() == "yesterday"


def test_ctrl_c_gives_the_best_so_far():
    command = [*MMAL, "solve", "delay/truck-1", "--seconds", "1000", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "best" in line)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=200)[0])
    assert (process.returncode, result["interrupted"], len(result["solutions"][0]["sequence"])) == (130, True, 57)
