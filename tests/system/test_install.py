"""Installing from a wheel or from git, and what the command does to the network."""

import ipaddress
import itertools
import re
import shutil
import site
import subprocess
import sys
import venv

import pytest

from tests.sheets import SHEETS
from tests.support import MMAL, ROOT, SMALL, write_campaign

pytestmark = pytest.mark.slow


def a_wheel(folder):
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def a_git_url(folder):
    """Of the files as they are now, without those that git ignores."""
    git = ["git", f"--git-dir={folder / 'mmal.git'}", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for words in (["init", "--bare"], ["--work-tree=.", "add", "."], ["--work-tree=.", "commit", "-m", "Test"]):
        subprocess.run([*git, *words], cwd=ROOT, check=True, capture_output=True)
    return f"git+{(folder / 'mmal.git').as_uri()}"


@pytest.mark.parametrize("source", [a_wheel, a_git_url])
def test_an_installed_mmal_runs_the_demo_and_solves_a_sheet_beside_the_users_own_modules(tmp_path, source):
    """The new environment borrows the libraries of this one, but not its editable mmal."""
    venv.create(tmp_path / "venv")
    (library,) = tmp_path.glob("venv/lib/python*/site-packages")
    (library / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python = tmp_path / "venv/bin/python"
    install = [
        "install",
        "--quiet",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--ignore-installed",
        source(tmp_path),
    ]
    subprocess.run([sys.executable, "-m", "pip", "--python", python, *install], check=True)
    (home := tmp_path / "home" / "experiments").mkdir(parents=True)
    for path in (home / "__init__.py", home.parent / "tuning.py"):
        path.write_text("raise SystemExit('a module of the user was imported')")

    def output(*command):
        return subprocess.check_output(command, cwd=home.parent, text=True)

    assert output(python, "-c", "import mmal; print(mmal.__file__)").startswith(str(library))
    assert (library / "mmal" / "py.typed").exists()
    assert "stochastic" in output(python.with_name("mmal"), "list", "studies")
    for suffix in ("xlsx", "xls", "ods"):
        sheet = shutil.copy(SHEETS / f"merged.{suffix}", home.parent)
        solved = output(python.with_name("mmal"), "solve", sheet, "--cycle-time", "60", "--out", "plan.xlsx")
        assert "(proven optimal;" in solved and "own order has delay 291;" in solved
    contestants = list(itertools.product(["mohs", "mosa", "nsga2"], ["default", "tuned"]))
    at_equal_evaluations, at_equal_time = output(python.with_name("mmal"), "run").split("\nAt equal time,")
    for table in (at_equal_evaluations, at_equal_time):
        assert sorted(re.findall(r"^ +[1-6] +(\w+) +(default|tuned) ", table, re.MULTILINE)) == contestants


@pytest.mark.skipif(shutil.which("strace") is None, reason="strace is not installed")
def test_a_campaign_binds_and_connects_to_loopback_only(tmp_path):
    campaign = write_campaign(tmp_path, SMALL, tuning=None)
    trace = [
        "strace",
        "-f",
        "--seccomp-bpf",
        "-qq",
        "-e",
        "trace=bind,connect,sendto",
        "-e",
        "signal=none",
        "-o",
        tmp_path / "calls",
    ]
    subprocess.run([*trace, *MMAL, "run", campaign], cwd=tmp_path, check=True)
    addresses = set(re.findall(r'inet_(?:addr\(|pton\(AF_INET6, )"([^"]+)"', (tmp_path / "calls").read_text()))
    assert addresses
    assert {a for a in addresses if not ipaddress.ip_address(a.removeprefix("::ffff:")).is_loopback} == set()
