import pytest
import yaml

import mmal as library
from tests.cli import invoke, invoke_json
from tests.experiments.support import USER_CODE_CAMPAIGN
from tests.support import (
    rows_of,
    write_campaign,
)


@pytest.mark.slow
def test_a_pareto_study_runs_with_a_users_objective(user_code):
    changes = {
        "objectives": ["code/value.py:value", "setups"],
        "instances": {"test": ["a.json", "hangs.json", "raises.json"]},
    }
    write_campaign(
        user_code, USER_CODE_CAMPAIGN, **changes, algorithms={"mosa": {"time_limit": 1}, "nsga2": {"time_limit": 1}}
    )
    (user_code / "study.yaml").write_text(yaml.safe_dump({"title": "Own", "paper": "this test", "campaigns": ["plan"]}))
    (user_code / "analysis.py").write_text(
        "from experiments.studies.kit import Claim\n"
        "def analyse(evidence, page):\n    return [Claim('It runs.', 'holds', '')]"
    )
    invoke("study", user_code, "--out", user_code / "studies")
    folder = user_code / "studies" / user_code.name / "plan"
    assert {row["instance"] for row in rows_of(folder / "runs.csv") if row["error"]} == {"hangs", "raises"}
    solutions = library.open_campaign(folder).solutions
    assert set(zip(solutions["value"], solutions["setups"], strict=True)) == {(-4, 3)}
    assert invoke_json("verify", folder, "--all")["differences"] == []
