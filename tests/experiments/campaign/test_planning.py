import pytest

from experiments.campaign.spec import BUNDLED, read_spec
from mmal_core import InputError
from tests.support import SMALL, planned, write_campaign


@pytest.mark.parametrize(
    ("typed", "read"), [("true", True), ("yes", True), ("false", False), ("1", 1.0), ("2e-1", 0.2), ('"0.5"', 0.5)]
)
def test_equal_time_is_a_switch_or_seconds(tmp_path, typed, read):
    path = tmp_path / "demo.yaml"
    path.write_text(BUNDLED["demo"].read_text().replace("equal_time: true", f"equal_time: {typed}"))
    assert repr(read_spec(path).comparison.equal_time) == repr(read)


def test_spaces_take_their_types_from_the_parameters(tmp_path):
    space = {
        "span": {"low": 0.1, "high": 1, "when": {"move": "swap"}},
        "move": ["swap", "insert"],
        "steps_per_temperature": {"low": 1, "high": 9},
    }
    (algorithm,) = planned(write_campaign(tmp_path, SMALL, algorithms={"mosa": {"space": space}})).algorithms
    assert list(algorithm.space).index("move") < list(algorithm.space).index("span")
    assert (algorithm.space["span"].integer, algorithm.space["steps_per_temperature"].integer) == (False, True)


def test_a_test_instance_in_training_draws_a_warning_under_any_name(tmp_path):
    (tmp_path / "copy.csv").write_text("model,demand\nA,15\nB,2\nC,1\nD,1\nE,1\n")
    plan = planned(write_campaign(tmp_path, SMALL, instances={"train": "level/M1-B", "test": "*.csv"}))
    assert "also in training, which flatters tuned settings: copy" in plan.warnings[0]
    assert "only one training instance" in plan.warnings[1]


def test_instances_of_one_name_are_told_apart(tmp_path):
    for month, demand in (("oct", 2), ("nov", 3)):
        (tmp_path / month).mkdir()
        (tmp_path / month / "day.csv").write_text(f"model,demand\nA,{demand}\nB,1\n")
    plan = planned(write_campaign(tmp_path, SMALL, instances={"test": "*/day.csv"}, tuning=None))
    assert [problem.name for problem in plan.test] == ["nov/day", "oct/day"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tunning": {}}, "tunning: unknown key. Did you mean 'tuning'?"),
        ({"format": 2, "novelty": 1}, "has format 2"),
        ({"budget": {"evaluations": 5, "seconds": 1}}, "budget: give either"),
        ({"objectives": ["setup"]}, "unknown objective 'setup'. Did you mean 'setups'?"),
        ({"objectives": ["delay"]}, "instances.train[0]: M1-B: cannot compute delay"),
        ({"instances": {"test": ["level/M9-*"]}}, "instances.test[0]: no file or bundled instance matches"),
        ({"instances": {"test": ["level/M1-A"]}}, "instances.train: tuning needs"),
        ({"instances": {"test": [{"family": "level", "unit": 3}]}}, "unit: unknown key. Did you mean 'units'?"),
        ({"algorithms": {"nsga": {}}}, "algorithms.nsga: unknown algorithm 'nsga'. Did you mean 'nsga2'?"),
        ({"algorithms": {"sa": {}}}, "algorithms.sa: sa does not fit M1-B"),
        ({"algorithms": {"mosa": {"fixd": {}}}}, "algorithms.mosa.fixd: unknown key. Did you mean 'fixed'?"),
        (
            {"algorithms": {"mosa": {"fixed": {"cooling_rate": 2}}}},
            "algorithms.mosa.fixed: cooling_rate: should be less than 1",
        ),
        (
            {"algorithms": {"mosa": {"space": {"heet": [1]}}}},
            "algorithms.mosa.space: heet: unknown key. Did you mean 'heat'?",
        ),
        ({"algorithms": {"mosa": {"space": {"heat": {"low": 2, "high": 1}}}}}, "heat: low must be at most high"),
        ({"algorithms": {"mosa": {"space": {"heat": []}}}}, "give a list of choices, or low and high"),
        (
            {"algorithms": {"mosa": {"space": {"heat": {"choices": [1], "when": {"move": "swap"}}}}}},
            "heat.when: 'move' is no list",
        ),
        ({"algorithms": {"mosa": {"space": {"heat": [1]}, "fixed": {"heat": 1}}}}, "in both"),
        ({"algorithms": {"mine": {"use": "gone.py:search"}}}, "gone.py: no such file"),
        ({"tuning": {"runs": 3}}, "tuning.runs: 3 is too few to race"),
        ({"comparison": {"seeds": 10**8}}, "the limit is 2,000,000"),
        *(
            ({"comparison": {"equal_time": value}}, "comparison.equal_time: should be true, false, or the seconds")
            for value in (0, 0.0, -1, "soon", None, [1])
        ),
        ({"comparison": {"equal_time": True}, "budget": {"seconds": 1}}, "the times are equal already"),
        ({"comparison": {"ablation": True}, "tuning": None, "algorithms": {"mosa": {}}}, "no algorithm is tuned"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_mistake_in_a_campaign_is_reported_with_its_place(tmp_path, changes, message):
    with pytest.raises(InputError) as error:
        planned(write_campaign(tmp_path, SMALL, **changes))
    assert "plan.yaml" in str(error.value)
    assert message in str(error.value)
