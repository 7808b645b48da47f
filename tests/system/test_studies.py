"""The bundled studies, on one real Ray."""

import pandas as pd
import pytest

from experiments.studies.catalogue import STUDIES
from tests.cli import invoke
from tests.support import mmal_json

pytestmark = pytest.mark.slow


def tables(folder):
    found = {path.name: pd.read_csv(path) for path in folder.glob("report/tables/*.csv") if "seconds" not in path.name}
    found["claims.csv"] = found["claims.csv"].query("claim != 'It takes less time.'")  # the clock decides that one
    return {name: table.filter(regex="^(?!.*seconds)").to_csv() for name, table in found.items()}


def test_all_studies_run_in_their_quick_form_and_a_users_copy_gives_the_same_tables(tmp_path):
    verdicts = mmal_json("study", "all", "--quick", "--out", tmp_path / "all")
    assert list(verdicts) == list(STUDIES)
    found = {claim["claim"]: claim["verdict"] for claims in verdicts.values() for claim in claims}
    assert found["The EDD values are those printed."] == "holds"
    assert found["The small problems have fronts of several points."] == "does not hold"
    assert all("nan" not in claim["evidence"].split() for claims in verdicts.values() for claim in claims)
    assert all((tmp_path / "all" / name / "report.html").is_file() for name in STUDIES)

    invoke("study", "stoppage", "--copy", tmp_path / "mine")
    invoke("study", tmp_path / "mine", "--quick", "--out", tmp_path / "again")
    assert len(tables(tmp_path / "again" / "mine")) > 3
    assert tables(tmp_path / "again" / "mine") == tables(tmp_path / "all" / "stoppage")
