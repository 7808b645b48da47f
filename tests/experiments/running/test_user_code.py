"""A campaign with a user's objective and algorithm, first on real Ray and MLflow."""

import shlex
import shutil

import pytest

from tests.cli import invoke, invoke_json
from tests.experiments.support import USER_CODE_CAMPAIGN
from tests.support import (
    artifact_of,
    assert_mirrored_once,
    mmal,
    outputs,
    query,
    rows_of,
    write_campaign,
)


@pytest.mark.slow
def test_a_campaign_survives_faults_in_user_code_and_reruns_only_what_an_edit_affects(user_code):
    out = user_code / "out"
    run = ["run", write_campaign(user_code, USER_CODE_CAMPAIGN, instances={"test": ["*.json"]}), "--out", out]
    done = mmal(*run, "--workers", 2, cwd=user_code)
    assert done.stderr.count("search does not compile") == 1
    assert "Every run on raises fails: value.py, line 7: ValueError: a bad day" in done.stderr
    assert f"Logs:       {out / 'logs'}" in done.stdout
    errors = {(row["algorithm"], row["instance"]): row["error"] for row in rows_of(out / "runs.csv") if row["error"]}
    assert errors == {
        ("sa", "hangs"): "value.py:value was still in one evaluation at its time limit of 1 s",
        ("my talker", "b"): "talker.py, line 11: AssertionError: no luck",
        **{(name, "raises"): "value.py, line 7: ValueError: a bad day" for name in USER_CODE_CAMPAIGN["algorithms"]},
    }
    log = (out / "logs" / "my-talker.txt").read_text()
    assert 'on b\nTraceback (most recent call last):\n  File "talker.py", line 11, in search' in log
    assert log.index("on b") < log.index("on a")
    assert "logs/my-talker.txt" in (out / "report.html").read_text()
    runs = assert_mirrored_once(out)
    assert all("objective_value" in run.data.metrics for run in runs if run.data.tags.get("instance") == "a")
    talker = next(run for run in runs if run.info.run_name.startswith("my talker default a "))
    assert artifact_of(talker, "log.txt") == b"on a"

    winner = shlex.split(done.stdout.partition("The winner: mmal ")[2].replace("INSTANCE", "a.json"))
    assert "value" in invoke_json(*winner, cwd=user_code)["solutions"][0]["objectives"]
    assert invoke_json("run", out / "campaign.yaml", "--out", out)["computed"] == 0

    first, jobs = outputs(out), "SELECT json_extract(content, '$.name') FROM jobs JOIN methods ON method = methods.key"
    before = len(query(out / "ledger.db", jobs))
    (user_code / "code" / "steps.py").write_text("def step(problem, rng):\n    problem.try_swap(0, 8)\n")
    assert "algorithms.my talker: other content in steps.py" in invoke(*run).stderr
    assert query(out / "ledger.db", f"{jobs} WHERE jobs.rowid > {before}") == [("talker.py:search",)] * 8
    (user_code / "code" / "tools.py").write_text("def doubled(x):\n    return 3 * x\n")
    assert "objectives: other content in tools.py" in invoke(*run).stderr
    assert len(query(out / "ledger.db", jobs)) == 2 * before + 8

    shutil.rmtree(user_code / "code")
    assert invoke_json("verify", out, "--all")["rerun"] == 2 * before + 8 - 4  # not those that hung
    invoke("report", out, "--edition", 1, "--out", user_code / "first")
    invoke("run", user_code / "first" / "campaign.yaml", "--out", user_code / "again")
    assert outputs(user_code / "again") == first
