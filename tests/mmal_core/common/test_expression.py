"""Conditions and bounds. tests/system/test_irace.py checks those in R's syntax against R itself."""

import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmal_core import InputError
from mmal_core.common.expression import Expression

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
def test_plain_conditions_are_evaluated(text, holds):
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
def test_r_conditions_are_evaluated_by_the_rules_of_r(text, holds):
    assert Expression(text, "r").holds({"search": "2", "n": 3}, {}) is holds


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n = 3", "=="),
        ("1 < n < 5", "two comparisons"),
        ("n >", "ends where"),
        ("__import__('os').system('true')", "an operator"),
        ("system('true')", "calls system()"),
        ("abs(1, 2)", "abs() 2 values"),
        ("(" * 5000 + "n" + ")" * 5000, "nested"),
        ("n" + " + n" * 5000, "nested"),
    ],
    ids=lambda text: text[:20],
)
def test_an_invalid_expression_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError) as error:
        Expression(text)
    assert message in str(error.value)


_PARTS = "n kind none 1e308 0 'a' ( ) [ ] , c( min( round( exp( ! - ^ / %% : == < & | in %in% NA Inf null"


@given(st.lists(st.sampled_from(_PARTS.split()), max_size=9), st.sampled_from(["plain", "r"]))
def test_any_text_is_refused_or_evaluates_to_a_boolean(parts, language):
    try:
        expression = Expression(" ".join(parts), language)
    except InputError:
        return
    assert expression.holds({"n": 3, "kind": "b"}, {}) in (True, False)
