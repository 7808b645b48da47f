"""The paper's model: a welding tool wears with the square of its heat, and cools between units."""

from pathlib import Path

import numpy as np

import mmal

SHARE_LEFT = np.loadtxt(Path(__file__).parent / "cooling.csv", delimiter=",", skiprows=1, usecols=1)
"""This is the share of a unit's heat that is left after one, two and more cycles."""


def wear_between(sequence, first, end, heat, limit):
    total = 0.0
    for position in range(first, min(end, len(sequence))):
        level = heat[sequence[position]]
        for age in range(min(position, len(SHARE_LEFT))):
            level += SHARE_LEFT[age] * heat[sequence[position - 1 - age]]
        total += max(0.0, level - limit) ** 2
    return total


def wear(sequence, heat, limit):
    return wear_between(sequence, 0, len(sequence), heat, limit)


@mmal.change_of(wear)
def wear_change(sequence, moved, first, last, heat, limit):
    """Return the change in wear, which affects only the moved units and those that still feel their heat."""
    end = last + 1 + len(SHARE_LEFT)
    return wear_between(moved, first, end, heat, limit) - wear_between(sequence, first, end, heat, limit)
