import shutil

import pandas as pd
import pytest

from tests.cli import invoke, invoke_json
from tests.support import REVIEWED, query, write_campaign


@pytest.mark.slow
def test_budgets_at_equal_time_are_measured_once(reviewed, tmp_path):
    out = shutil.copytree(reviewed, tmp_path / "out")
    shutil.copy(reviewed.parent / "mine.py", tmp_path)
    before, measured = pd.read_csv(out / "report/data/equal_time_runs.csv"), "SELECT * FROM measurements"
    budgets = before.groupby("algorithm")["budget"].median()
    assert budgets["slow"] < budgets["quench"]
    assert (before["evaluations"].fillna(0) <= before["budget"]).all()
    assert invoke_json("run", write_campaign(tmp_path, REVIEWED), "--out", out)["computed"] == 0
    assert query(out / "ledger.db", measured) == query(reviewed / "ledger.db", measured)

    more = write_campaign(tmp_path, REVIEWED, algorithms=REVIEWED["algorithms"] | {"random": {}})
    most = invoke_json("run", more, "--out", out, "--dry-run")["new_runs"]
    done = invoke_json("run", more, "--out", out)
    assert 8 * 3 <= done["computed"] <= most
    assert len(done["equal_time"]) == 7
    after = pd.read_csv(out / "report/data/equal_time_runs.csv").query("algorithm != 'random'")
    pd.testing.assert_frame_equal(
        *(table.drop(columns="deviation").reset_index(drop=True) for table in (before, after))
    )
    assert ": 0 differ" in invoke("verify", out, "--sample", 150).stdout
