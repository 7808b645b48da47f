"""Tests with real processes, which they start and end themselves."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.cli import invoke
from tests.support import outputs
from tests.system.processes import Processes, write_gated


@pytest.fixture
def processes(tmp_path):
    started = Processes(tmp_path)
    yield started
    started.end_all()


@pytest.fixture
def page():
    """Yield a page in Chromium."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        context = browser.new_context(viewport={"width": 1500, "height": 1000})
        context.set_default_timeout(120_000)
        yield context.new_page()
        browser.close()


@pytest.fixture(scope="session")
def reference_outputs(tmp_path_factory):
    """Return the outputs of the gated campaign when it runs in this process, and nothing disturbs it."""
    home = tmp_path_factory.mktemp("reference")
    invoke("run", write_gated(home), "--out", home / "out")
    return outputs(home / "out")
