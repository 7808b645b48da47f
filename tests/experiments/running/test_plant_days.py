"""Whole campaigns on a plant's days."""

import pytest
import yaml

from experiments.campaign.spec import BUNDLED
from tests.cli import invoke, invoke_json
from tests.experiments.support import PLANT_EXAMPLE
from tests.support import mlflow_runs, mmal, rows_of, write_campaign


@pytest.mark.slow
def test_a_campaign_on_tables_reaches_the_ledger_and_mlflow(tmp_path):
    for name in ("orders.csv", "changed.csv", "yesterday.csv", "line.yaml"):
        (tmp_path / name).write_text((PLANT_EXAMPLE / name).read_text().replace("colour", "Farbe (außen)"))
    instances = {
        "train": "orders.csv",
        "test": "changed.csv",
        "line": "line.yaml",
        "previous": "yesterday.csv",
        "launched": 1,
    }
    (tmp_path / "mine.py").write_text("def search(problem, rng):\n    problem.evaluate(problem.units[::-1])\n")
    algorithms = {"auto": {}, "ga": {}, "mine": {"use": "mine.py:search"}}
    campaign = {
        "budget": {"evaluations": 3000},
        "instances": instances,
        "algorithms": algorithms,
        "tuning": {"runs": 12},
    }
    mmal("run", write_campaign(tmp_path, campaign, comparison={"seeds": 2}), "--out", out := tmp_path / "out")
    assert sum(bool(row["value"]) for row in rows_of(out / "runs.csv")) == 10
    assert " 0 differ" in invoke("verify", out, "--all").stdout
    assert invoke_json("run", out / "campaign.yaml", "--out", out)["computed"] == 0
    compared = [run for run in mlflow_runs(f"sqlite:///{out}/mlflow.db") if run.data.tags["phase"] == "comparison"]
    assert len(compared) == 10
    assert all(
        "rule_excess:high" in run.data.metrics and "changes:Farbe _außen_" in str(run.data.metrics) for run in compared
    )


@pytest.mark.slow
def test_the_bundled_plant_campaign_ranks_auto_first_and_random_last(tmp_path):
    """The tuning is cut short; the days, the budget and the comparison are the bundled ones."""
    path = write_campaign(tmp_path, yaml.safe_load(BUNDLED["plant"].read_text()), tuning={"runs": 32})
    invoke("run", path, "--out", out := tmp_path / "out")
    ranking = [row["algorithm"] for row in rows_of(out / "report" / "tables" / "ranking.csv")]
    assert (ranking[0], ranking[-1], set(ranking[1:-1])) == ("auto", "random", {"sa", "ga", "mohs"})
    assert sum(bool(row["value"]) for row in rows_of(out / "runs.csv")) == 8 * 10 * 3
