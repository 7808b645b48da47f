"""What people wrote stays, over editions and rebuilds."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from experiments.running.mirroring import load_standings
from mmal_core.common.errors import InputError
from tests.cli import invoke
from tests.support import artifact_of, everything_in, mlflow_runs, query, store_in_place, write_tiny_campaign
from tests.tuning.tracking.stores import fill, open_client, open_mirror, run_named
from tuning.ledger.ledger import Ledger
from tuning.tracking.annotations import NOTE, added_tags
from tuning.tracking.notes_backup import FILENAME, save_notes
from tuning.tracking.store import store_folder
from tuning.tracking.store_schema import ensure_current_schema

ALGORITHMS = {"sa": {}, "random": {}}
VIEW = "mlflow.sharedViewState.1234abcd"


@pytest.fixture
def folder(tmp_path):
    edition(tmp_path / "out")
    return tmp_path / "out"


def edition(folder, seeds=1, **changes):
    """Run a tiny campaign, mirror it, and return the warnings."""
    changes = {"name": "tiny", "algorithms": ALGORITHMS, "comparison": {"seeds": seeds}} | changes
    invoke("run", write_tiny_campaign(folder.parent, **changes), "--out", folder)
    ensure_current_schema(store_in_place(folder))
    return fill(folder, folder / "report" / "figures")


def annotate(folder, name, note="Checked."):
    run, client = run_named(folder, name), open_client(folder)
    client.set_tag(run.info.run_id, NOTE, f"{run.data.tags[NOTE]}\n\n{note}")
    return run.info.run_id


def note_on(folder, name):
    return added_tags(run_named(folder, name).data.tags).get(NOTE)


def test_all_that_people_added_goes_to_the_run_with_the_new_parameters(folder, writer):
    client = open_client(folder)
    job = next(run for run in mlflow_runs(store_in_place(folder).uri) if run.info.run_name.startswith("sa default"))
    for number, name in enumerate(("sa", "sa summary", job.info.run_name)):
        run = annotate(folder, name)
        client.set_tag(run, "status", "approved")
        client.log_text(run, "Mine.", "review/notes.txt")
        client.update_run(run, name=f"mine {number}")
    for heat in (0.5, 0.6):
        assert edition(folder, algorithms=ALGORITHMS | {"sa": {"fixed": {"cooling_rate": heat}}}) == []
        for number in range(3):
            run = run_named(folder, f"mine {number}")
            assert run.data.params["cooling_rate"] == str(heat)
            assert added_tags(run.data.tags) == {
                NOTE: "Checked.",
                "status": "approved",
                "mlflow.runName": f"mine {number}",
            }
            assert run.data.tags[NOTE].count("Back to") == 1
            assert artifact_of(run, "review/notes.txt") == b"Mine."


def test_a_replaced_contestant_says_so_and_its_successor_does_not(folder, writer):
    old = annotate(folder, "sa")
    edition(folder, seeds=2)
    assert open_client(folder).get_run(old).data.tags[NOTE].startswith("**These results are outdated")
    assert "outdated" not in run_named(folder, "sa").data.tags[NOTE]
    assert note_on(folder, "sa") == "Checked."


def test_a_note_that_was_removed_does_not_come_back(folder, writer):
    annotate(folder, "sa")
    edition(folder, seeds=2)
    open_client(folder).delete_tag(run_named(folder, "sa").info.run_id, NOTE)
    edition(folder, seeds=3)
    before = everything_in(store_in_place(folder).uri)
    fill(folder)
    assert (note_on(folder, "sa"), everything_in(store_in_place(folder).uri)) == (None, before)


def test_notes_on_deleted_runs_come_back_in_their_order(folder, writer):
    for seeds, note in ((2, "First."), (3, "Second.")):
        run = annotate(folder, "sa", note)
        with pytest.MonkeyPatch.context() as release:
            release.setattr("tuning.tracking.handover.Handover.retire", lambda *_: None)
            edition(folder, seeds)
        open_client(folder).delete_run(run)
    annotate(folder, "sa", "Third.")
    fill(folder)
    assert note_on(folder, "sa") == "First.\n\nSecond.\n\nThird."


def test_a_note_that_does_not_fit_beside_a_later_one_becomes_an_artifact(folder):
    client, first = open_client(folder), run_named(folder, "sa").info.run_id
    client.set_tag(first, NOTE, "a" * 8000)
    with pytest.MonkeyPatch.context() as release:
        release.setattr("tuning.tracking.handover.Handover.retire", lambda *_: None)
        edition(folder, seeds=2)
    client.delete_run(first)
    annotate(folder, "sa")
    fill(folder)
    assert (note_on(folder, "sa"), artifact_of(run_named(folder, "sa"), f"note-{first}.md")) == (
        "Checked.",
        b"a" * 8000,
    )


def test_an_annotated_run_without_a_successor_stays_until_it_has_one(folder, writer):
    annotate(folder, "random")
    (warning,) = edition(folder, algorithms={"sa": {}})
    assert "Earlier runs with notes" in warning
    left = [run for run in mlflow_runs(store_in_place(folder).uri) if run.data.tags["algorithm"] == "random"]
    assert [run.data.tags["phase"] for run in left] == ["earlier contestant"]
    assert fill(folder) == []
    edition(folder)
    assert (run_named(folder, "random").data.tags["phase"], note_on(folder, "random")) == ("contestant", "Checked.")


def test_an_artifact_that_cannot_be_passed_on_is_tried_again(folder, monkeypatch):
    from mlflow import MlflowClient

    open_client(folder).log_text(run_named(folder, "sa").info.run_id, "Mine.", "mine.txt")
    with monkeypatch.context() as broken:
        broken.delattr(MlflowClient, "log_artifacts")
        assert "tries again" in edition(folder, seeds=2)[0]
    fill(folder)
    assert artifact_of(run_named(folder, "sa"), "mine.txt") == b"Mine."


def test_the_experiment_follows_its_campaigns_name_until_a_person_names_it(folder):
    client = open_client(folder)
    annotate(folder, "sa")
    edition(folder, name="second")
    assert client.get_experiment("1").name == "second"
    client.rename_experiment("1", "mine")
    edition(folder, name="third")
    assert {found.name for found in client.search_experiments()} == {"Default", "mine"}
    assert note_on(folder, "sa") == "Checked."


def test_a_caveat_comes_and_goes_beside_the_experiments_note(folder):
    client = open_client(folder)
    client.set_experiment_tag("1", NOTE, "Mine.")
    with open_mirror(folder, []) as mirror, closing(Ledger(folder)) as ledger:
        mirror.catch_up()
        mirror.write_provisional(load_standings(ledger.provisional_edition(), folder))
    assert client.get_experiment("1").tags[NOTE].startswith("Provisional")
    assert client.get_experiment("1").tags[NOTE].endswith("\n\nMine.")
    fill(folder)
    note = client.get_experiment("1").tags[NOTE]
    assert note.startswith("The baseline and annealing families tie: use random or sa.")
    assert note.endswith("Lower is better.\n\nMine.")


@pytest.mark.slow
@pytest.mark.parametrize("damage", ["deleted", "overwritten", "without a version or a copy of its notes"])
def test_a_rebuilt_store_has_all_that_people_wrote(folder, damage):
    client, store = open_client(folder), folder / "mlflow.db"
    client.log_text(run := annotate(folder, "sa"), "Mine.", "mine.txt")
    client.set_experiment_tag("1", VIEW, "{}")
    client.rename_experiment("1", "mine")
    before = everything_in(store_in_place(folder).uri)
    if damage == "deleted":
        invoke("sync", folder)
        store.unlink()
    elif damage == "overwritten":
        save_notes(store_in_place(folder))
        store.write_bytes(b"no database " * 100)
    else:
        with closing(sqlite3.connect(store)) as db:
            db.execute("DROP TABLE alembic_version")
    invoke("sync", folder)
    moved = shutil.copytree(folder, folder.with_name("moved"))  # MLflow's client has the old file open
    after, experiment = everything_in(store_in_place(moved).uri), open_client(moved).get_experiment("1")
    assert {key: run[1:3] for key, run in after.items()} == {key: run[1:3] for key, run in before.items()}
    assert (experiment.name, experiment.tags[VIEW], run_named(moved, "sa").info.run_id) == ("mine", "{}", run)
    assert artifact_of(run_named(moved, "sa"), "mine.txt") == b"Mine."


def test_the_copy_of_the_notes_exists_only_while_there_are_any(folder):
    run = annotate(folder, "sa")
    save_notes(store := store_in_place(folder))
    assert (folder / FILENAME).read_text().count('"artifact_uri"') == 1 < len(query(store.copy, "SELECT 1 FROM runs"))
    open_client(folder).delete_tag(run, NOTE)
    save_notes(store)
    assert not (folder / FILENAME).exists()


def test_a_damaged_copy_of_the_notes_is_not_passed_over(tmp_path):
    (tmp_path / FILENAME).write_text("{")
    with pytest.raises(InputError, match=r"mlflow-notes\.json: is damaged"):
        ensure_current_schema(store_in_place(tmp_path))


def test_a_study_and_its_campaigns_share_the_store_above_them(tmp_path):
    for path in ("studies/mlflow.db", "studies/one/a/ledger.db", "own/mlflow.db", "own/ledger.db", "own/b/ledger.db"):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).touch()
    found = [store_folder(tmp_path / path).name for path in ("studies", "studies/one", "studies/one/a", "own/b")]
    assert found == ["studies", "studies", "studies", "b"]
