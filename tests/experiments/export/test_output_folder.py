"""A user's files in the output folder are never replaced."""

import pytest

from experiments.export.output_folder import check_for_campaign, check_for_study
from mmal_core import InputError
from mmal_core.common.files import write_text
from tests.cli import invoke
from tests.support import file_contents


@pytest.mark.parametrize(
    "name", ["runs.csv", "report.html", "tuned.yaml", "solutions.jsonl", "mlflow.db", "report/tables/ranking.csv"]
)
def test_a_users_file_in_the_folder_is_not_replaced(tmp_path, name):
    write_text(tmp_path / "study" / "one" / "campaign.yaml", "name: mine")
    check_for_study(tmp_path / "study", ["one"])
    write_text(tmp_path / "study" / "one" / name, "The user's own.")
    with pytest.raises(InputError, match="would be replaced"):
        check_for_campaign(tmp_path / "study" / "one")
    with pytest.raises(InputError, match="would be replaced"):
        check_for_study(tmp_path / "study", ["one"])


@pytest.mark.slow
@pytest.mark.parametrize("command", [["run"], ["run", "--dry-run"], ["study", "stoppage", "--quick"]])
def test_run_and_study_refuse_a_folder_with_a_users_files_and_leave_it_unchanged(tmp_path, command):
    for name in ("runs.csv", "stoppage/report.html"):
        write_text(tmp_path / name, "The user's own.")
    before = file_contents(tmp_path)
    assert "would be replaced" in invoke(*command, "--out", ".", cwd=tmp_path, code=2).stderr
    assert file_contents(tmp_path) == before
