import numpy as np
import pytest

from mmal_core.problems.moves import REVERSE, ROTATE, SWAP, Move, apply
from mmal_core.search.crossover import decode_keys, order_crossover, ppx
from mmal_core.search.neighbourhood import Neighbourhood, mutate, neighbourhood
from mmal_core.search.rng import seeded
from tests.support import random_instance


def units(letters):
    return np.array([ord(letter) - ord("A") for letter in letters], dtype=np.int32)


def to_skip():
    return np.zeros((2, 9), dtype=np.int32)


def test_ppx_gives_the_child_of_figure_5():
    child = units("AAAAAAA")
    ppx(units("ABACCBA"), units("BACBAAC"), units("ABBABBA"), child, to_skip())
    assert list(child) == list(units("ABCABAC"))


def test_one_point_crossover_repairs_the_head_in_the_order_of_its_parent():
    """In Albana et al., §3.1.3, the head lacks products 2 and 5, which go in as 2-5."""
    child = units("AAAAA")
    order_crossover(units("ABCDE"), units("EBDAC"), 2, 5, child, to_skip())
    assert list(child) == list(units("BEDAC"))


def test_random_keys_give_the_sequence_of_table_1():
    sequence, keys = units("AAAAAA"), np.array([0.0128, 0.563, 0.149, 0.387, 0.742, 0.281])
    decode_keys(keys, units("AABBBC"), sequence, np.zeros((2, 7), dtype=np.int32))
    assert list(sequence) == list(units("ABABCB"))


@pytest.mark.parametrize(
    ("kind", "shift", "expected"), [(SWAP, 0, "AECDBF"), (REVERSE, 0, "AEDCBF"), (ROTATE, 3, "AEBCDF")]
)
def test_a_move_gives_the_sequence_worked_by_hand(kind, shift, expected):
    sequence = units("ABCDEF")
    apply(Move(sequence=sequence, kind=kind, first=1, last=4, shift=shift), sequence)
    assert list(sequence) == list(units(expected))


@pytest.mark.parametrize("seed", range(100))
def test_every_operator_keeps_the_demand(seed):
    rng, base, counts = np.random.default_rng(seed), random_instance(seed, 6, 6).units, to_skip()
    size, mother, father = len(base), rng.permutation(base), rng.permutation(base)
    children = [np.full_like(base, -1) for _ in range(3)]
    ppx(mother, father, rng.integers(0, 2, size, dtype=np.int32), children[0], counts)
    order_crossover(mother, father, *sorted(rng.integers(0, size + 1, 2)), children[1], counts)
    decode_keys(rng.random(size), base, children[2], np.zeros((2, size + 1), dtype=np.int32))
    for moves in (neighbourhood("mixed", size), neighbourhood("insert", size, 0.1), Neighbourhood(span=size, near=0.5)):
        children.append(mother.copy())
        for step in range(10):
            mutate(seeded(10 * seed + step), moves, Move(sequence=base), children[-1])
    assert all(sorted(child) == list(base) for child in children)
    assert not counts.any()
