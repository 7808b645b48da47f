from mmal_core.common.r_values import format_decimal, r_as_character


def test_numbers_are_formatted_as_r_does():
    assert list(map(format_decimal, (1e-7, 1e5, 0.1 + 0.2, -0.0, 12))) == ["0.0000001", "100000", "0.3", "0", "12"]
    assert list(map(r_as_character, (0.0001, 0.001, 100000, 123456, True))) == [
        "1e-04",
        "0.001",
        "1e+05",
        "123456",
        "TRUE",
    ]
