"""Tests with real processes, which they start and end themselves."""

import pytest

from tests.cli import invoke
from tests.support import outputs
from tests.system.processes import Processes, write_gated


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path)
    yield started
    started.end_all()


@pytest.fixture(scope="session")
def reference_outputs(tmp_path_factory):
    """Return the outputs of the gated campaign when it runs in this process, and nothing disturbs it."""
    home = tmp_path_factory.mktemp("reference")
    invoke("run", write_gated(home), "--out", home / "out")
    return outputs(home / "out")
