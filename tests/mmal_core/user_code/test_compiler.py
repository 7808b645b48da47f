"""Compiled objectives behave as they do in Python, or else run there."""

from functools import partial

import pytest
from numba.core import event

from mmal import Instance, RunError, evaluate, solve
from tests.mmal_core.user_code.support import DAY, ORDER, notices, plain_wear, wear

GAIN = 1.0


def count_compilations(work):
    with event.install_recorder("numba:compile") as recorder:
        work()
    return len(recorder.buffer)


def test_an_objective_is_compiled_with_its_helper_once_for_all_instances(caplog):
    assert evaluate(DAY, ORDER, wear) == {"wear": plain_wear(ORDER)}
    assert not notices(caplog)
    other = DAY.model_copy(update={"data": {"heat": (1.0, 1.0, 1.0, 1.0), "limit": 0}})
    assert count_compilations(lambda: evaluate(other, ORDER, wear)) == 0
    assert evaluate(Instance(**DAY.model_dump() | {"objectives": {wear: 2}}), ORDER) == {"wear": plain_wear(ORDER)}


def overflows(sequence, way):
    """Overflow, but only on sequences that are not among the samples."""
    size = 70 if sequence[0] == 3 and sequence[1] == 2 and sequence[2] == 2 else 0
    if way == 0:
        return -1 + 2**-size if size else 0.0
    total = 1
    for _ in range(size):
        total = (total + total) if way == 1 else (total * 2) if way == 2 else 1
    return -float(total * (pow(2, size) if way == 3 else 1 << size if way == 4 else 1))


@pytest.mark.parametrize("way", range(5))
def test_integers_that_overflow_get_pythons_result(way):
    result = solve(DAY, partial(overflows, way=way), algorithm="enumerate")
    assert result.value == pytest.approx(-(2.0**70) if way else -1, rel=1e-9)


def test_a_negative_power_gets_a_notice_with_its_line(caplog):
    def discounted(sequence):
        return sum([sequence[at] * 2**-at for at in range(len(sequence))])

    assert solve(DAY, discounted, algorithm="sa", evaluations=3000).value == 1 / 8 + 1 / 16 + 2 / 32 + 2 / 64 + 3 / 128
    (notice,) = notices(caplog)
    assert f"line {discounted.__code__.co_firstlineno + 1}: " in notice
    assert "2.0 ** -n" in notice


def test_an_uncompiled_objective_gets_a_sequence_of_64_bits(caplog):
    assert evaluate(DAY, ORDER, lambda sequence: sum(model * 10**9 for model in sequence)) == {"lambda": 9e9}
    assert "generator expressions. Write a list" in notices(caplog)[0]


def test_only_reading_an_unbound_variable_is_an_error(caplog):
    def first_d(sequence):
        shift = 1

        def shifted(at):
            return at + shift

        for at in range(7):
            if sequence[at] == 3:
                found = shifted(at)
        found += 1
        return found

    assert evaluate(DAY, ORDER[::-1], first_d) == {"first_d": 2}
    line = first_d.__code__.co_firstlineno + 9
    with pytest.raises(RunError, match=f"line {line}: UnboundLocalError: the variable 'found'") as caught:
        solve(DAY, first_d, algorithm="enumerate")
    assert caught.value.__notes__[-1] == "The sequence, on day: A,A,A,B,B,C,C,D"
    assert not notices(caplog)


def test_a_list_of_integers_and_floats_compiles(caplog):
    weights = [1, 2.5, 3, 4]
    assert evaluate(DAY, ORDER, lambda sequence: weights[sequence[3]]) == {"lambda": 2.5}
    assert not notices(caplog)


def test_a_changed_global_is_compiled_again(monkeypatch):
    def scaled(sequence):
        return GAIN * len(sequence)

    assert evaluate(DAY, ORDER, scaled) == {"scaled": 8}
    monkeypatch.setitem(globals(), "GAIN", 3.0)
    assert evaluate(DAY, ORDER, scaled) == {"scaled": 24}
