"""The objectives and the hard rules of a plant's day, against their definitions."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mmal_core import Instance, evaluate
from mmal_core.instances.generation import Recipe, generate
from mmal_core.instances.plant import fixed_units, without_launched
from mmal_core.problems.moves import REVERSE, ROTATE, SWAP, Move, apply
from mmal_core.problems.objectives.launched import after_launched
from mmal_core.problems.objectives.scorer import build_scorer, keep_move, score_move, score_sequence
from mmal_core.problems.problem import Problem
from mmal_core.results.breaches import find_breaches
from tests import reference
from tests.plant import day_of, random_day

SHAPES = {"short": (5, 5, 4, 4), "long windows": (6, 25, 45, 3), "many rules": (8, 8, 9, 30)}
SEEDS = st.integers(0, 2**32)
EXAMPLES = settings(max_examples=60, deadline=None, derandomize=True, database=None)


@numba.njit
def try_and_keep(scorer, move, keep):
    score_move(scorer, move)
    if keep:
        keep_move(scorer, move)


@pytest.mark.parametrize("shape", SHAPES)
@EXAMPLES
@given(seed=SEEDS)
def test_kernels_agree_with_the_definitions(shape, seed):
    day = random_day(seed, *SHAPES[shape])
    sequence = np.random.default_rng(seed).permutation(day.units)
    expected = reference.values(day, sequence)
    problem = Problem(day, list(expected))
    assert problem.values(sequence) == pytest.approx(list(expected.values()), rel=1e-9, abs=1e-6)
    found = find_breaches(day, sequence)
    assert problem.violation(sequence) == reference.violation(day, sequence) == sum(b.excess for b in found if b.hard)
    rule_breaches = [violation for violation in found if violation.rule.startswith("R")]
    assert sum(violation.excess for violation in rule_breaches) == expected["rule_excess"]
    assert sum(violation.count for violation in rule_breaches) == expected["rule_violations"]
    assert all(1 <= violation.first <= violation.last <= day.size for violation in found)


def assert_moves_agree(day, names, seed, moves):
    problem, rest, fixed, rng = (
        Problem(day, names),
        without_launched(day),
        fixed_units(day),
        np.random.default_rng(seed),
    )
    terms = [after_launched(fixed, day.size, term) for term in problem.terms + problem.hard_terms]
    incremental, full = (
        build_scorer(terms, [1] * len(terms), moves=True),
        build_scorer(terms, [1] * len(terms), moves=False),
    )
    move = Move(sequence=rng.permutation(rest.units))
    score_sequence(incremental, move.sequence, True)
    values = incremental.values.copy()
    for _ in range(moves):
        move.first = rng.integers(rest.size)
        move.last = rng.integers(move.first, min(rest.size, move.first + rng.choice([4, rest.size])))
        move.kind = rng.choice([SWAP, REVERSE, ROTATE]) if move.first < move.last else SWAP
        move.shift = rng.choice([1, move.last - move.first, rng.integers(1, max(2, move.last - move.first + 1))])
        moved, keep = move.sequence.copy(), bool(rng.integers(2))
        apply(move, moved)
        try_and_keep(incremental, move, keep)
        score_sequence(full, moved, False)
        assert np.allclose(values + incremental.values, full.values, rtol=1e-9, atol=1e-6)
        if keep:
            move.sequence[:], values = moved, full.values.copy()
    last = np.r_[fixed, move.sequence]
    assert values[: len(names)] == pytest.approx(problem.values(last), rel=1e-9, abs=1e-6)
    assert values[len(names) :].sum() == reference.violation(day, last)


@pytest.mark.parametrize("shape", SHAPES)
@EXAMPLES
@given(seed=SEEDS)
def test_a_move_changes_every_term_as_a_full_evaluation_does(shape, seed):
    day = random_day(seed, *SHAPES[shape])
    assert_moves_agree(day, list(reference.values(day, day.units)), seed, 80)


@pytest.mark.parametrize("seed", range(1, 9))
def test_values_and_moves_agree_with_the_definitions_on_a_generated_day(seed):
    day = generate(Recipe(family="plant", units=300, seed=seed))
    expected = reference.counts(day, day.units)
    assert Problem(day, list(expected)).values(day.units) == list(expected.values())
    assert_moves_agree(day, list(expected), seed, 600)


@pytest.mark.parametrize(
    ("at_most", "in_any"), [(1, 310), (16, 500), (17, 40), (2, 4000), (1, 8000), (1, 9000), (0, 3)]
)
def test_rules_at_the_limits_of_the_simd_lanes_are_counted_exactly(at_most, in_any):
    rules = [{"name": "R", "at_most": at_most, "in_any": in_any}]
    day = day_of("A 60 red 1, B 30 red 0", rules=rules, open_end=True, previous=["A", "A", "B"] * 3000)
    has = np.r_[[1, 1, 0] * 3000, day.units == 0, np.zeros(in_any)]
    counts = np.convolve(has, np.ones(in_any))[9000 : 9000 + 89 + in_any]
    assert Problem(day, "rule_excess").values(day.units) == [(counts - at_most).clip(0).sum()]
    assert_moves_agree(day, ["rule_excess"], 1, 200)


ROOF = {"name": "roof", "at_most": 1, "in_any": 3}


@pytest.mark.parametrize(
    ("rule", "fields", "excess"),
    [
        (ROOF, {}, 2),  # SSP and PSS
        (ROOF, {"previous": ["S"]}, 4),  # and SSS
        (ROOF, {"previous": ["S", "S"]}, 6),
        (ROOF, {"open_end": True}, 3),  # and SS, and then nothing
        (ROOF | {"from": 1}, {"previous": ["S", "S"]}, 2),
        (ROOF | {"from": 2, "to": 5}, {}, 0),
        (ROOF | {"to": 6}, {"open_end": True}, 2),
        ({"name": "roof", "at_least": 1, "in_any": 2}, {}, 1),  # PP
        ({"name": "roof", "at_least": 1, "in_any": 2}, {"previous": ["P"], "open_end": True}, 1),
        ({"name": "roof", "at_most": 1, "to": 5}, {"previous": ["S"]}, 2),
        ({"name": "roof", "at_least": 3, "from": 3, "to": 5}, {}, 2),
    ],
)
def test_the_excess_of_a_rule_is_that_worked_by_hand(rule, fields, excess):
    assert evaluate(day_of("S 4 red 1, P 2 red 0", rules=[rule], **fields), "SSPPSS", "rule_excess") == {
        "rule_excess": excess
    }


@pytest.mark.parametrize(("previous", "changes", "setups", "delay"), [("", 1, 3, 4), ("A", 1, 2, 8), ("AAC", 2, 3, 4)])
def test_only_the_days_positions_cost_anything(previous, changes, setups, delay):
    colours, times = {"A": "red", "B": "red", "C": "blue"}, {"A": 12, "B": 10, "C": 5}
    models = [{"name": n, "demand": 1, "times": [times[n]], "attributes": {"colour": colours[n]}} for n in "ABC"]
    day = Instance(models=models, cycle_time=10, previous=list(previous))
    assert list(evaluate(day, "ABC", ["changes:colour", "setups", "delay"]).values()) == [changes, setups, delay]
