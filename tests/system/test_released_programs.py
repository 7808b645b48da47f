"""Programs that were written against a release, and its folders on real file systems."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest
import yaml

from tests.cli import invoke, invoke_json
from tests.support import DATA, RELEASE, outputs, query, released

pytestmark = pytest.mark.slow
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="mounts a small file system")


def test_a_script_that_uses_the_whole_interface_of_release_0_1_still_runs(tmp_path):
    home = shutil.copytree(RELEASE / "campaign", tmp_path / "home")
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a script's background job ignores it
    command = [sys.executable, RELEASE / "interface.py"]
    assert (
        subprocess.check_output(command, cwd=home, preexec_fn=heed_ctrl_c, timeout=900) == b"The interface is whole.\n"
    )


@pytest.mark.parametrize(
    ("release", "name"), [("0.1", "stoppage"), ("0.1", "stochastic"), ("0.1", "whole-kit"), ("0.2", "stochastic")]
)
def test_a_copied_study_gives_every_verdict_with_its_evidence(release, name, tmp_path):
    copy = shutil.copytree(DATA / f"release-{release}" / "studies" / name, tmp_path / name)
    analysis = (copy / "analysis.py").read_text()  # the changelog's upgrade step
    (copy / "analysis.py").write_text(
        re.sub(r"from mmal_core\S* import", "from experiments.studies.kit import", analysis)
    )
    verdicts = invoke_json("study", copy, "--quick", "--out", tmp_path / "out")
    expected = yaml.safe_load(Path(__file__).with_name("copied_studies.yaml").read_text())[name]
    for found, pinned in zip(verdicts[name], expected, strict=True):
        assert {key: found[key] for key in pinned} == pinned


@contextmanager
def small_disk(folder):
    """Move the folder's files to a file system of their own, and yield a function that remounts it."""
    kept = folder.rename(folder.with_name("kept"))
    folder.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "small", folder], check=True)
    try:
        shutil.copytree(kept, folder, dirs_exist_ok=True)
        yield lambda options: subprocess.run(["mount", "-o", f"remount,{options}", folder], check=True)
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@as_root
@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_a_read_only_folder_is_reported_elsewhere(journal, tmp_path):
    with small_disk(folder := released(tmp_path, "finished")) as remount:
        program = f"import sqlite3; sqlite3.connect('ledger.db').execute('PRAGMA journal_mode = {journal}')"
        subprocess.run([sys.executable, "-c", program], cwd=folder, check=True)
        remount("ro")
        assert re.search("read-only.*mmal report", invoke("report", folder, code=2).stderr)
        invoke("report", folder, "--out", tmp_path / "other")
        assert outputs(tmp_path / "other") == outputs(folder)
        assert "0 differ" in invoke("verify", folder, "--sample", 3).stdout


@as_root
def test_a_migration_that_fills_the_disk_is_rolled_back_and_can_be_repeated(tmp_path):
    with small_disk(folder := released(tmp_path, "finished")) as remount:
        before = outputs(folder)
        remount(f"size={shutil.disk_usage(folder).used + 60_000}")
        assert "free some space" in invoke("run", tmp_path / "plan.yaml", "--out", folder, code=1).stderr
        remount("size=100m")
        assert query(folder / "ledger.db", "PRAGMA user_version") == [(1,)]
        assert invoke_json("run", tmp_path / "plan.yaml", "--out", folder, mlflow=True)["computed"] == 0
        assert outputs(folder) == before
