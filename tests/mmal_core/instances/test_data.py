"""An instance's `data`, from documents, tables and Python."""

import numpy as np
import pytest

from mmal_core import InputError, Instance, load_instance
from mmal_core.user_code.objectives.fields import field_value

MODELS = "models: [{name: A, demand: 1}, {name: B, demand: 2}]\n"


def load(tmp_path, name, text, **options):
    (tmp_path / name).write_text(text)
    return load_instance(tmp_path / name, **options)


def test_numbers_keep_their_kind_and_survive_storing(tmp_path):
    instance = load(tmp_path, "day.yaml", MODELS + "data: {z: -2, heat: [1, 2.0], grid: [[1, 0], [true, 3]], e: 1e3}")
    assert instance.data == {"e": 1000.0, "grid": ((1, 0), (1, 3)), "heat": (1, 2.0), "z": -2}
    stored = Instance.model_validate_json(instance.model_dump_json(exclude_defaults=True))
    for each in (instance, stored):
        assert [np.asarray(field_value(each, name)).dtype.kind for name in each.data] == list("fifi")
    assert Instance(models=instance.models, data={"grid": np.eye(2, dtype=int)}).data == {"grid": ((1, 0), (0, 1))}


def test_an_instance_without_it_is_stored_and_hashed_as_before(tmp_path):
    empty, none = load(tmp_path, "day.yaml", MODELS + "data: {}"), load(tmp_path, "day.yaml", MODELS)
    assert hash(empty) == hash(none)
    assert "data" not in empty.model_dump_json(exclude_defaults=True)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("[1, 2]", "data: should be a map"),
        ("{heat: [1, hot]}", r"data: heat\[1\]: should be a number.*'hot'"),
        ("{heat: nan}", "data: heat: should be a number"),
        ("{heat: [1, null]}", r"heat\[1\]: should be a number"),
        ("{grid: [[1, 2], [3]]}", r"grid\[1\]: is a list of 1, but grid\[0\] is a list of 2"),
    ],
)
def test_wrong_data_names_its_place(tmp_path, data, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, "day.yaml", f"{MODELS}data: {data}")


def test_a_column_gives_a_number_for_each_model_beside_the_lines_data(tmp_path):
    (line := tmp_path / "line" / "line.yaml").parent.mkdir()
    line.write_text("data: {limit: 4}\nobjectives: {'wear.py:wear': 2, delay: 1}")
    table = "model;demand;Weld;DATA: heat;data:kind\nA;2;9;-1,5;1,0\nB;1;8;2;0\n"
    instance = load(tmp_path, "day.csv", table, line=line)
    assert instance.data == {"heat": (-1.5, 2.0), "kind": (1, 0), "limit": 4}
    assert type(instance.data["kind"][0]) is int
    assert instance.models[0].times == (9,)
    assert instance.objectives == {f"{line.parent}/wear.py:wear": 2, "delay": 1}
    with pytest.raises(InputError, match=r"the line file has data\.limit too"):
        load(tmp_path, "day.csv", table.replace("kind", "limit"), line=line)
    with pytest.raises(InputError, match=r"row 3.*data:kind.*is empty"):
        load(tmp_path, "day.csv", table.replace("2;0", "2;"))


def test_orders_that_differ_only_in_their_data_are_different_models(tmp_path):
    table = "order,model,data:heat\nx,A,1\ny,B,2\nz,A,{}\n"
    assert load(tmp_path, "day.csv", table.format(1)).data == {"heat": (1, 2)}
    assert load(tmp_path, "day.csv", table.format(3)).data == {"heat": (1, 2, 3)}
