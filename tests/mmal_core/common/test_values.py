from mmal_core.common.values import as_text, same


def test_booleans_numbers_and_text_are_different_values():
    choices = [0, False, 1, True, "1"]
    assert [[same(one, other) for other in choices].count(True) for one in choices] == [1] * 5
    assert [as_text(choice, choices) for choice in choices] == ["0", "false", "1", "true", '"1"']
    assert same([1, {"a": 2.0}], (1.0, {"a": 2}))
    assert not same([1], [True])
