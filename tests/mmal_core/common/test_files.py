import os

import pytest

from mmal_core.common.files import atomic_write


@pytest.mark.parametrize("mode", [0o600, 0o444, 0o664])
def test_a_replaced_file_keeps_its_permissions_and_is_never_more_open(tmp_path, mode):
    (path := tmp_path / "plan.csv").write_text("old")
    path.chmod(mode)
    owner = (1003, 1004) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown(path, *owner)
    os.utime(path, (1000, 1000))
    with atomic_write(path) as temporary:
        temporary.write_text("new")
        assert temporary.stat().st_mode & 0o777 == 0o600
    state = path.stat()
    assert (path.read_text(), state.st_mode & 0o777, state.st_uid, state.st_gid) == ("new", mode, *owner)
    assert state.st_mtime > 1000
