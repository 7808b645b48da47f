"""JSON, YAML and CSPLib files."""

import json

import pytest

from mmal_core import InputError, evaluate, load_instance
from mmal_core.common.budget import Budget
from mmal_core.common.validation import validate_input
from mmal_core.readers.documents import parse_yaml

NAMES = ["007", "NO", "1e3", "Größe"]
TEXTS = {
    "yaml": "models:\n" + "".join(f"  - {{name: {name}, demand: 6.0}}\n" for name in NAMES),
    "json": json.dumps({"models": [{"name": name, "demand": 6} for name in NAMES]}, ensure_ascii=False, indent=1),
    "txt": "% Größe\n4 2 2\n1 1\n2 3\n0 3 1 0\n1 1 0 1\n",
}


def load(tmp_path, text, suffix="yaml", encoding="utf-8"):
    (path := tmp_path / f"day.{suffix}").write_bytes(text.encode(encoding))
    return load_instance(path)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("suffix", TEXTS)
def test_encodings_and_line_ends(tmp_path, suffix, encoding, end):
    assert load(tmp_path, TEXTS[suffix].replace("\n", end), suffix, encoding) == load(tmp_path, TEXTS[suffix], suffix)


def test_names_stay_as_typed(tmp_path):
    assert [(model.name, model.demand) for model in load(tmp_path, TEXTS["yaml"]).models] == [
        (name, 6) for name in NAMES
    ]


def test_csplib(tmp_path):
    assert evaluate(load(tmp_path, TEXTS["txt"], "txt"), "0001") == {"rule_violations": 2}


def test_a_budget_in_exponent_form():
    assert validate_input(Budget, parse_yaml("evaluations: 1e6", ""), "").evaluations == 1_000_000


def test_aliases_and_merges():
    assert parse_yaml("a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}", "")["b"] == {"p": "1", "q": "3"}


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(9)
)


@pytest.mark.parametrize(
    ("suffix", "text", "message"),
    [
        ("yaml", "models: [{name: A, demnad: 1}]", "models[0].demnad: unknown key. Did you mean 'demand'?"),
        ("yaml", "models: [{name: A, demand: -1}]", "models[0].demand: should be greater than or equal to 0"),
        ("yaml", "models: [{name: A, demand: 1.5}]", "models[0].demand: should be a valid integer"),
        ("json", '{"models": [{"name": "A", "demand": true}]}', "models[0].demand: should be a number"),
        ("json", '{"models": [{"name": "A", "demand": 1, "times": [NaN]}]}', "models[0].times[0]: should be"),
        ("yaml", "models: [{name: A, demand: 1}, {name: A, demand: 1}]", "the name 'A' is used twice"),
        ("yaml", "models: [{name: A, demand: 0}]", "the total demand is 0"),
        ("yaml", "models: [{name: A, demand: 1e12}]", "less than or equal to 100000"),
        ("yaml", "models: [{name: A, demand: 1, times: [1]}, {name: B, demand: 1, times: [1, 2]}]", "models[1].times"),
        ("yaml", "cycle_time: 1\ncycle_time: 2", "line 2, column 1: the key 'cycle_time' is given twice"),
        ("json", '{"name": "a", "name": "b"}', "the key 'name' of 'a' is given twice"),
        ("json", '{"models": [}', "line 1, column 13"),
        ("yaml", "models: !!python/object:os.system x", "tags such as"),
        ("yaml", "[" * 500 + "]" * 500, "limit of 20 levels"),
        ("json", "[" * 200_000, "limit of 20 levels"),
        ("yaml", BOMB, "beyond the limits"),
        ("yaml", " \n", "is empty"),
        ("txt", "4 2 1\n1 1\n2 3\n0 3 1 0\n", "line 1: announces 4 cars, but the classes have 3"),
        ("txt", "4 2 1\n1 1\n2\n", "line 3: has 1 numbers, but needs 2"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_named_with_its_place(tmp_path, suffix, text, message):
    with pytest.raises(InputError) as error:
        load(tmp_path, text, suffix)
    assert f"day.{suffix}" in str(error.value)
    assert message in str(error.value)


def test_a_mistyped_bundled_name():
    with pytest.raises(InputError, match="Did you mean 'level/M3-A'"):
        load_instance("level/m3-a")
