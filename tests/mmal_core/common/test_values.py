from mmal_core.common.values import format_value, same_value


def test_booleans_numbers_and_text_are_different_values():
    choices = [0, False, 1, True, "1"]
    assert [[same_value(one, other) for other in choices].count(True) for one in choices] == [1] * 5
    assert [format_value(choice, choices) for choice in choices] == ["0", "false", "1", "true", '"1"']
    assert same_value([1, {"a": 2.0}], (1.0, {"a": 2}))
    assert not same_value([1], [True])
