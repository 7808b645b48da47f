"""The report in a browser, as a reviewer uses it."""

import json

import pandas as pd
import pytest
from playwright.sync_api import expect

from experiments.report.page import Page
from mmal import open_campaign
from tests.cli import invoke
from tests.support import SMALL, rows_of, write_campaign

pytestmark = pytest.mark.slow
TEXT_HEIGHTS = """() => [...document.querySelectorAll('.chart text')].filter(text => text.textContent).map(text => {
    const matrix = text.getScreenCTM();
    return parseFloat(text.getAttribute('font-size')) * Math.hypot(matrix.a, matrix.b);
})"""


def drawn(page):
    expect(page.locator("[aria-busy=true]")).to_have_count(0)


@pytest.fixture
def visit(page):
    """Yield a function that opens a folder's report. The page may raise no error, and ask for no other file."""
    errors, requests, opened = [], [], []
    page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
    page.on("pageerror", errors.append)
    page.on("request", lambda request: requests.append(request.url))

    def open_report(folder):
        opened.append((folder / "report.html").as_uri())
        page.goto(opened[-1])
        drawn(page)

    yield open_report
    assert errors == []
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == opened


def choose(page, figure, instance, contestant):
    """Show one contestant on one instance, and return the figure."""
    explorer = page.locator(".explorer", has=page.locator(f"#figure-{figure}"))
    explorer.get_by_role("combobox").select_option(label=instance)
    for box in explorer.get_by_role("checkbox").all():
        box.set_checked(box.get_attribute("value") == contestant)
    drawn(page)
    return page.locator(f"#figure-{figure}")


def markers(figure):
    return figure.locator(".mark-symbol.role-mark").last.locator("path")


def test_the_report_is_one_offline_page_that_opens_with_the_verdict(page, visit, finished):
    page.set_viewport_size({"width": 1280, "height": 720})
    visit(finished)
    assert page.locator(".lead").inner_text() in (finished.parent / "stdout.txt").read_text()
    expect(page.locator("#figure-verdict svg")).to_be_in_viewport(ratio=1)
    assert page.locator("#table-ranking tbody tr").count() == 5
    assert page.locator(".chart svg").count() == page.locator("figure").count() > 10
    links = page.locator("a[href^='report/']").evaluate_all("links => links.map(link => link.getAttribute('href'))")
    assert {"report/figures/fronts.pdf", "report/figures/targets.pdf", "report/tables/ranking.tex"} < set(links)
    assert all((finished / link).is_file() for link in links)


def test_a_point_of_a_chosen_front_shows_its_values_and_leads_to_its_sequence(page, visit, finished):
    visit(finished)
    figure = choose(page, "fronts", "M2-C", "random")
    expect(figure.locator(".role-title-text")).to_have_text("M2-C")
    expect(figure.locator(".role-legend-label")).to_have_text("random")
    solutions = open_campaign(finished).solutions.query("algorithm == 'random' and instance == 'M2-C'")
    first = solutions.sort_values(["setups", "usage_variation"], kind="stable").iloc[0]
    values = f"setups {first['setups']:g}, usage_variation {first['usage_variation']:,.10g}"
    markers(figure).first.hover()
    expect(page.locator("#vg-tooltip-element")).to_contain_text(values)
    markers(figure).first.click()
    expect(figure.locator(".solution")).to_contain_text(f"{values}. Found by random with seed {first['seed']}.")
    expect(figure.locator(".strip span")).to_have_text(list(first["sequence"]))
    with page.expect_download() as download:
        figure.get_by_role("link", name="SVG as shown").click()
    assert ">M2-C<" in download.value.path().read_text()


def test_convergence_follows_the_chosen_instance_and_contestants(page, visit, reviewed):
    visit(reviewed)
    figure = choose(page, "convergence", "M2-E", "quench")
    runs = pd.read_csv(reviewed / "runs.csv").query("algorithm == 'quench' and instance == 'M2-E'")
    markers(figure).last.hover()
    shown = page.locator("#vg-tooltip-element td.value").last
    assert float(shown.inner_text().replace(",", "")) == pytest.approx(runs["deviation"].mean(), rel=1e-3)
    expect(page.locator("#figure-targets .role-title-text")).to_have_text("M2-E")
    figure = choose(page, "sequences", "M2-E", "quench")
    expect(markers(figure)).to_have_count(len(runs))
    markers(figure).last.click()
    expect(figure.locator(".solution")).to_contain_text(f"usage_variation {runs['value'].max():,.10g}.")


