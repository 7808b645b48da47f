"""Tuning a scenario, with its jobs in this process."""

import math
import shutil
from collections import Counter
from types import SimpleNamespace

import pytest

from experiments.running.estimate import trial_call
from mmal_core import InputError, RunError
from tests.cli import invoke_json
from tests.experiments.support import PARAMETERS, STARTS
from tests.support import planned, tune_here, write_scenario
from tuning.search.tuning_problem import Run
from tuning.targets.protocol import Outcome
from tuning.tuning_runs import TuningRuns

COST_X = 'echo "$6"'


def calls(folder):
    return [line.split() for line in (folder / "calls.txt").read_text().splitlines()]


def test_tuning_follows_the_scenarios_budget_seed_digits_and_initial_configurations(tmp_path):
    def tuned(name, seed):
        files = {"parameters.txt": PARAMETERS, "starts.txt": STARTS, "no.txt": "kind == 1"}
        keys = f'configurationsFile = "starts.txt"\nforbiddenFile = "no.txt"\ndigits = 5\nseed = {seed}'
        tune_here(write_scenario(tmp_path / name, 'echo "$3"', keys, files, runs=33), tmp_path / name / "out")
        return [call[:3] + call[4:] for call in calls(tmp_path / name)]

    first = tuned("first", 7)
    assert first == tuned("again", 7) != tuned("other", 8)
    assert 25 < len(first) == len({tuple(call[:3]) for call in first}) <= 33
    assert [call[3:7] for call in first[:2]] == [["--rate=0.00002", "--kind", "2", "-a"], ["--kind", "0", "-a", "50"]]
    assert all(call[call.index("--kind") + 1] != "1" and len(call[3]) <= len("--rate=0.00002") for call in first)


def test_a_deterministic_runner_runs_each_setting_once_on_an_instance(tmp_path):
    tune_here(write_scenario(tmp_path, COST_X, "deterministic = TRUE", runs=80), tmp_path / "out")
    made = calls(tmp_path)
    assert len(made) == len({(call[1], call[5]) for call in made}) > 40
    assert len({(call[1], call[2]) for call in made}) == 3


def test_max_time_counts_the_times_that_the_runner_prints(tmp_path):
    tune_here(write_scenario(tmp_path, f"{COST_X} 2.5", "maxTime = 150", runs=0), tmp_path / "out")
    assert 45 <= len(calls(tmp_path)) <= 60
    with pytest.raises(InputError, match="no time after its cost, which maxTime needs"):
        trial_call(planned(write_scenario(tmp_path, COST_X, "maxTime = 150", runs=0)))


@pytest.mark.slow
@pytest.mark.parametrize("answer", ["echo Inf", "echo -Inf", "exit 1", "echo NaN", "echo 1 2 3"])
def test_a_setting_that_is_rejected_or_fails_never_wins(tmp_path, answer):
    runner = f'if [ "$6" -lt 50 ]; then {answer}; else echo "a warning" >&2; {COST_X}; fi'
    winner, trials = tune_here(write_scenario(tmp_path, runner), tmp_path / "out")
    assert winner["x"] >= 50
    assert {trial.status for trial in trials if trial.params["x"] < 50} == {"failed"}


def test_a_runner_that_always_fails_is_tried_again_once_it_is_mended(tmp_path):
    path = write_scenario(tmp_path, f"cat licence.txt >&2 && {COST_X}")
    with pytest.raises(RunError, match=r"(?s)has failed.*status 1.*licence\.txt: No such file"):
        tune_here(path, tmp_path / "out")
    (tmp_path / "licence.txt").touch()
    assert {trial.status for trial in tune_here(path, tmp_path / "out")[1]} <= {"winner", "finalist", "dropped"}


