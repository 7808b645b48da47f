from mmal_core.common.cache_root import cache_root


def test_the_cache_is_private_and_a_folder_that_others_can_enter_is_skipped(tmp_path, monkeypatch):
    monkeypatch.setenv("MMAL_CACHE_DIR", str(tmp_path))
    root = cache_root.__wrapped__()
    assert (root.parent, root.stat().st_mode & 0o777) == (tmp_path, 0o700)
    root.chmod(0o777)
    assert tmp_path not in cache_root.__wrapped__().parents