def test_a_table_sorts_all_its_rows_by_number_or_by_name(page, visit, tmp_path):
    table = pd.DataFrame({"name": [f"day{n}" for n in range(1500)], "cost": [n * 7.5 - 20 for n in range(1500)]})
    table.loc[0, "cost"] = None
    report = Page(tmp_path, "title", "subtitle")
    report.table("long", "caption", table)
    report.write()
    visit(tmp_path)
    rows = page.locator("#table-long tbody tr")
    for column, first in (("cost", "day1"), ("cost", "day1499"), ("name", "day0"), ("name", "day1499")):
        page.get_by_role("button", name=column).click()
        expect(rows.first.locator("td").first).to_have_text(first)
    expect(rows).to_have_count(200)
    page.get_by_role("button", name="Show more").click()
    expect(rows).to_have_count(1200)


@pytest.mark.parametrize("campaign", ["finished", "reviewed"])
def test_a_phone_and_a_printer_show_the_ranking_and_legible_figures(page, visit, request, campaign):
    visit(folder := request.getfixturevalue(campaign))
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 720, "height": 1000})  # A4 between its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 720
    assert page.evaluate("[...document.querySelectorAll('.table')].every(t => t.scrollHeight <= t.clientHeight + 1)")
    assert min(page.evaluate(TEXT_HEIGHTS)) >= 8
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 390, "height": 844})
    page.wait_for_function("() => document.querySelector('.chart svg').getAttribute('width') < 390")
    drawn(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert min(page.evaluate(TEXT_HEIGHTS)) >= 11
    rank = page.locator("#table-ranking tbody td:nth-child(4)").first
    best = rows_of(folder / "report/tables/ranking.csv")[0]
    assert float(rank.inner_text()) == pytest.approx(float(best["mean rank"]), abs=1e-3)
    assert rank.evaluate("cell => cell.getBoundingClientRect().right") <= 390


def test_printing_draws_the_figures_that_are_still_to_come(page, finished):
    page.add_init_script("window.setTimeout = () => {}")  # so the pauses between figures never end
    page.goto((finished / "report.html").as_uri())
    page.evaluate("Promise.all(unpacked.values()).then(() => {})")
    page.evaluate(
        "addEventListener('afterprint', () => window.printed = document.querySelectorAll('.chart svg').length)"
    )
    assert page.locator(".chart svg").count() == 0
    page.pdf()
    assert page.evaluate("printed") == page.locator("figure").count()


def test_a_users_names_stay_text_in_figures_of_three_objectives(page, visit, tmp_path):
    name, label = "<img src=x>&amp; ${1} \\\"'", "a.b[0] \\'\" </script>"
    models = [{"name": model, "demand": 4} for model in (name, "constructor", "B")]
    (tmp_path / "<i>day.json").write_text(json.dumps({"name": "<i>day", "models": models}))
    changes = {"objectives": ["setups", "usage_variation", "rate_variation"], "instances": {"test": ["*day.json"]}}
    campaign = {key: SMALL[key] for key in ("name", "budget", "comparison")} | changes
    invoke(
        "run",
        write_campaign(tmp_path, campaign, algorithms={label: {"use": "random"}, "constructor": {"use": "mosa"}}),
        "--out",
        tmp_path / "out",
    )
    visit(tmp_path / "out")
    figure = choose(page, "fronts", "<i>day", label)
    expect(figure.locator(".role-title-text")).to_have_text(["<i>day"] * 3)
    expect(figure.locator(".role-legend-label")).to_have_count(1)
    markers(figure).last.click()
    expect(page.locator("#vg-tooltip-element")).to_contain_text(label)
    assert set(figure.locator(".strip span").all_inner_texts()) == {name, "constructor", "B"}
    assert page.locator("img, i").count() == 0
