"""The fields of a plant's day, in instance files, tables and line files."""

import json
import logging

import pytest
import yaml

import mmal
from mmal_core import InputError, Instance, evaluate, load_instance, solve
from mmal_core.readers.loading import load_with_table
from mmal_core.readers.plans.sequences import read_sequence
from mmal_core.simulation import simulate
from tests.plant import day_of, random_day

ORDERS = """\
order,model,Colour,Weld,option:roof,earliest,Latest position
A1,Van,7,12,x,,
A2,Van,12,12,x,3,
A3,Car,7,8,,,2
A4,Car,7,8,,-,
"""
LINE = {
    "cycle_time": 10,
    "rules": [{"name": "roof", "at_most": 1, "in_any": 2}],
    "batches": [{"of": "colour", "at_most": 2}],
}


def loaded(folder, table=ORDERS, line=LINE, yesterday=None, **options):
    (folder / "day.csv").write_text(table)
    (folder / "line.yaml").write_text(yaml.safe_dump(line))
    if yesterday:
        (previous := folder / "yesterday.csv").write_text(yesterday)
        options["previous"] = previous
    return load_instance(folder / "day.csv", line=folder / "line.yaml", **options)


@pytest.mark.parametrize("seed", range(8))
def test_every_field_survives_a_file(tmp_path, seed):
    day = random_day(seed, hard=0.9)
    (tmp_path / "day.json").write_text(day.model_dump_json(exclude_defaults=True))
    (tmp_path / "day.yaml").write_text(yaml.safe_dump(day.model_dump(mode="json", exclude_none=True)))
    assert load_instance(tmp_path / "day.json") == load_instance(tmp_path / "day.yaml") == day
    assert "from_" not in day.model_dump_json()


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"rules": [{"name": "R", "in_any": 3}]}, r"rules\[0\]: needs at_most, at_least, or both"),
        ({"rules": [{"name": "R", "at_least": 4, "in_any": 3}]}, "at_least, 4, is above in_any, 3"),
        ({"rules": [{"name": "R", "at_most": 1, "from": 3, "to": 2}]}, "from, 3, is after to, 2"),
        ({"rules": [{"name": "R", "at_most": 1, "form": 3}]}, r"rules\[0\].form: unknown key. Did you mean 'from'"),
        ({"rules": [{"name": "R", "at_most": 1, "to": 3, "hard": True}]}, r"a hard one needs models\[\].options"),
        ({"batches": [{"of": "colour", "at_most": 2, "at_least": 3}]}, r"batches\[0\]: at_least, 3, is above at_most"),
        (
            {"batches": [{"of": "color", "at_most": 2}]},
            r"batches\[0\]: it needs .*attributes.color. Did you mean 'colour'",
        ),
        ({"previous": ["A", "Z"]}, r"previous\[1\]: there is no model 'Z'"),
        ({"launched": ["A", "A"]}, "launched: has 2 of 'A', but its demand, which includes them, is 1"),
    ],
)
def test_a_wrong_field_is_named(tmp_path, fields, message):
    (tmp_path / "day.json").write_text(
        json.dumps({"models": [{"name": "A", "demand": 1, "attributes": {"colour": 3}}]} | fields)
    )
    with pytest.raises(InputError, match=message):
        load_instance(tmp_path / "day.json")


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        ("changes:color", "cannot compute changes:color: it needs models.*Did you mean 'colour'"),
        ("rule_excess:hihg", "it needs rules.*group with the value 'hihg'. Did you mean 'high'"),
        ("setups:colour", "setups takes no argument"),
        ("changes:", "write it as changes:ATTRIBUTE"),
    ],
)
def test_a_wrong_argument_is_named(objective, message):
    with pytest.raises(InputError, match=message):
        solve(day_of("A 1 red 1", rules=[{"name": "R", "at_most": 1, "in_any": 2, "group": "high"}]), objective)


