import fcntl
import gc
import os

import pytest

from tests.support import REVIEWED, SEARCH, SMALL, mmal, write_campaign


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests of `reviewed` as slow. That campaign takes half a minute, and slow tests need it anyway."""
    for item in items:
        if "reviewed" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    gc.freeze()  # the garbage collector then skips the objects of the imported libraries
    gc.set_threshold(50_000)  # as in the command


def run_once(tmp_path_factory, campaign, files):
    """Run the campaign on real Ray and MLflow, once for all of pytest's processes. Tests must not change its folder."""
    base = tmp_path_factory.getbasetemp()
    home = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / campaign["name"]
    with home.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (home / "stdout.txt").exists():
            for name, text in files.items():
                (home / name).parent.mkdir(parents=True, exist_ok=True)
                (home / name).write_text(text)
            done = mmal("run", write_campaign(home, campaign), "--out", "out", "--workers", 2, cwd=home)
            (home / "stdout.txt").write_text(done.stdout)
    return home / "out"


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """Return the folder of a small Pareto campaign, beside files that bear the names of mmal's packages."""
    trap = "raise SystemExit('a file of the user was imported')"
    return run_once(tmp_path_factory, SMALL, {"tuning.py": trap, "experiments/__init__.py": trap})


@pytest.fixture(scope="session")
def reviewed(tmp_path_factory):
    """Return the folder of a campaign with one objective, fixed values, failures, equal time and an ablation."""
    return run_once(tmp_path_factory, REVIEWED, {"mine.py": SEARCH})
