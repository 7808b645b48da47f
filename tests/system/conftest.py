"""Tests with real processes, which they start and end themselves."""

import pytest

from tests.support import mmal, outputs
from tests.system.processes import Processes, write_gated


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path)
    yield started
    started.end_all()


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """The outputs of the gated campaign with one worker, and nothing in its way."""
    home = tmp_path_factory.mktemp("undisturbed")
    mmal("run", write_gated(home), "--out", home / "out", "--workers", 1)
    return outputs(home / "out")
