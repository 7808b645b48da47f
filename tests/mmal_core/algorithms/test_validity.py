"""Proofs that a day has no valid sequence, and the search for a first valid one."""

import pickle

import pytest

from mmal_core import NoValidPlan, solve
from mmal_core.algorithms.validity import initial_sequence
from mmal_core.algorithms.validity.counting import find_conflicts
from tests.plant import assert_valid, day_of, tiny_days


@pytest.mark.slow
def test_counting_never_refuses_a_possible_day():
    assert [find_conflicts(day) for day in tiny_days(150, hard=0.6)] == [[]] * 150


def test_every_small_impossible_day_is_proven_so(monkeypatch):
    monkeypatch.setattr(initial_sequence, "_FIRST_MOVES", 1000)
    days = tiny_days(150, possible=False)
    for day in days:
        with pytest.raises(NoValidPlan, match="impossible") as error:
            solve(day, "setups", evaluations=100)
        assert error.value.proven
        assert error.value.conflict
    assert {bool(find_conflicts(day)) for day in days} == {True, False}  # so both kinds of proof were needed


def test_the_solver_finds_a_valid_sequence_where_annealing_has_not(monkeypatch):
    monkeypatch.setattr(initial_sequence.Repair, "anneal", lambda *_: False)
    for day in tiny_days(60, hard=0.6):
        assert_valid(day, solve(day, "setups", evaluations=1))


def test_annealing_finds_a_valid_sequence_without_the_solver(monkeypatch):
    monkeypatch.setattr(initial_sequence, "_solve_with_highs", lambda _: None)
    for day in tiny_days(60, hard=0.6):
        assert_valid(day, solve(day, "setups", evaluations=1))


ROOF = {"name": "roof", "at_most": 1, "in_any": 3, "hard": True}
HOOK = {"name": "hook", "at_most": 1, "in_any": 2, "hard": True}
SOFT = {"name": "soft", "at_most": 1, "in_any": 9}


@pytest.mark.parametrize(
    ("orders", "fields", "conflict", "reason"),
    [
        ("S 4 red 1, P 5 red 0", {"rules": [ROOF]}, "roof", "has room for 3 units with the option, but there are 4"),
        ("S 3 red 1, P 4 red 0", {"rules": [ROOF], "previous": ["S"]}, "roof", "has room for 2 units"),
        ("S 2 red 1, P 9 red 0", {"rules": [ROOF], "launched": "SPS"}, "roof launched", "broken by position 3"),
        (
            "S 2 red 1, P 9 red 0",
            {"rules": [ROOF], "due": {"S": {"latest": 3}}},
            "roof S",
            "1 unit with the option up to position 3",
        ),
        (
            "S 1 red 1, P 9 red 0",
            {"rules": [ROOF | {"at_least": 1}]},
            "roof",
            "7 units without the option, but there are 9",
        ),
        (
            "A 2 red, B 2 red, C 5 red",
            {"due": {"A": {"latest": 3}, "B": {"latest": 3}}},
            "A B",
            "4 units must stand from 1 to 3",
        ),
        (
            "A 2 red, B 2 red, C 5 red",
            {"due": {"A": {"earliest": 7}, "B": {"earliest": 8}}},
            "A B",
            "4 units must stand from 7 to 9",
        ),
        (
            "A 1 red, B 2 red",
            {"due": {"A": {"earliest": 3, "latest": 2}}},
            "A",
            r"A \(earliest 3, latest 2\) has no position",
        ),
        ("A 1 red, B 3 red", {"due": {"A": {"latest": 2}}, "launched": "BB"}, "A", "after the 2 launched units"),
        (
            "A 7 red, B 1 blue",
            {"batches": [{"of": "colour", "at_most": 3}]},
            "batches of colour",
            "7 units of red need 3 batches",
        ),
        (
            "A 7 red, B 1 blue",
            {"batches": [{"of": "colour", "at_least": 2}]},
            "batches of colour",
            "made of the 1 unit of blue",
        ),
        (
            "X 1 red 1100, S 1 red 1000, H 2 red 0101, P 0 red 0000",
            {"rules": [ROOF, HOOK, SOFT, HOOK | {"name": "idle", "at_most": 2}], "due": {"S": {"latest": 4}}},
            "hook",
            "has room for 2 units with the option, but there are 3",
        ),
        (
            "S 2 red 100, H 2 red 011",
            {
                "rules": [
                    HOOK | {"name": "idle", "at_most": 2},
                    ROOF,
                    HOOK | {"name": "wide", "at_most": 2, "in_any": 3},
                ],
                "batches": [{"of": "model", "at_least": 2}],
                "due": {"S": {"latest": 4}},
            },
            "roof batches of model",
            r"no order keeps the hard rule roof \(.*\) together with the batches of model \(at least 2 in a row\)$",
        ),
    ],
)
def test_an_impossible_day_names_what_conflicts(orders, fields, conflict, reason):
    day = day_of(orders, **fields | {"launched": list(fields.get("launched", ""))})
    with pytest.raises(NoValidPlan, match=f"(?s)day: .*impossible:.*{reason}") as error:
        solve(day, "setups", evaluations=100)
    sent = pickle.loads(pickle.dumps(error.value))
    assert (sent.proven, " ".join(sent.conflict), str(sent)) == (True, conflict, str(error.value))


def test_without_a_proof_the_error_says_only_that_no_plan_was_found(monkeypatch):
    monkeypatch.setattr(initial_sequence, "_solve_with_highs", lambda _: None)
    day = day_of("S 2 red 1, P 2 red 0", rules=[ROOF], batches=[{"of": "model", "at_least": 2}])
    with pytest.raises(NoValidPlan, match=r"(?s)no valid plan.*roof \(hard: at most 1 in any 3\).* 1 time") as error:
        solve(day, "setups", seconds=0.2)
    assert (error.value.proven, error.value.conflict) == (False, ("roof",))
