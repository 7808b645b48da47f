"""The wheel, and what the command does to the network."""

import ipaddress
import itertools
import re
import shutil
import site
import subprocess
import sys
import venv

import pytest

from tests.support import MMAL, ROOT, SMALL, write_campaign

pytestmark = pytest.mark.slow


def test_the_demo_runs_from_a_wheel_beside_the_users_own_modules(tmp_path):
    """The new environment borrows the libraries of this one, but not its editable mmal."""
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT], check=True)
    venv.create(tmp_path / "venv")
    (library,) = tmp_path.glob("venv/lib/python*/site-packages")
    (library / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python, (wheel,) = tmp_path / "venv/bin/python", tmp_path.glob("*.whl")
    install = ["install", "--quiet", "--no-index", "--no-deps", "--ignore-installed", wheel]
    subprocess.run([sys.executable, "-m", "pip", "--python", python, *install], check=True)
    (home := tmp_path / "home" / "experiments").mkdir(parents=True)
    for path in (home / "__init__.py", home.parent / "tuning.py"):
        path.write_text("raise SystemExit('a module of the user was imported')")

    def output(*command):
        return subprocess.check_output(command, cwd=home.parent, text=True)

    assert output(python, "-c", "import mmal; print(mmal.__file__)").startswith(str(library))
    assert (library / "mmal" / "py.typed").exists()
    assert "stochastic" in output(python.with_name("mmal"), "list", "studies")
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
