"""Where the artifacts go when the tracking URI is a database's."""

import shutil

import pytest

from mmal import run_campaign
from tests.cli import invoke
from tests.support import mlflow_runs, query
from tests.system.processes import TINY
from tuning.tracking.destination import artifact_location, without_secrets

VARIABLE = "MLFLOW_DEFAULT_ARTIFACT_ROOT"


@pytest.mark.parametrize(
    ("uri", "option", "variable", "expected"),
    [
        (None, None, "s3://lab", "{}/out/artifacts"),
        ("postgresql://db/runs", None, "", "{}/out/artifacts"),
        ("postgresql://db/runs", None, "s3://lab", "s3://lab"),
        ("postgresql://db/runs", "my files", "s3://lab", "{}/my%20files"),
        ("https://mlflow.lab", None, "", None),
        ("https://mlflow.lab", "mlflow-artifacts:/mine", "", "mlflow-artifacts:/mine"),
    ],
)
def test_the_artifact_root_option_overrides_the_variable_and_the_default(
    uri, option, variable, expected, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv(VARIABLE, variable)
    assert artifact_location(uri, option, tmp_path / "out") == (expected and expected.format(tmp_path.as_uri()))


@pytest.mark.parametrize("command", [["sync", "."], ["run"], ["study", "stoppage", "--quick"]])
def test_an_artifact_root_is_refused_without_a_tracking_uri(command, tmp_path):
    assert "needs --tracking-uri" in invoke(*command, "--artifact-root", "files", cwd=tmp_path, code=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_database_keeps_its_artifacts_in_the_campaigns_folder(finished, tmp_path):
    for name in ("here", "out"):
        (tmp_path / name).mkdir()
    here, folder, database = tmp_path / "here", tmp_path / "out", tmp_path / "shared.db"
    shutil.copy(finished / "ledger.db", folder)
    sync = "sync", "../out", "--tracking-uri", f"sqlite:///{database}"
    assert "cannot store artifacts at s4://" in invoke(*sync, "--artifact-root", "s4://lab", cwd=here, code=2).stderr
    assert "Warning" not in invoke(*sync, cwd=here).stderr
    assert len(list(folder.glob("artifacts/*/artifacts/solutions.json"))) == 20
    root = (folder / "artifacts").as_uri()
    assert sorted(query(database, "SELECT artifact_location FROM experiments")) == [(root,), (f"{root}/0",)]
    assert f"still go to {root}" in invoke(*sync, cwd=here, env={VARIABLE: "elsewhere"}).stderr
    assert not list(here.iterdir())


@pytest.mark.slow
def test_a_campaign_puts_its_artifacts_where_the_user_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    uri = f"sqlite:///{tmp_path}/shared.db"
    run_campaign(TINY | {"comparison": {"seeds": 2}}, "out", workers=1, tracking_uri=uri, artifact_root="my files")
    runs = {run.info.run_id for run in mlflow_runs(uri) if run.data.tags["phase"] == "comparison"}
    assert {file.parts[-3] for file in tmp_path.glob("my files/*/artifacts/solutions.json")} == runs != set()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["my files", "out", "shared.db"]


@pytest.mark.parametrize(
    "uri", ["http://ann:s%40cret@host:5000", "postgresql://ann:s@cret@host/db", "http://host/?token=s%40cret"]
)
def test_credentials_are_removed_from_messages(uri):
    text = without_secrets(f"cannot reach {uri}: s@cret was refused", uri)
    assert "host" in text
    assert "cret" not in text
    assert "ann:" not in text
