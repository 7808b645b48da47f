import pytest

from tests.support import SMALL, mmal, write_campaign


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A small campaign, run once by the real command with two workers. Tests must not change its folder."""
    home = tmp_path_factory.mktemp("finished")
    (home / "tuning.py").write_text("raise SystemExit('the tuning.py of the user was imported')")
    (home / "experiments").mkdir()
    (home / "experiments" / "__init__.py").write_text("raise SystemExit('the experiments of the user were imported')")
    done = mmal("run", write_campaign(home, SMALL), "--out", "out", "--workers", 2, cwd=home)
    (home / "stdout.txt").write_text(done.stdout)
    return home / "out"
