"""A grid is covered, or else it is refused with the runs that it needs."""

import pytest

from experiments.analysis.verdict import answer
from mmal_core import InputError
from tests.in_process import results_of
from tests.support import SEARCH, planned, tune_here, write_campaign, write_scenario

SHORT_GRID = {
    "budget": {"evaluations": 20},
    "instances": {"train": ["level/M1-[B-E]"], "test": ["level/M2-B"]},
    "objectives": ["usage_variation"],
}
SPACE = {"cooling_rate": [0.8, 0.9, 0.99], "move": ["swap", "insert", "reverse"], "span": [0.1, 1.0]}
ON_THE_GRID = {"restart": [True, False], "temperatures": {"choices": [2, 3, 4], "default": 2}}


def campaign(folder, algorithm, **tuning):
    return write_campaign(folder, SHORT_GRID, algorithms={"sa": algorithm}, tuning={"sampler": "grid", **tuning})


def scenario(folder, keys, runs):
    """Write a scenario whose grid has 25 points, and whose runs each report one second."""
    files = {"parameters.txt": 'x "--x " i (1, 99)\ny "--y " r (0, 1)\n'}
    write_scenario(folder, 'echo "$6" 1', keys, files, runs)
    return write_campaign(folder, {"scenario": "scenario.txt", "tuning": {"sampler": "grid"}})


@pytest.mark.parametrize(
    ("algorithm", "tuning", "settings", "needed"),
    [
        ({"space": SPACE}, {"repeats": 2}, 19, 19 * 8),
        ({"space": SPACE, "deterministic": True}, {"repeats": 2}, 19, 19 * 4),
        ({"space": ON_THE_GRID}, {"repeats": 1}, 6, 6 * 4),
        ({"space": ON_THE_GRID, "start": [{"temperatures": 3}]}, {"repeats": 1}, 6, 6 * 4),
        ({"space": {"span": {"low": 0.2, "high": 1}}, "start": [{"span": 0.33}]}, {"repeats": 1}, 6, 6 * 4),
        ({"space": SPACE}, {}, 19, 19 * 3),
        ({"space": SPACE}, {"batch": 1}, 19, 19 * 5),
        ({"space": {"restart": [True, False]}}, {"batch": 4}, 2, 10),
    ],
    ids=["sweep", "deterministic", "default on it", "start on it", "start off it", "race", "batch of one", "tiny"],
)
def test_the_runs_that_a_refusal_asks_for_are_accepted_and_cover_the_grid(
    tmp_path, algorithm, tuning, settings, needed
):
    with pytest.raises(InputError, match=rf"tuning.runs: 5 is too few for the grid of sa.* Give at least {needed},"):
        planned(campaign(tmp_path, algorithm, runs=5, **tuning))
    with pytest.raises(InputError, match=f"Give at least {needed},"):
        planned(campaign(tmp_path, algorithm, runs=needed - 1, **tuning))
    path = campaign(tmp_path, algorithm, runs=needed, **tuning)
    assert not planned(path).warnings
    assert len(tune_here(path, tmp_path / "out")[1]) == settings


def test_too_few_runs_are_refused_for_the_largest_grid(tmp_path):
    algorithms = {"small": {"use": "sa", "space": ON_THE_GRID}, "sa": {"space": SPACE}}
    with pytest.raises(InputError, match=r"the grid of sa: .* Give at least 57,"):
        planned(write_campaign(tmp_path, SHORT_GRID, algorithms=algorithms, tuning={"sampler": "grid", "runs": 10}))


def test_a_huge_grid_is_not_counted_to_its_end(tmp_path):
    (tmp_path / "mine.py").write_text(SEARCH.replace("idle=0", ", ".join(f"x{n}=0.5" for n in range(20))))
    mine = {"use": "mine.py:search", "space": {f"x{n}": {"low": 0, "high": 1} for n in range(20)}}
    with pytest.raises(InputError, match="more than 20,000 settings and needs more than 60,000 runs"):
        planned(campaign(tmp_path, mine))


def test_too_few_runs_for_a_scenarios_grid_are_refused_under_max_experiments(tmp_path):
    with pytest.raises(InputError, match=r"scenario.txt: line 1: maxExperiments: 74 is too few .* Give at least 75,"):
        planned(scenario(tmp_path, "", runs=74))
    assert len(tune_here(scenario(tmp_path, "", runs=75), tmp_path / "out")[1]) == 25


@pytest.mark.parametrize(("seconds", "finished"), [(20, False), (100, True)])
def test_under_a_budget_of_time_the_answer_says_whether_the_grid_was_finished(tmp_path, seconds, finished):
    with results_of(scenario(tmp_path, f"maxTime = {seconds}", runs=0)) as results:
        assert (len(list(results.edition.trials("target-runner"))) == 25) == finished
        assert ("before it had tried every point of the grid" not in " ".join(answer(results))) == finished