def test_a_named_column_is_an_attribute_even_if_it_holds_numbers(tmp_path):
    day = loaded(tmp_path)
    assert [station.name for station in day.stations] == ["Weld"]
    assert [(m.name, m.attributes, m.earliest, m.latest) for m in day.models] == [
        ("A1", {"colour": "7", "model": "Van"}, None, None),
        ("A2", {"colour": "12", "model": "Van"}, 3, None),
        ("A3", {"colour": "7", "model": "Car"}, None, 2),
        ("A4", {"colour": "7", "model": "Car"}, None, None),
    ]


def test_orders_that_stand_apart_still_count_as_their_models(tmp_path):
    line, goals = (
        {"setup_costs": [[0, 5], [3, 1]]},
        ["setups", "setup_cost", "usage_variation", "rate_variation", "workload"],
    )
    plain = loaded(tmp_path, "model,Weld\nVan,12\nVan,12\nCar,8\nCar,8\n", line)
    apart = loaded(tmp_path, line=line, attributes="colour")
    assert evaluate(apart, ["A1", "A3", "A4", "A2"], goals) == evaluate(plain, ["Van", "Car", "Car", "Van"], goals)


def test_an_objective_names_its_column(tmp_path):
    (day := tmp_path / "day.csv").write_text("order,model,trim\nA1,Van,cloth\nA2,Car,wool\nA3,Van,wool\n")
    assert evaluate(day, ["A1", "A2", "A3"], ["changes:trim", "changes:model"]) == {
        "changes:trim": 1,
        "changes:model": 2,
    }
    assert load_instance(day).models[0].attributes is None
    with pytest.raises(
        InputError, match=r"row 1: no column 'trims', which an objective or a batch names. Did you mean 'trim'"
    ):
        solve(day, "changes:trims")


def test_without_orders_a_name_takes_what_tells_the_rows_apart(tmp_path):
    loaded(tmp_path, "model,demand,colour,latest\nVan,2,red,\nVan,1,blue,\nVan,1,red,2\n", {"batches": LINE["batches"]})
    day, table = load_with_table(tmp_path / "day.csv", tmp_path / "line.yaml", launched=1)
    assert [model.name for model in day.models] == ["Van red", "Van blue", "Van red latest 2"]
    assert (day.objectives, day.launched) == (("changes:colour",), ("Van red", "Van red"))
    (plan := tmp_path / "plan.csv").write_text(
        "position,model,colour,latest\n1,Van,red,2\n2,Van,blue,\n3,Van,red,\n4,Van,red,\n"
    )
    assert read_sequence(plan, day, table, None) == ["Van red latest 2", "Van blue", "Van red", "Van red"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Van,12,", "Van,,", r"row 3, column C \('Colour'\): is empty"),
        ("x,3,", "x,0,", r"row 3, column F \('earliest'\): 0 is no position"),
        (",,2\n", ",,about 2\n", "row 4, column G .*'about 2' is not a number"),
        (",,2\n", ",,2.5\n", "row 4, column G .*is not a whole number"),
        (",,-,\n", ",,soon,\n", "row 5, column F .*'soon' is not a number"),
    ],
)
def test_a_wrong_cell_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, ORDERS.replace(old, new))


@pytest.mark.parametrize("cell", ["2026-12-24", "24.12.", "24 Dec", "Dec 24 2026", "14:30", "KW 52", "soon"])
def test_dates_under_latest_are_carried_along_with_a_warning(tmp_path, caplog, cell):
    with caplog.at_level(logging.WARNING):
        day = loaded(tmp_path, f"model,qty,latest\nVan,1,{cell}\n", {})
    assert day.models[0].latest is None
    assert "column C ('latest'): holds no positions" in caplog.text


