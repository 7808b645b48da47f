"""The report and MLflow's UI, as a reviewer opens them."""

import queue
import re
import shutil
import socket
import sys
import webbrowser
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from experiments.cli.browser import opened_in_browser
from mmal import open_campaign
from tests.cli import invoke
from tests.support import MMAL, SMALL, rows_of, wait_for, write_campaign

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")]
expect.set_options(timeout=120_000)


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        opened = browser.new_page(viewport={"width": 1500, "height": 1000})
        opened.set_default_timeout(120_000)
        yield opened
        browser.close()


def test_the_report_is_one_offline_page(page, finished):
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((finished / "report.html").as_uri())
    expect(page.locator(".lead")).to_contain_text(re.compile("Use (mosa|nsga2) with its"))
    assert page.locator("#table-ranking tbody tr").count() == 5
    assert page.evaluate("document.images.length > 6 && [...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    links = page.locator("a[href^='report/']").evaluate_all("links => links.map(link => link.getAttribute('href'))")
    assert links
    assert all((finished / link).is_file() for link in links)


def test_optunas_dashboard_shows_each_tuning_with_its_winner(page, processes, finished):
    journal = shutil.copy(finished / "optuna.log", processes.home)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    server = processes.start(Path(sys.executable).with_name("optuna-dashboard"), journal, "--port", port)
    wait_for(lambda: "Listening" in server.log.read_text(), "the dashboard")
    page.goto(f"http://127.0.0.1:{port}")
    expect(page.get_by_text(re.compile("nsga2")).first).to_be_visible()
    page.get_by_text(re.compile("mosa")).first.click()
    campaign = open_campaign(finished)
    number = campaign.trials.query("algorithm == 'mosa' and status == 'winner'")["trial"].item()
    expect(page.get_by_text(f"Best Trial (number={number})")).to_be_visible()
    expect(page.get_by_text(re.compile(f"move: {campaign.tuned['mosa']['move']}"))).to_be_visible()
    expect(page.locator(".js-plotly-plot .point").first).to_be_visible()


def serve(processes, folder):
    server = processes.start(*MMAL, "ui", folder, "--no-browser")
    return server, wait_for(lambda: re.search(r"http://127\.0\.0\.1\S+", server.log.read_text()), "mmal ui")[0]


def column(page, name):
    """Return the texts in a column of MLflow's table, from the top."""
    cells = page.locator(f'[role=gridcell][col-id$="`{name}`"]')
    rows = cells.evaluate_all("all => all.map(cell => [+cell.parentNode.getAttribute('row-index'), cell.innerText])")
    return [text.strip() for _, text in sorted(rows)]


def test_the_ui_opens_on_every_family_with_the_reports_numbers(page, processes, monkeypatch):
    """There are more runs than MLflow's table loads."""
    algorithms = {name: {} for name in ("mosa", "nsga2", "mohs")} | {"o'clock": {"use": "random"}}
    campaign = write_campaign(processes.home, SMALL, algorithms=algorithms, comparison={"seeds": 20})
    invoke("run", campaign, "--out", processes.out, mlflow=True)
    ranking = rows_of(processes.out / "report" / "tables" / "ranking.csv")
    page.set_viewport_size({"width": 1920, "height": 1080})
    monkeypatch.setattr(webbrowser, "open", (files := queue.Queue()).put)
    with opened_in_browser(serve(processes, processes.out)[1]):
        page.goto(files.get())
        expect(page.get_by_text("7 matching runs")).to_be_visible()
    wait_for(lambda: len(column(page, "family")) == 7, "the table", 120)
    assert column(page, "family") == [row["family"] for row in ranking]
    for theirs, ours in {
        "rank": "place",
        "mean_rank": "mean rank",
        "deviation": "deviation %",
        "seconds": "seconds",
    }.items():
        shown = [float(text) for text in column(page, theirs)]
        assert shown == pytest.approx([float(row[ours]) for row in ranking], rel=1e-3, abs=1e-3)

    page.get_by_role("link", name="o'clock").click()
    with page.expect_popup() as opened:
        page.get_by_role("link", name="its runs", exact=True).click()
    expect(opened.value.get_by_text("40 matching runs")).to_be_visible()
    expect(opened.value.get_by_role("link", name=re.compile("^o'clock default M2-")).first).to_be_visible()
    expect(opened.value.get_by_role("columnheader").get_by_text("deviation")).to_be_visible()


def test_the_ui_of_a_moved_folder_shows_runs_metrics_and_fronts(page, finished, processes):
    server, address = serve(processes, shutil.copytree(finished, processes.out))
    page.goto(f"{address}-runs")
    expect(page.get_by_text("20 matching runs")).to_be_visible()
    expect(page.get_by_role("columnheader").get_by_text("hypervolume")).to_be_visible()
    address = address.partition("&")[0]
    page.goto("about:blank")
    page.goto(
        f"{address}&searchFilter=tags.family%3D'genetic' and tags.setting%3D'tuned' and tags.phase%3D'comparison'"
    )
    runs = page.get_by_role("link", name=re.compile(" M2-[AC] "))
    expect(runs).to_have_count(4)
    run = runs.first.get_attribute("href")
    page.goto(address.split("#")[0] + run.lstrip("/"))
    for text in ("hypervolume", "igd_plus", "crossover_rate"):
        expect(page.get_by_text(text, exact=True).first).to_be_visible()
    page.goto(address.split("#")[0] + run.lstrip("/").split("?")[0] + "/artifacts/solutions.json")
    expect(page.get_by_text('"usage_variation"').first).to_be_attached()
    server.terminate()
    processes.finish(server)
    assert not processes.running(server)
