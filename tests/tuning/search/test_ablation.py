from contextlib import suppress

import numpy as np

from mmal_core.common.space import Dimension, Space, among, between
from tuning.search.ablation import ablation, ablation_point, max_ablation_settings

SPACE = Space(
    {
        "a": between(0, 9),
        "b": between(0, 9),
        "mode": among("off", "on"),
        "inner": Dimension(0, 9, when={"mode": ("on",)}),
        "same": between(0, 9),
    }
)
DEFAULT = {"a": 0, "b": 0, "mode": "off", "inner": 0, "same": 1, "outside": 5}
TUNED = DEFAULT | {"a": 1, "b": 1, "mode": "on", "inner": 1}


def requests(cost, tuned=TUNED):
    steps = ablation(SPACE, DEFAULT, tuned)
    asked = [next(steps)]
    with suppress(StopIteration):
        while True:
            costs = [cost(DEFAULT | ablation_point(changed, SPACE, DEFAULT, tuned)) for changed in asked[-1]]
            asked.append(steps.send(np.array(costs, dtype=float).reshape(len(costs), -1, 1)))
    return asked


def test_the_best_change_goes_first_and_a_parameter_waits_for_its_condition():
    asked = requests(lambda s: -s["a"] - 3 * s["b"] - 2 * (s["mode"] == "on") - 100 * s["inner"])
    assert asked[:2] == [[()], [("a",), ("b",), ("mode",)]]
    assert asked[-1] == [("b", "mode", "inner", "a")]
    assert DEFAULT | ablation_point(*asked[-1], SPACE, DEFAULT, TUNED) == TUNED
    assert sum(map(len, asked)) <= max_ablation_settings(SPACE)


def test_one_large_instance_does_not_decide_and_a_failure_goes_last():
    assert requests(lambda s: [-1000 * s["a"], -s["b"], -s["b"]])[-1][0][:2] == ("b", "a")
    assert requests(lambda s: np.inf if s["a"] else s["b"])[-1][0][-1] == "a"


def test_a_tuned_setting_that_is_the_default_has_no_steps():
    assert requests(lambda _: 0, DEFAULT) == [[()]]