def test_yesterdays_plan_brings_its_own_data(tmp_path):
    yesterday = (
        "position;ORDER;Model;option:roof;weld;colour;rules broken\n1;Z1;Bus;;11;7;\n2;Z2;Van;x;13,5;12;roof (1 in 2)\n"
    )
    goals = ["delay", "rule_excess", "changes:colour", "setups"]
    day, order = loaded(tmp_path, yesterday=yesterday), ["A1", "A3", "A2", "A4"]
    assert (day.size, len(day.previous)) == (4, 2)
    assert list(evaluate(day, order, goals).values()) == [6.5 + 4.5 + 6.5 + 4.5, 1, 3, 3]
    assert list(evaluate(loaded(tmp_path), order, goals).values()) == [2 + 0 + 2 + 0, 0, 2, 4]


def test_names_suffice_for_models_that_are_known(tmp_path):
    table = "model,demand,Weld\nVan,1,12\nCar,0,8\n"
    assert loaded(tmp_path, table, {}, "model\nCar\nVan\n").previous == ("Car", "Van")
    assert loaded(tmp_path, table, {"previous": ["Car"], "launched": ["Van"]}).previous == ("Car",)
    with pytest.raises(
        InputError, match=r"yesterday.csv: row 2, column A .*'Bus' needs its own data, but the file lacks Weld"
    ):
        loaded(tmp_path, table, {}, "model\nBus\n")
    (tmp_path / "plan.json").write_text(json.dumps(solve("level/M1-A").to_dict()))
    assert (
        load_instance("level/M1-A", previous=tmp_path / "plan.json").previous
        == solve("level/M1-A").solutions[0].sequence
    )


def test_todays_orders_as_yesterdays_draw_a_warning(tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        loaded(tmp_path, yesterday=ORDERS)
    assert "has orders that are also today's: A1, A2, A3, A4. If they are launched, use --launched" in caplog.text


def test_launched_counts_a_tables_rows(tmp_path):
    assert (loaded(tmp_path, launched=2).launched, loaded(tmp_path, launched=0).launched) == (("A1", "A2"), ())
    for count, message in (
        (5, "has 4 rows, so 5 cannot be launched"),
        (-1, "launched: should be greater than or equal"),
    ):
        with pytest.raises(InputError, match=message):
            loaded(tmp_path, launched=count)
    with pytest.raises(InputError, match="has no rows for --launched to count"):
        load_instance("level/M1-A", launched=1)


def test_evaluate_marks_an_invalid_sequence_and_breaches_says_where(tmp_path):
    day = loaded(tmp_path, launched=1)
    assert evaluate(day, ["A1", "A3", "A2", "A4"], "setups") == {"setups": 4}
    assert evaluate(day, ["A2", "A1", "A3", "A4"], "setups") == {"setups": 2, "hard_breaches": 4}
    assert [(b.rule, b.hard, b.first, b.last, b.excess) for b in mmal.breaches(day, ["A2", "A1", "A3", "A4"])] == [
        ("batches of colour", True, 2, 4, 1),
        ("due position of A2", True, 1, 1, 2),
        ("due position of A3", True, 3, 3, 1),
        ("launched", True, 1, 1, 1),
        ("roof", False, 1, 2, 1),
    ]


def test_an_objective_of_ones_own_gets_the_new_fields(tmp_path):
    def mine(sequence, colour, previous, latest, earliest, at_most):
        return 1000.0 * colour[sequence[0]] + 100 * len(previous) + 10 * latest[2] + earliest[1] + at_most[0] / 2

    assert (
        evaluate(loaded(tmp_path, line=LINE | {"previous": ["A1"]}), ["A2", "A3", "A1", "A4"], mine)["mine"] == 1112.5
    )


def test_a_simulation_begins_with_yesterdays_lateness():
    model = {"name": "A", "demand": 1, "times": [12], "variances": [0]}
    day = Instance(cycle_time=10, stations=[{"name": "S", "length": 15}], models=[model], previous=["A", "A"])
    spread = simulate(day, day.units, 3)["utility_work"]
    assert spread.planned == spread.mean == 6
