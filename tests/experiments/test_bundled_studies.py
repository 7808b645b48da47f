import re

import pytest

from experiments.studies.catalogue import STUDIES


@pytest.mark.parametrize("name", STUDIES)
def test_a_bundled_study_imports_nothing_of_mmal_but_the_kit_and_the_public_package(name):
    """A user's copy must go on working when mmal's other modules move."""
    source = (STUDIES[name] / "analysis.py").read_text()
    imports = re.findall(r"(?m)^\s*((?:from|import) (?:experiments|tuning|mmal_core)\b.*)", source)
    assert imports == ["from experiments.studies import kit"]
