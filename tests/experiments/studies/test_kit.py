import re

import pytest

from experiments.studies.catalogue import STUDIES
from experiments.studies.kit import Evidence


def test_a_studys_published_figures_read_as_a_spreadsheet_saves_them(tmp_path):
    (tmp_path / "published").mkdir()
    (tmp_path / "published" / "values.csv").write_bytes("name;value\r\nGröße;1,5\r\n".encode("utf-16"))
    assert Evidence(tmp_path, {}).published("values")["value"].to_dict() == {"Größe": 1.5}


@pytest.mark.parametrize("name", STUDIES)
def test_a_bundled_study_imports_nothing_of_mmal_but_the_kit_and_the_public_package(name):
    """A user's copy must go on working when mmal's other modules move."""
    source = (STUDIES[name] / "analysis.py").read_text()
    imports = re.findall(r"(?m)^\s*((?:from|import) (?:experiments|tuning|mmal_core)\b.*)", source)
    assert imports == ["from experiments.studies import kit"]
