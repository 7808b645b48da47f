"""The global random generators, which users' code draws from although it has `rng`."""

import pickle
import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numba import _helperlib

States = dict[str, Any]
_numba: Any = _helperlib
# Numba has a twin of each of Python's and NumPy's generators, for each thread.
_NUMBA_ADDRESSES = {"numba python": _numba.rnd_get_py_state_ptr, "numba numpy": _numba.rnd_get_np_state_ptr}


def _current_states() -> States:
    in_numpy = np.random.get_state(legacy=False) | {"source": np.random.mtrand.get_bit_generator()}
    in_numba = {name: _numba.rnd_get_state(address()) for name, address in _NUMBA_ADDRESSES.items()}
    return {"python": random.getstate(), "numpy": in_numpy, **in_numba}


def restore_states(states: States) -> None:
    for name, state in states.items():
        if name == "python":
            random.setstate(state)
        elif name == "numpy":
            np.random.mtrand.set_bit_generator(state["source"])  # a user may have put another in its place
            np.random.set_state(state)
        else:
            _numba.rnd_set_state(_NUMBA_ADDRESSES[name](), state)


@contextmanager
def seed_global_generators(seed: int | None) -> Iterator[None]:
    before = _current_states()
    for_python, for_numpy, *for_numba = np.random.SeedSequence(seed).generate_state(4).tolist()
    random.seed(for_python)
    np.random.seed(for_numpy)
    for address, word in zip(_NUMBA_ADDRESSES.values(), for_numba, strict=True):
        _numba.rnd_seed(address(), word)
    try:
        yield
    finally:
        restore_states(before)


@contextmanager
def record_used_generators() -> Iterator[States]:
    """Yield a dict that gets the final states of the generators that the block uses. Restore all states afterwards."""
    used: States = {}
    with seed_global_generators(None):  # at random, so that a user's seed shows even if it gives the old state
        unused = _current_states()
        yield used
        for name, state in _current_states().items():
            if pickle.dumps(state) != pickle.dumps(unused[name]):
                used[name] = state


@contextmanager
def share_generators_with_numba() -> Iterator[None]:
    """Make compiled code in this thread draw the numbers that Python would have drawn."""
    before = _current_states()
    (version, (*words, position), spare), in_numpy = before["python"], before["numpy"]
    twister = in_numpy["state"] if in_numpy["bit_generator"] == "MT19937" else None
    restore_states({"numba python": (position, words)})
    if twister:
        restore_states({"numba numpy": (twister["pos"], twister["key"].tolist())})
    try:
        yield
    finally:
        after = _current_states()
        position, words = after["numba python"]
        random.setstate((version, (*words, position), spare))
        if twister:
            twister["pos"], twister["key"][:] = after["numba numpy"]
            restore_states({"numpy": in_numpy})
