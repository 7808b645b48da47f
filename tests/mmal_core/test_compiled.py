import json
import shutil
import subprocess
import sys

import numba
import numpy as np
import pytest

from mmal_core import load_instance
from mmal_core.compiled.jit import _callback, helper
from mmal_core.problem import Problem
from tests.support import ROOT, environment

PROGRAM = """
import json, logging, mmal_core
from numba.core import event
logging.basicConfig(level=logging.INFO)
with event.install_recorder("numba:compile") as recorder:
    value = mmal_core.solve("level/M1-A", "setups", algorithm="random", evaluations=1).value
print(json.dumps([value, len(recorder.buffer)]))
"""


def test_a_second_process_compiles_nothing_and_an_edit_is_never_stale(tmp_path):
    package = shutil.copytree(ROOT / "mmal_core", tmp_path / "mmal_core", ignore=shutil.ignore_patterns("__pycache__"))
    before = sorted(package.rglob("*"))

    def run():
        variables = environment(MMAL_CACHE_DIR=tmp_path / "cache", PYTHONDONTWRITEBYTECODE=1)
        done = subprocess.run(
            [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=variables, capture_output=True, text=True, check=True
        )
        return *json.loads(done.stdout), "Compiling" in done.stderr

    value, compiled, said = run()
    assert compiled > 0
    assert said
    assert run() == (value, 0, False)
    assert sorted(package.rglob("*")) == before  # so a read-only install works

    helper_file = package / "search" / "rng.py"  # a helper of the cached search loop, in another file
    helper_file.write_text(helper_file.read_text().replace("other = below(rng, position + 1)", "other = position"))
    assert run()[0] == 5 != value


def test_compiled_code_cannot_allocate():
    allocate = helper(lambda: np.zeros(3).sum())
    with pytest.raises(Exception, match="NRT"):
        numba.njit(lambda: allocate())()


@pytest.mark.parametrize("objective", ["delay", "station_workload"])
def test_the_station_loops_are_vectorised(objective):
    term = Problem(load_instance("mixed/mixed-1"), objective).terms[0]
    uncached = numba.cfunc(_callback(term.score)._sig, _nrt=False)(term.score)
    assert "fadd <8 x double>" in uncached.inspect_llvm()
