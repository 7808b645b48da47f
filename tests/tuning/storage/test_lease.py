import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Barrier

import pytest

from mmal_core import InputError
from tuning.storage import lease
from tuning.storage.lease import holder, leased
from tuning.storage.scratch import local_temp_folder

HOLD = """
import pathlib, sys
from tuning.storage.lease import leased
from tuning.storage.scratch import local_temp_folder

with leased(pathlib.Path(sys.argv[1])), local_temp_folder() as scratch:
    print(scratch, flush=True)
    input()
"""


def test_a_folder_has_one_holder_at_a_time(tmp_path):
    with leased(tmp_path) as token:
        assert holder(tmp_path) == token
        with pytest.raises(InputError, match=f"another mmal command .*process {os.getpid()} on"), leased(tmp_path):
            pytest.fail("the lease was given twice")
    assert (holder(tmp_path), list(tmp_path.iterdir())) == (None, [])


def test_the_lease_and_the_scratch_folder_of_a_killed_process_end_with_it(tmp_path, monkeypatch):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOLD, tmp_path], **pipes) as other:
        scratch = other.stdout.readline().strip()
        with local_temp_folder():
            assert holder(tmp_path)
            assert os.path.exists(scratch)  # noqa: PTH110
        other.kill()
    assert holder(tmp_path) is None
    monkeypatch.setattr(lease, "LEASE_SECONDS", 10_000)
    with leased(tmp_path), local_temp_folder():
        assert not os.path.exists(scratch)  # noqa: PTH110


def test_a_lease_that_is_not_renewed_expires(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "LEASE_SECONDS", 1)
    (first := tmp_path / "first").mkdir()
    with leased(first) as token:
        copy = shutil.copytree(first, tmp_path / "copy")
        with leased(copy) as other:
            assert holder(copy) == other != token


def test_of_many_commands_that_find_an_expired_lease_one_takes_over(tmp_path, monkeypatch):
    monkeypatch.setattr(lease, "LEASE_SECONDS", 2)
    (tmp_path / ".lease").mkdir()
    (tmp_path / ".lease" / "token").write_text('[["another host"], 1]')
    decided = Barrier(6)

    def contend(_):
        with suppress(InputError), leased(tmp_path):
            decided.wait(60)
            return True
        decided.wait(60)
        return False

    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(contend, range(6))) == 1
    assert list(tmp_path.iterdir()) == []
