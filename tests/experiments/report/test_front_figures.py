from contextlib import closing

import numpy as np

from experiments.analysis.results import load_results
from experiments.report.front_figures import front_plot
from experiments.report.style import Palette
from mmal import open_campaign
from tuning.ledger.ledger import Ledger


def test_each_point_of_an_attainment_surface_is_reached_by_its_number_of_runs(finished):
    with closing(Ledger(finished)) as ledger:
        results = load_results(ledger.edition(), finished)
        (panel,) = front_plot(results, ["M2-C"], ["random"], Palette(results.contestants, results.labels)).axes
    points = open_campaign(finished).solutions.query("algorithm == 'random' and instance == 'M2-C'")
    fronts = [front[["setups", "usage_variation"]].to_numpy() for _, front in points.groupby("seed")]

    def reaching(point):
        return sum((front <= point).all(axis=1).any() for front in fronts)

    assert not panel.collections
    assert not np.array_equal(*(line.get_xydata() for line in panel.lines[:2]))
    for line, runs in zip(panel.lines, (1, 2, 1), strict=False):
        corners = line.get_path().vertices
        for point in [*corners, *(corners[1:] + corners[:-1]) / 2]:
            assert reaching(point - 1e-6) < runs <= reaching(point + 1e-9)
