"""The numbers, links and pages that the runs have, in a new store and in one of a release."""

import re

import numpy as np
import pytest

from experiments.analysis.results import load_results
from experiments.analysis.trials import trial_rows
from mmal_core.results.pareto import non_dominated
from tests.cli import invoke
from tests.support import SMALL, artifact_of, mlflow_runs, released, rows_of, store_in_place, write_campaign
from tests.tuning.tracking.stores import fill, new_folder, open_client, open_mirror, run_named
from tuning.ledger.ledger import Ledger
from tuning.tracking.annotations import NOTE
from tuning.tracking.store_schema import ensure_current_schema
from tuning.tracking.views import View, view_tag, view_tags


def runs_in(folder, *phases):
    return [run for run in mlflow_runs(store_in_place(folder).uri) if run.data.tags["phase"] in phases]


def assert_has_only_the_reports_scores(folder):
    ledger, client = Ledger(folder), open_client(folder)
    expected = {
        " ".join(filter(None, [row["algorithm"], row["tuned_for"], f"trial {row['trial']}"])): (
            [] if row["score"] is None else [row["score"]],
            row["runs"],
        )
        for row in trial_rows(load_results(ledger.edition(), folder))
    }
    ledger.close()
    assert expected
    assert expected == {
        run.info.run_name: (
            [point.value for point in client.get_metric_history(run.info.run_id, "score")],
            run.data.metrics["runs"],
        )
        for run in runs_in(folder, "tuning")
    }


def table_rows(html):
    return [row.split("<td>") for row in re.findall("<tr><td>(.*?)(?=<tr>|</table>)", html)]


def test_a_trial_has_no_score_until_it_has_the_reports(finished, empty_store, tmp_path):
    folder = new_folder(tmp_path / "out", finished, empty_store)
    with open_mirror(folder, []) as mirror:
        mirror.catch_up()
    assert {"score" in run.data.metrics for run in runs_in(folder, "tuning")} == {False}
    fill(folder)
    assert_has_only_the_reports_scores(folder)


@pytest.mark.slow
def test_a_longer_tuning_for_classes_leaves_no_earlier_score(empty_store, tmp_path, writer):
    folder = tmp_path / "out"
    instances = {"train": ["level/M1-[BD]", "level/M3-[BD]"], "test": ["level/M1-C", "level/M3-C"]}
    changes = {"algorithms": {"mosa": {}}, "instances": instances | {"classes": ["units"]}}
    for runs in (30, 60):
        tuning = {"runs": runs, "batch": 4, "per_class": True}
        invoke("run", write_campaign(tmp_path, SMALL, **changes, tuning=tuning), "--out", folder)
        ensure_current_schema(store_in_place(folder))
        fill(folder)
        assert_has_only_the_reports_scores(folder)
    assert any("class" in run.data.tags for run in runs_in(folder, "tuning"))


def test_a_fronts_minima_are_named_so_and_its_table_has_its_points(finished):
    by_seed = {}
    for run in runs_in(finished, "comparison"):
        points = np.array([row[:2] for row in table_rows(artifact_of(run, "front.html").decode())], dtype=float)
        metrics = run.data.metrics
        assert [metrics["min_setups"], metrics["min_usage_variation"]] == pytest.approx(points.min(axis=0))
        assert (len(points), "setups" in metrics) == (metrics["front_size"], False)
        if run.info.run_name.startswith("mosa default M2-A"):
            by_seed[run.data.tags["seed"]] = points
    page = artifact_of(run_named(finished, "mosa (default)"), "fronts.html").decode()
    assert re.findall("<h3>(.*?)<", page) == ["M2-A", "M2-C"]
    rows = table_rows(page.split("<h3>")[1])
    assert [[float(x), float(y)] for x, y, _ in rows] == non_dominated(np.vstack(list(by_seed.values()))).tolist()
    assert all([float(x), float(y)] in by_seed[seed].tolist() for x, y, seed in rows)


def test_every_run_links_back_and_only_to_views_that_exist(reviewed):
    saved = open_client(reviewed).get_experiment("1").tags
    for run in mlflow_runs(store_in_place(reviewed).uri):
        views = re.findall(r"viewStateShareKey=([\w-]+)", run.data.tags[NOTE])
        assert views[0] == "mmal"
        assert set(map(view_tag, views)) <= saved.keys()


def test_the_menu_leaves_room_for_a_users_own_views():
    tags = view_tags([View(f"mmal-{number}", {}, "A title") for number in range(50)])
    assert (len(tags), sum("A title" in value for value in tags.values())) == (50, 24)


@pytest.mark.slow
def test_a_store_of_release_0_1_gets_the_present_content_and_keeps_its_notes(tmp_path, writer):
    ensure_current_schema(store := store_in_place(folder := released(tmp_path, "finished")))
    store.relocate()
    noted = [runs_in(folder, phase)[0].info for phase in ("comparison", "tuning", "summary")]
    for run in noted:
        open_client(folder).set_tag(run.run_id, NOTE, "Checked.")
    fill(folder)
    assert_has_only_the_reports_scores(folder)
    runs = runs_in(folder, "comparison")
    assert len(runs) == len(rows_of(folder / "runs.csv"))
    assert all(run.data.metrics.keys() & {"setups", "min_setups"} == {"min_setups"} for run in runs)
    assert b"<svg" in artifact_of(runs[0], "front.html")
    for run in noted:
        assert re.fullmatch(r"Back to .*\n\nChecked\.", run_named(folder, run.run_name).data.tags[NOTE])
    assert not runs_in(folder, "earlier comparison", "earlier tuning", "earlier summary")
