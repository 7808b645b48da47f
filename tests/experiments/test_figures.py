"""What the figures draw."""

from contextlib import closing

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from experiments.analysis.results import load_results
from experiments.report import fonts
from experiments.report.front_figures import front_plot
from experiments.report.page import Page
from experiments.report.style import Palette, panels
from mmal import open_campaign
from tuning.ledger.ledger import Ledger

NAME = "轿车 セダン 세단"


def test_so_many_runs_reach_every_point_of_an_attainment_surface(finished):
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


def write_font(path, letters):
    """Each letter is a triangle."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((450, 800))
    pen.lineTo((900, 0))
    pen.closePath()
    shape, names, builder = pen.glyph(), [".notdef", "triangle"], FontBuilder(1000)
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap(dict.fromkeys(map(ord, letters), "triangle"))
    builder.setupGlyf(dict.fromkeys(names, shape))
    builder.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": path.stem, "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The folder of all the machine's fonts."""
    (folder := tmp_path / "fonts").mkdir()
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: list(map(str, folder.iterdir())))
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    for remembered in (fonts._installed, fonts._families_for, fonts._warn_once):
        remembered.cache_clear()
    return folder


def named_figure():
    figure, (panel,) = panels()
    panel.set_yticks([0], [NAME])
    return figure


@pytest.mark.filterwarnings("error:Glyph")
def test_installed_fonts_give_the_letters_that_are_missing(installed, tmp_path):
    write_font(installed / "Han.ttf", "轿车セダン")
    write_font(installed / "Hangul.ttf", "세단")
    (installed / "broken.ttf").write_text("no font")
    with pytest.raises(UserWarning, match="missing from font"):
        named_figure().savefig(tmp_path / "boxes.png")
    figure = named_figure()
    assert fonts.fit_fonts(figure)
    for kind in ("png", "pdf"):
        figure.savefig(tmp_path / f"letters.{kind}")


def test_without_such_a_font_it_is_said_once(installed, tmp_path, caplog):
    page = Page(tmp_path, "title", "subtitle")
    for name in ("one", "two"):
        page.figure(name, "caption", named_figure())
    assert page.write().read_text().count("No installed font") == caplog.text.count("No installed font") == 1
