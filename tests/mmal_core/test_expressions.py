"""Conditions and bounds. tests/system/test_irace.py holds those in R's syntax against R."""

import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmal_core import InputError
from mmal_core.common.expression import Expression
from mmal_core.common.r_values import r_text, without_exponent
from mmal_core.common.values import as_text, same

VALUES = {"n": 3, "x": 0.5, "kind": "b", "level": "mid", "on": True, "odd name": 1, "none": None}
ORDERS = {"level": ("low", "mid", "high")}


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("n > 2 and x <= 0.5", True),
        ("n > 3 or kind == 'a'", False),
        ("not n > 3", True),
        ("n == 3 or n == 4 and x > 1", True),
        ("(n == 3 or n == 4) and x > 1", False),
        ("kind in ['a', \"b\"]", True),
        ("kind not in ['a', 'b']", False),
        ("level > 'low' and level < 'high'", True),
        ("on", True),
        ("on == 1", False),
        ("`odd name` == true", False),
        ("`odd name` in ['1', true]", False),
        ("`odd name` == 1.0", True),
        ("none == null", True),
        ("-2 ^ 2 == -4 and 2 * n - 1 == 5 and 7 % n == 1", True),
        ("min(n, 10, 2) + round(x * 5) + floor(x) + ceiling(x) == 5", True),
        ("n / 0 > 1", False),
        ("absent == 1", False),
        ("not absent == 1", False),
        ("absent not in [1]", False),
        ("absent == 1 or n == 3", True),
        ("not (absent == 1 and n == 4)", True),
    ],
)
def test_conditions_of_campaign_files(text, holds):
    assert pickle.loads(pickle.dumps(Expression(text))).holds(VALUES, ORDERS) is holds


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("search %in% c(1, 2)", True),
        ("search != 0 && search == '2'", True),
        ("search < 10", False),  # as text
        ("as.numeric(search) < 10", True),
        ("n %in% 1:3 & n %% 2 == 1", True),
        ("!n == 4", True),
        ("absent != 1", False),
        ("!(absent %in% c(1))", True),
        ("is.na(absent)", True),
    ],
)
def test_conditions_of_scenarios(text, holds):
    assert Expression(text, "r").holds({"search": "2", "n": 3}, {}) is holds


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n = 3", "Compare with =="),
        ("1 < n < 5", "two comparisons in a row"),
        ("n >", "ends where a name or a value should follow"),
        ("__import__('os').system('true')", "where an operator should follow"),
        ("system('true')", "calls system(), which mmal does not compute"),
        ("abs(1, 2)", "gives abs() 2 values"),
        ("(" * 5000 + "n" + ")" * 5000, "nested more than"),
        ("n" + " + n" * 5000, "nested more than"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_no_expression(text, message):
    with pytest.raises(InputError) as error:
        Expression(text)
    assert message in str(error.value)


_PARTS = "n kind none 1e308 0 'a' ( ) [ ] , c( min( round( exp( ! - ^ / %% : == < & | in %in% NA Inf null"


@given(st.lists(st.sampled_from(_PARTS.split()), max_size=9), st.sampled_from(["plain", "r"]))
def test_any_text_is_refused_or_has_a_truth(parts, language):
    try:
        expression = Expression(" ".join(parts), language)
    except InputError:
        return
    assert expression.holds({"n": 3, "kind": "b"}, {}) in (True, False)


def test_five_choices_that_python_takes_for_three():
    choices = [0, False, 1, True, "1"]
    assert [[same(one, other) for other in choices].count(True) for one in choices] == [1] * 5
    assert [as_text(choice, choices) for choice in choices] == ["0", "false", "1", "true", '"1"']
    assert same([1, {"a": 2.0}], (1.0, {"a": 2}))
    assert not same([1], [True])


def test_numbers_as_r_writes_them():
    assert list(map(without_exponent, (1e-7, 1e5, 0.1 + 0.2, -0.0, 12))) == ["0.0000001", "100000", "0.3", "0", "12"]
    assert list(map(r_text, (0.0001, 0.001, 100000, 123456, True))) == ["1e-04", "0.001", "1e+05", "123456", "TRUE"]