@pytest.mark.slow
def test_an_outage_stops_the_tuning_and_leaves_no_trace(tmp_path):
    runner = (
        f'if [ ! -e mended ] && [ "$(wc -l < calls.txt)" -gt 45 ]; then echo "no licence" >&2; exit 1; fi; {COST_X}'
    )
    path = write_scenario(tmp_path, runner, runs=150)
    with pytest.raises(RunError, match=r"(?s)runs in a row have failed.*no licence"):
        tune_here(path, tmp_path / "out")
    shutil.copytree(tmp_path / "out", tmp_path / "unmended")
    assert "failed" in {trial.status for trial in tune_here(path, tmp_path / "unmended")[1]}
    (tmp_path / "mended").touch()
    resumed, undisturbed = (tune_here(path, tmp_path / name)[1] for name in ("out", "other"))
    assert [trial.columns() for trial in resumed] == [trial.columns() for trial in undisturbed]


@pytest.mark.slow
def test_instances_on_which_everything_fails_are_no_outage(tmp_path):
    winner, trials = tune_here(write_scenario(tmp_path, f'[ "$2" = 1 ] && {COST_X}', runs=150), tmp_path / "out")
    assert winner["x"] == min(trial.params["x"] for trial in trials if any(run[2] for run in trial.runs))


CAPPED = """
time=$7
bound=$5
if [ "$time" -ge "$bound" ]; then time=$bound; fi
echo "$time $time"
"""


def test_capping_passes_bounds_below_bound_max_and_keeps_to_max_time(tmp_path):
    path = write_scenario(
        tmp_path, CAPPED, "boundMax = 5000\nmaxTime = 90000", {"parameters.txt": 'x "--x " i (900, 9999)\n'}, runs=0
    )
    done = invoke_json("run", path, "--out", tmp_path / "out")
    calls = [line.split() for line in (tmp_path / "calls.txt").read_text().splitlines()]
    spent = sum(min(int(call[4]), int(call[6])) for call in calls)
    assert 70_000 < spent <= 90_000
    assert f"took {spent:,}.0 seconds of the 90,000" in done["answer"]
    assert "Adaptive capping cut" in done["answer"]
    assert int(done["tuned"]["target-runner"]["x"]) == min(int(call[6]) for call in calls)


@pytest.mark.slow
def test_a_call_that_hangs_is_ended_under_max_time(tmp_path):
    files = {"parameters.txt": 'x "--x " c (1, 2, 3)\n'}
    runner = 'if [ "$6" = 1 ]; then sleep 600; fi; echo "$6 0.1"'
    path = write_scenario(tmp_path, runner, "maxTime = 8", files, runs=0)
    assert tune_here(path, tmp_path / "out")[0] == {"x": "2"}


@pytest.mark.slow
def test_a_scenario_whose_calls_all_hang_says_what_it_has_spent(tmp_path):
    path = write_scenario(tmp_path, "sleep 600", "maxTime = 3", runs=0)
    with pytest.raises(RunError, match=r"has failed, in [1-9][\d.]+ seconds of the 3 that maxTime allows"):
        tune_here(path, tmp_path / "out")


def test_a_call_that_was_ended_has_failed_and_one_that_gave_up_at_its_bound_is_capped(tmp_path):
    plan = planned(write_scenario(tmp_path, "echo 1 1", "boundMax = 9\nmaxTime = 900", runs=0))
    outcomes = [Outcome(3.2, "runner was still running at its time limit of 3.2 s"), Outcome(1.0, "exited with 124")]
    runs = TuningRuns(plan, plan.algorithms[0], SimpleNamespace(outcomes=lambda *_, **__: outcomes))
    asked = [Run({"x": 1}, 0, bound=1.0)] * 2
    assert [result[1:3] for result in runs.results(asked, runs.jobs(asked))] == [(math.inf, "full"), (1.0, "capped")]


def test_a_setting_runs_on_whole_blocks_of_instances(tmp_path):
    files = {f"Instances/{name}": name for name in "def"}
    _, trials = tune_here(write_scenario(tmp_path, 'echo "$6"', "blockSize = 3", files), tmp_path / "out")
    for trial in trials:
        met = Counter(instance for _, instance, _ in trial.runs)
        assert met["a"] == met["b"] == met["c"]
        assert met["d"] == met["e"] == met["f"]
    with pytest.raises(InputError, match=r"blockSize.*6 training instances are no multiple of 4"):
        planned(write_scenario(tmp_path, "echo 1", "blockSize = 4", files))
