"""Conditions, forbidden settings, dependent bounds, starting settings, and choices that look alike."""

import re

import pytest
import yaml

from experiments.campaign.spec import read_spec
from experiments.export.resolved_campaign import write_campaign as write_resolved
from mmal_core import InputError
from tests.support import planned, tune_here

HEAD = """
budget: {evaluations: 20}
instances: {train: [level/M1-B, level/M1-C], test: [level/M1-D]}
tuning: {runs: %d, sampler: %s}
algorithms:
  mine:
    use: mine.py:search
"""
SEARCH = """
def search(problem, rng, ants=5, elite=2, kind="a", level="low", x=0.5, odd=0):
    for _ in range(elite):
        problem.evaluate(rng.permutation(problem.units))
"""
CONSTRAINED_SPACE = """
    space:
      x: {low: 0, high: 1, when: "level >= 'mid' and not (kind == 'b' or ants > 15)"}
      elite: {low: 1, high: "min(ants, 10)"}
      ants: {low: 1, high: 20}
      kind: [a, b, c]
      level: {choices: [low, mid, high], ordered: true}
    forbidden: ["kind == 'c' and ants < 10", x > 0.9]
    start: [{ants: 17, elite: 9, kind: c}, {level: high, x: 0.125}]
"""


def write_space(folder, text, sampler="tpe", runs=150):
    (folder / "mine.py").write_text(SEARCH)
    (folder / "plan.yaml").write_text(HEAD % (runs, sampler) + text)
    return folder / "plan.yaml"


@pytest.mark.parametrize(
    ("sampler", "runs"), [("tpe", 150), ("random", 150), pytest.param("grid", 990, marks=pytest.mark.slow)]
)
def test_every_sampler_keeps_the_spaces_constraints_and_tries_the_starting_settings_first(tmp_path, sampler, runs):
    path = write_space(tmp_path, CONSTRAINED_SPACE, sampler, runs)
    trials = sorted(tune_here(path, tmp_path / "out")[1], key=lambda trial: trial.number)
    settings = [trial.params for trial in trials]
    assert settings[1:3] == [
        settings[0] | {"ants": 17, "elite": 9, "kind": "c"},
        settings[0] | {"level": "high", "x": 0.125},
    ]
    assert len(settings) > 20
    for s in settings:
        assert 1 <= s["elite"] <= min(s["ants"], 10)
        assert s["kind"] != "c" or s["ants"] >= 10
        assert s["x"] <= 0.9
        assert s["x"] == 0.5 or (s["level"] != "low" and s["kind"] != "b" and s["ants"] <= 15)
    assert len({s["x"] for s in settings}) > 2


@pytest.mark.slow
def test_a_mostly_forbidden_space_is_still_sampled(tmp_path):
    space = "    space: {ants: {low: 1, high: 1000}, elite: {low: 1, high: 1000}, x: {low: 0, high: 1}}\n"
    path = write_space(tmp_path, space + "    forbidden: [ants < 990, elite > 10, x < 0.99]")
    settings = [trial.params for trial in tune_here(path, tmp_path / "out")[1]]
    assert len(settings) > 10
    assert all(s["ants"] >= 990 and s["elite"] <= 10 and s["x"] >= 0.99 for s in settings)
    (warning,) = planned(path).warnings
    assert re.search("mine .* only as tuned.*`ants < 990` is forbidden", warning)


@pytest.mark.parametrize("sampler", ["tpe", "random", "grid"])
def test_choices_such_as_1_and_true_stay_distinct(tmp_path, sampler):
    space = '    space: {odd: [0, false, 1, true, "1"], kind: {choices: [a, b], when: {odd: [true]}}}'
    trials = tune_here(write_space(tmp_path, space, sampler), tmp_path / "out")[1]
    tried = sorted(f"{trial.params['odd']!r} {trial.params['kind']}" for trial in trials)
    assert tried == ["'1' a", "0 a", "1 a", "False a", "True a", "True b"]


@pytest.mark.parametrize(
    "text", [CONSTRAINED_SPACE, '    space: {odd: {choices: [0, false, 1, true, "1"], default: true}}']
)
def test_the_resolved_campaign_has_the_same_space(tmp_path, text):
    path, out = write_space(tmp_path, text), tmp_path / "out"
    out.mkdir()
    write_resolved(read_spec(path), planned(path), path, out)
    first, again = (planned(file).algorithms[0].record.model_dump() for file in (path, out / "campaign.yaml"))
    for key in ("space", "default", "forbidden", "start"):
        assert repr(first[key]) == repr(again[key])
    assert yaml.safe_load((out / "campaign.yaml").read_text())["format"] == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("space: {ants: {low: 1, high: 9, when: x > 0}, x: {low: 0, high: ants}}", "wait for each other, in a circle"),
        ("space: {ants: {low: 1, high: 9, when: ants > 2}}", "names ants itself"),
        ("space: {kind: [a, b]}\n    forbidden: [kind == 'a', kind == 'b']", "nothing in this space is allowed"),
        ("space: {ants: {low: 1, high: 3}, elite: {low: 7, high: ants}}", "nothing in this space is allowed"),
        ("space: {x: {low: 0, high: 1, when: antz > 2}}", "names 'antz', which is no parameter. Did you mean 'ants'"),
        ("space: {kind: [a, b], x: {low: 0, high: 1, when: kind == b}}", "Put a choice in quotes: 'b'"),
        ("space: {kind: [a, b], x: {low: 0, high: 1, when: kind == 'z'}}", "none of its choices: a, b"),
        ("space: {kind: [a, b], x: {low: 0, high: 1, when: kind > 'a'}}", "choices with `ordered: true`"),
        ("space: {odd: [0, 1], x: {low: 0, high: 1, when: odd == true}}", "compares odd with true"),
        ("space: {ants: {low: 1, high: 9}}\n    forbidden: [ants + 1]", "forbidden[0]: `ants + 1` needs true or false"),
        ("space: {ants: {low: 1, high: 9}}\n    start: [{ants: 10}]", "start[0]: ants is 10, but should be"),
        ("space: {ants: [1, 2]}\n    forbidden: [ants == 1]\n    start: [{ants: 1}]", "start[0]: may not run"),
        ("space: {odd: [0, 1]}\n    start: [{odd: true}]", "odd is true, but should be one of 0, 1"),
    ],
)
def test_a_mistake_in_a_space_is_reported_with_its_place(tmp_path, text, message):
    with pytest.raises(InputError, match=r"plan\.yaml: algorithms\.mine") as error:
        planned(write_space(tmp_path, f"    {text}"))
    assert message in str(error.value)
