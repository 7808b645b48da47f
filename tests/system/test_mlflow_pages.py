"""MLflow's pages as a reviewer uses them, in `mmal ui` and on a shared server."""

import queue
import re
import shutil
import webbrowser

import pytest
from playwright.sync_api import expect

from experiments.cli.browser import opened_in_browser
from mmal_core.results.pareto import METRICS
from tests.cli import invoke
from tests.support import MMAL, SMALL, mlflow_runs, rows_of, wait_for, write_campaign
from tests.system.mlflow_server import start_server
from tests.system.processes import unused_port

pytestmark = pytest.mark.slow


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
    for text in ("hypervolume", "igd_plus", "min_setups", "crossover_rate"):
        expect(page.get_by_text(text, exact=True).first).to_be_visible()
    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_text("front.html").click()
    front = page.frame_locator("iframe")
    expect(front.get_by_role("img", name="Pareto front")).to_be_visible()
    expect(front.locator("th")).to_have_text(["setups", "usage_variation", "sequence"])
    expect(front.locator("td").nth(2)).to_have_text(re.compile(r"^[A-Z]( [A-Z])+$"))
    server.terminate()
    processes.finish(server)
    assert not processes.running(server)


def expect_contestants(page):
    expect(page.get_by_text("5 matching runs")).to_be_visible()
    for name in ("family", "rank", "deviation"):
        expect(page.get_by_role("columnheader").get_by_text(name, exact=True)).to_be_visible()


def choose_view(page, name):
    page.get_by_test_id("saved-views-trigger").click()
    page.get_by_role("menu").get_by_text(name, exact=True).click()


def open_contestant(page):
    page.get_by_role("link", name="mosa (default)").click()
    expect(page.get_by_role("link", name="the contestants")).to_be_visible()


def note_a_contestant_and_add_a_seed(page, processes, uri=None):
    """Start on the contestants' view, and end on the contestant's page in the next edition."""
    contestants = page.url
    open_contestant(page)
    page.get_by_label("Edit description").click()
    editor = page.locator("textarea.mde-text")
    editor.fill(f"{editor.input_value()} Fast, and nearly as good.")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(editor).to_be_hidden()
    page.get_by_role("button", name="Edit tags").click()
    page.get_by_role("dialog").get_by_role("combobox").fill("status")
    page.keyboard.press("Enter")
    page.get_by_placeholder("Type a value").fill("approved")
    page.get_by_role("button", name="Add tag").click()
    page.get_by_role("button", name="Save tags").click()
    expect(page.get_by_role("dialog")).to_be_hidden()

    campaign = write_campaign(processes.home, SMALL, comparison={"seeds": 3})
    invoke("run", campaign, "--out", processes.out, *(["--tracking-uri", uri] if uri else []), mlflow=True)
    runs = mlflow_runs(uri or f"sqlite:///{processes.out}/mlflow.db")
    (new,) = (run.info.run_id for run in runs if run.info.run_name == "mosa (default)")

    def lists_the_new_run():
        page.goto("about:blank")
        page.goto(contestants)
        expect(page.get_by_text(re.compile(r"[1-9]\d* matching run"))).to_be_visible()
        return page.locator(f"a[href$='{new}']").count()

    wait_for(lists_the_new_run, "the new edition", 120)
    open_contestant(page)
    expect(page.get_by_text("Fast, and nearly as good.")).to_be_visible()
    expect(page.get_by_text("approved")).to_be_visible()


def test_views_survive_back_and_reload_and_a_note_survives_an_edition(page, finished, processes):
    page.goto(serve(processes, shutil.copytree(finished, processes.out))[1])
    expect_contestants(page)
    ranks = column(page, "rank")
    page.get_by_role("columnheader").get_by_text("rank", exact=True).click()
    wait_for(lambda: column(page, "rank") == ranks[::-1], "the reviewer's own order", 120)
    open_contestant(page)
    for step in (page.go_back, page.reload):
        step()
        expect_contestants(page)
        wait_for(lambda: column(page, "rank") == ranks[::-1], "the reviewer's own order", 120)
    open_contestant(page)
    page.get_by_role("link", name="Runs", exact=True).last.click()
    expect_contestants(page)

    choose_view(page, "Families: charts")
    for step in (lambda: None, page.reload):
        step()
        for text in ("Group: genetic", "Higher is better", "Lower is better", "ranks first, on too few instances"):
            expect(page.get_by_text(text).first).to_be_visible()
        for metric in METRICS:
            expect(page.get_by_role("heading", name=metric, exact=True)).to_be_visible()
        expect(page.locator(".js-plotly-plot").first.locator(".bars .point")).to_have_count(5)
    page.go_back()
    expect_contestants(page)
    note_a_contestant_and_add_a_seed(page, processes)


def test_on_a_shared_server_the_menu_and_a_link_lead_back_and_a_note_survives_an_edition(page, finished, processes):
    start_server(processes, f"sqlite:///{processes.home}/server.db", port := unused_port())
    uri = f"http://127.0.0.1:{port}"
    said = invoke("sync", shutil.copytree(finished, processes.out), "--tracking-uri", uri).stdout
    page.goto(re.search(r"http\S+", said)[0])
    expect_contestants(page)
    page.goto("about:blank")
    page.goto(f"{uri}/#/experiments/1/runs?workflowType=machine_learning")
    page.set_viewport_size({"width": 1920, "height": 1080})
    choose_view(page, "Contestants")
    expect_contestants(page)
    open_contestant(page)
    with page.expect_popup() as opened:
        page.get_by_role("link", name="the contestants").click()
    expect_contestants(opened.value)
    opened.value.close()
    for step in (page.go_back, page.reload):
        step()
        choose_view(page, "Contestants")
        expect_contestants(page)
    note_a_contestant_and_add_a_seed(page, processes, uri)
    page.goto(f"{serve(processes, processes.out)[1]}-runs")  # the folder's own store has missed that edition
    expect(page.get_by_text("30 matching runs")).to_be_visible()


def test_a_studys_campaigns_open_with_their_views_and_a_chart_has_all_trials(page, finished, processes):
    """The second campaign has more trials than MLflow's table loads."""
    study = processes.out / "study"
    shutil.copytree(finished, study / "first", ignore=shutil.ignore_patterns("mlflow.db"))
    changes = {"name": "second", "algorithms": {"mosa": {}}, "tuning": {"runs": 400}, "budget": {"evaluations": 100}}
    invoke("run", write_campaign(processes.home, SMALL, **changes), "--out", study / "second")
    invoke("sync", processes.out)
    server, address = serve(processes, study)
    page.goto(address)
    choose_view(page, "Trials of mosa: charts")
    scored = [row for row in rows_of(study / "second" / "report" / "data" / "trials.csv") if row["score"]]
    assert len(scored) > 100
    expect(page.get_by_role("heading", name="heat vs. score")).to_be_visible()
    points = page.locator(".js-plotly-plot").first.locator(".scatterlayer .point")
    expect(points).to_have_count(len(scored))
    fills = points.evaluate_all("all => all.map(point => point.style.fill)")
    assert sorted(map(fills.count, set(fills))) == [1, len(scored) - 1]

    page.get_by_role("link", name="Experiments").first.click()
    page.get_by_role("link", name="small").click()
    expect_contestants(page)
    assert re.findall(r"(?m)^  (\w+): http", server.log.read_text()) == ["second", "small"]
    assert [path.parent for path in processes.out.rglob("mlflow.db")] == [processes.out]
