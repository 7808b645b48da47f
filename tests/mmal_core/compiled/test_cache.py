"""The kernels' cache on disk."""

import itertools
import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from filelock import FileLock
from numba.core.errors import TypingError

from mmal_core.compiled.jit import kernel
from tests.support import ROOT, environment, file_contents

PROGRAM = """
import json, logging, mmal_core
from numba.core import event
logging.basicConfig(level=logging.INFO)
with event.install_recorder("numba:compile") as recorder:
    value = mmal_core.solve("level/M1-A", "setups", algorithm="random", evaluations=1).value
print(json.dumps([value, len(recorder.buffer)]))
"""


def solve_in_a_process(home, **variables):
    """Return the value, how many functions were compiled, and whether that was announced."""
    variables = environment(MMAL_CACHE_DIR=home / "cache", PYTHONDONTWRITEBYTECODE=1, **variables)
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM], cwd=home, env=variables, capture_output=True, text=True, check=True
    )
    return *json.loads(done.stdout), "Compiling" in done.stderr


@pytest.fixture(scope="module")
def warm(tmp_path_factory):
    """Return a copy of the library with the cache of its first use, the value found, and the functions compiled."""
    home = tmp_path_factory.mktemp("warm")
    shutil.copytree(ROOT / "mmal_core", home / "mmal_core", ignore=shutil.ignore_patterns("__pycache__"))
    before = sorted((home / "mmal_core").rglob("*"))
    value, compiled, announced = solve_in_a_process(home)
    assert compiled > 0
    assert announced
    assert sorted((home / "mmal_core").rglob("*")) == before  # so a read-only install works
    return home, value, compiled


@pytest.fixture
def value(warm, tmp_path):
    shutil.copytree(warm[0], tmp_path, dirs_exist_ok=True)
    return warm[1]


@pytest.mark.slow
def test_a_second_process_compiles_nothing_and_an_edit_is_never_stale(value, tmp_path):
    assert solve_in_a_process(tmp_path) == (value, 0, False)
    helper_file = tmp_path / "mmal_core" / "search" / "rng.py"  # a helper of the cached search loop, in another file
    helper_file.write_text(helper_file.read_text().replace("other = below(rng, position + 1)", "other = position"))
    assert solve_in_a_process(tmp_path)[0] == 5 != value


@pytest.mark.slow
def test_processes_that_start_together_share_the_compiling(warm, tmp_path):
    with ThreadPoolExecutor(4) as pool:
        values, compiled, _ = zip(*pool.map(solve_in_a_process, [tmp_path] * 4), strict=True)
    assert set(values) == {warm[1]}
    assert sum(compiled) < 2 * warm[2]  # a helper is compiled by each process whose kernel calls it


def test_a_failure_to_compile_releases_the_lock(tmp_path, monkeypatch):
    monkeypatch.setattr("mmal_core.compiled.cache.cache_root", lambda: tmp_path)
    with pytest.raises(TypingError):
        kernel(lambda number: number.missing)(1)
    [lock] = tmp_path.rglob("*.lock")
    FileLock(lock).acquire(timeout=0)


def test_a_lock_that_is_never_released_costs_only_time(tmp_path, monkeypatch):
    monkeypatch.setattr("mmal_core.compiled.cache.cache_root", lambda: tmp_path)
    monkeypatch.setattr("mmal_core.compiled.cache._MAX_WAIT_SECONDS", 0.1)

    def successor(number):
        return number + 1

    kernel(successor)(1)
    [lock] = tmp_path.rglob("*.lock")
    lock.with_suffix("").unlink()
    with FileLock(lock), ThreadPoolExecutor(1) as pool:
        assert pool.submit(kernel(successor), 1).result() == 2


@pytest.mark.slow
def test_damaged_files_are_compiled_again(value, tmp_path):
    damages = [lambda data: data[: len(data) // 2], lambda data: b"", lambda data: data[:900] + bytes(99) + data[999:]]
    files = file_contents(tmp_path / "cache")
    assert len(files) > len(damages)
    for (name, data), damage in zip(files.items(), itertools.cycle(damages)):
        (tmp_path / "cache" / name).write_bytes(damage(data))
    found, _, announced = solve_in_a_process(tmp_path)
    assert (found, announced) == (value, True)
    assert solve_in_a_process(tmp_path) == (value, 0, False)


@pytest.mark.slow
def test_each_kind_of_processor_has_its_own_files(value, tmp_path):
    before = file_contents(tmp_path / "cache")
    found, _, announced = solve_in_a_process(tmp_path, NUMBA_CPU_NAME="generic")
    assert (found, announced) == (value, True)
    assert len(list(tmp_path.glob("cache/*/*"))) == 2
    assert before.items() < file_contents(tmp_path / "cache").items()


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr("mmal_core.compiled.cache.cache_root", lambda: tmp_path / "file")
    assert kernel(lambda number: number + 1)(1) == 2
