"""Installing from a wheel or from git, and what the command does to the network."""

import ipaddress
import itertools
import os
import re
import shutil
import site
import subprocess
import sys
import venv

import pytest

from tests.sheets import SHEETS
from tests.support import MMAL, ROOT, SMALL, file_contents, write_campaign

pytestmark = pytest.mark.slow


def commit_working_tree(folder):
    """Return the URL of a new repository with the files as they are now, without those that git ignores."""
    git = ["git", f"--git-dir={folder / 'mmal.git'}", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    for words in (["init", "--bare"], ["--work-tree=.", "add", "."], ["--work-tree=.", "commit", "-m", "Test"]):
        subprocess.run([*git, *words], cwd=ROOT, check=True, capture_output=True)
    return f"git+{(folder / 'mmal.git').as_uri()}"


class Installation:
    """A new environment with mmal, which borrows the libraries of this one, but not its editable mmal.

    Its commands run beside modules of the user that have the names of mmal's packages.
    """

    def __init__(self, source, folder):
        venv.create(folder / "venv")
        (self.library,) = folder.glob("venv/lib/python*/site-packages")
        (self.library / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
        self._bin, self.home = folder / "venv" / "bin", folder / "home"
        options = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed", "--no-compile"]
        pip = [sys.executable, "-m", "pip", "--python", self._bin / "python"]
        subprocess.run([*pip, "install", *options, source], check=True)
        (self.home / "experiments").mkdir(parents=True)
        for name in ("experiments/__init__.py", "tuning.py"):
            (self.home / name).write_text("raise SystemExit('a module of the user was imported')")

    def run(self, program, *arguments):
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        return subprocess.check_output([self._bin / program, *arguments], cwd=self.home, env=variables, text=True)

    def package_files(self):
        files = file_contents(self.library).items()
        return {name: data for name, data in files if name.suffix != ".pyc" and name.parent.suffix != ".dist-info"}


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", folder, ROOT], check=True)
    return Installation(next(folder.glob("*.whl")), folder)


def test_a_git_url_installs_the_same_working_files_as_the_wheel(from_wheel, tmp_path):
    from_git = Installation(commit_working_tree(tmp_path), tmp_path)
    assert from_git.package_files() == from_wheel.package_files()
    for installed in (from_wheel, from_git):
        assert installed.run("python", "-c", "import mmal; print(mmal.__file__)").startswith(str(installed.library))
        assert (installed.library / "mmal" / "py.typed").exists()
        assert "stochastic" in installed.run("mmal", "list", "studies")


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_an_installed_mmal_solves_a_sheet(from_wheel, suffix):
    sheet = shutil.copy(SHEETS / f"merged.{suffix}", from_wheel.home)
    output = from_wheel.run("mmal", "solve", sheet, "--cycle-time", "60", "--out", "plan.xlsx")
    assert "proven optimal" in output
    assert "own order has delay 291;" in output


def test_an_installed_mmal_runs_the_demo(from_wheel):
    contestants = list(itertools.product(["mohs", "mosa", "nsga2"], ["default", "tuned"]))
    at_equal_evaluations, at_equal_time = from_wheel.run("mmal", "run").split("\nAt equal time, against")
    for table in (at_equal_evaluations, at_equal_time):
        assert sorted(re.findall(r"^ +[1-6] +(\w+) +(default|tuned) ", table, re.MULTILINE)) == contestants


@pytest.mark.skipif(shutil.which("strace") is None, reason="strace is not installed")
def test_a_campaign_uses_only_loopback_and_neither_locks_nor_maps_a_file_of_its_folder(tmp_path):
    campaign = write_campaign(tmp_path, SMALL, tuning=None)
    calls = ["-y", "-e", "trace=bind,connect,sendto,flock,fcntl,mmap", "-e", "signal=none"]
    trace = ["strace", "-f", "--seccomp-bpf", "-qq", *calls, "-o", tmp_path / "calls"]
    subprocess.run([*trace, *MMAL, "run", campaign], cwd=tmp_path, check=True)
    addresses = set(re.findall(r'inet_(?:addr\(|pton\(AF_INET6, )"([^"]+)"', (tmp_path / "calls").read_text()))
    assert addresses
    assert {a for a in addresses if not ipaddress.ip_address(a.removeprefix("::ffff:")).is_loopback} == set()
    calls = (tmp_path / "calls").read_text().splitlines()
    shared = [call for call in calls if re.search(r"flock\(|SETLK|GETLK|MAP_SHARED", call)]
    assert [call for call in shared if "mlflow.db" in call]  # the working copy
    assert [call for call in shared if f"{tmp_path}/results" in call] == []
