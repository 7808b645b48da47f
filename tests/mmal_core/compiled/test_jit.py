"""What the kernels' compiler options guarantee."""

import numba
import numpy as np
import pytest

from mmal_core import load_instance
from mmal_core.compiled.jit import _callback, helper
from mmal_core.problems.problem import Problem


def test_compiled_code_cannot_allocate():
    allocate = helper(lambda: np.zeros(3).sum())
    with pytest.raises(Exception, match="NRT"):
        numba.njit(lambda: allocate())()


@pytest.mark.parametrize("objective", ["delay", "station_workload"])
def test_the_station_loops_are_vectorised(objective):
    term = Problem(load_instance("mixed/mixed-1"), objective).terms[0]
    uncached = numba.cfunc(_callback(term.score)._sig, _nrt=False)(term.score)
    assert "fadd <8 x double>" in uncached.inspect_llvm()
