"""The global random generators, which users' code draws from although it has `rng`."""

import pickle
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from numba import _helperlib

States = dict[int, Any]
"""By their place in `_generators`."""
_PYTHON, _NUMPY, _NUMBAS_PYTHON, _NUMBAS_NUMPY = range(4)


def _numpys_state() -> Any:
    return np.random.get_state(legacy=False) | {"source": np.random.mtrand.get_bit_generator()}


def _set_numpys_state(state: Any) -> None:
    np.random.mtrand.set_bit_generator(state["source"])  # a user may have put another in its place
    np.random.set_state(state)


def _generators() -> list[tuple[Callable[[], Any], Callable[[Any], None], Callable[[int], None]]]:
    """How to get, set and seed each one's state. Numba's two belong to the calling thread."""
    numba: Any = _helperlib
    compiled = [
        (partial(numba.rnd_get_state, at), partial(numba.rnd_set_state, at), partial(numba.rnd_seed, at))
        for at in (numba.rnd_get_py_state_ptr(), numba.rnd_get_np_state_ptr())
    ]
    in_numpy = _numpys_state, _set_numpys_state, np.random.seed
    return [(random.getstate, random.setstate, random.seed), in_numpy, *compiled]


def _states() -> States:
    return {at: get() for at, (get, _, _) in enumerate(_generators())}


def restore(states: States) -> None:
    for at, state in states.items():
        _generators()[at][1](state)


def _seed(seed: int | None) -> None:
    for (_, _, seed_with), word in zip(_generators(), np.random.SeedSequence(seed).generate_state(4), strict=True):
        seed_with(int(word))


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    before = _states()
    _seed(seed)
    try:
        yield
    finally:
        restore(before)


@contextmanager
def noting_seeds() -> Iterator[States]:
    """Afterwards, it holds the states of those that were used meanwhile. The others are as they were."""
    before, used = _states(), dict[int, Any]()
    _seed(None)  # so that a seed shows even if it leads to the state that was there
    unused = _states()
    try:
        yield used
    finally:
        used |= {at: state for at, state in _states().items() if pickle.dumps(state) != pickle.dumps(unused[at])}
        restore(before | used)


@contextmanager
def lent_to_numba() -> Iterator[None]:
    """Compiled code in this thread draws the numbers that Python would have drawn."""
    (version, (*words, position), spare), in_numpy = random.getstate(), _numpys_state()
    twister = in_numpy["state"] if in_numpy["bit_generator"] == "MT19937" else None
    restore({_NUMBAS_PYTHON: (position, words)})
    if twister:
        restore({_NUMBAS_NUMPY: (twister["pos"], twister["key"].tolist())})
    try:
        yield
    finally:
        after = _states()
        position, words = after[_NUMBAS_PYTHON]
        restore({_PYTHON: (version, (*words, position), spare)})
        if twister:
            twister["pos"], twister["key"][:] = after[_NUMBAS_NUMPY]
            restore({_NUMPY: in_numpy})
