"""`mmal run --dry-run`."""

import shutil

import pytest

from tests.cli import invoke, invoke_json
from tests.experiments.support import WEAR_PAPER
from tests.support import (
    ROOT,
    SMALL,
    write_campaign,
)

DAY = ROOT / "examples" / "day.csv"


@pytest.mark.slow
def test_a_dry_run_lists_the_files_that_user_code_depends_on(tmp_path):
    files = invoke_json("run", WEAR_PAPER / "campaign.yaml", "--dry-run", cwd=tmp_path)["files"]
    assert files == {
        "wear.py:wear": ["cooling.csv", "wear.py"],
        "threshold.py:search": ["neighbours.py", "threshold.py"],
    }


def test_the_estimate_counts_the_seconds_stated_for_equal_time(tmp_path):
    changes = {"algorithms": {"random": {}}, "tuning": None, "comparison": {"seeds": 1, "equal_time": 100}}
    campaign = write_campaign(tmp_path, SMALL, **changes)
    estimate = invoke_json("run", campaign, "--out", tmp_path / "out", "--dry-run", "--workers", 1)
    assert estimate["runs"] == 2 * (1 + 1 + 9)
    assert estimate["seconds"] >= 2 * (1 + 9) * 100


def test_init_writes_a_campaign_that_passes_a_dry_run(tmp_path):
    invoke("generate", "delay", "--units", 9, "--stations", 3, "--count", 3, "--out", tmp_path)
    shutil.copy(DAY, tmp_path)
    invoke("init", "--cycle-time", 10, cwd=tmp_path)
    assert invoke_json("run", "campaign.yaml", "--dry-run", cwd=tmp_path)["runs"] == 3 * (500 + 40) + 20
    assert not (tmp_path / "results").exists()
    assert "exists already" in invoke("init", code=2, cwd=tmp_path).stderr
