"""Fonts for letters that the figures' default font lacks."""

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

from experiments.report import fonts
from experiments.report.charts import Chart, layer, panel
from experiments.report.page import Page
from experiments.report.static_figures import panels

NAME = "轿车 セダン 세단"


def write_font(path, letters):
    """Write a font in which each of these letters is a triangle."""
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
    """Return an empty folder that stands for all the machine's fonts."""
    (folder := tmp_path / "fonts").mkdir()
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: list(map(str, folder.iterdir())))
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    for remembered in (fonts._installed_fonts, fonts._families_for, fonts._warn_once):
        remembered.cache_clear()
    return folder


def named_figure():
    figure, (axes,) = panels()
    axes.set_yticks([0], [NAME])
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


@pytest.mark.parametrize("figure", [named_figure, lambda: Chart([panel(layer("point", [{}]), title=NAME)])])
def test_letters_that_no_font_has_are_reported_once(installed, tmp_path, caplog, figure):
    page = Page(tmp_path, "title", "subtitle")
    for name in ("one", "two"):
        page.figure(name, "caption", figure())
    assert page.write().read_text().count("No installed font") == caplog.text.count("No installed font") == 1
