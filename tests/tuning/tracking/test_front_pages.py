"""The pages of fronts."""

import re

import pytest

from tuning.tracking.front_pages import Front, fronts_page, solutions_page

ODD = "<script>&"


def solutions(names, *points, sequence=("A", "B")):
    return [{"sequence": sequence, "objectives": dict(zip(names, point, strict=True))} for point in points]


def test_two_objectives_are_a_scatter_plot_above_a_row_for_each_sequence():
    page = solutions_page(solutions("xy", (1, 30), (2, 20), (5, 10)), pareto=True)
    assert 'd="M90 30h0M200 140h0M530 250h0"' in page
    assert "<tr><td>2<td>20<td>A B<tr>" in page


def test_more_objectives_are_parallel_coordinates():
    page = solutions_page(solutions("xyz", (1, 4, 7), (2, 3, 7)), pareto=True)
    assert 'd="M90 250 310 30 530 140M90 30 310 250 530 140"' in page


def test_a_single_sequence_has_no_picture_and_names_with_spaces_stay_apart():
    page = solutions_page(solutions("x", (1.5,), sequence=("big van", "car")), pareto=False)
    assert "<svg" not in page
    assert "<td>1.5<td>big van, car" in page


@pytest.mark.parametrize("names", [[ODD, "y"], [ODD, "y", "z"]])
def test_names_stay_text(names):
    points = [[1.0] * len(names)]
    for page in (
        solutions_page(solutions(names, *points, sequence=[ODD]), pareto=True),
        fronts_page([Front(ODD, names, points, [7], points, 1)]),
    ):
        assert re.findall(r"(?:<|&lt;)script", page) == ["&lt;script"] * 3
