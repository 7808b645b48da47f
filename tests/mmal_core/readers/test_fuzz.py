"""Whatever is done to a file, a reader gives an instance that can be scored, or an InputError.

Set MMAL_FUZZ_EXAMPLES for a longer hunt.
"""

import os
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mmal_core import InputError, evaluate, load_instance
from mmal_core.instances.bundled import bundled

SAMPLES = {
    "csv": b"Title\norder;model;Weld;Paint;part:x;option:y;variance:Weld;bypass\n"
    b"1;A;9,5;1;2;x;1;no\n2;B;3;4;5;;0;yes\n",
    "tsv": b"model\tdemand\tWeld\nA\t2\t9.5\nB\t1\t3\n",
    "turned.csv": b"Station,A,B,C\nWeld (s),9,1:10,-\nPaint,8 s,,3\nQty,2,1,0\n",
    "stacked.csv": b"Model,Station,Time,Qty\n,,s,pcs\nA,Weld,9,2\nA,Paint,8,2\nB,Weld,12,1\n",
    "yaml": b"cycle_time: 10\nobjectives: {delay: 1}\nmodels:\n"
    b"  - &a {name: A, demand: 2, times: [1, 2]}\n  - {<<: *a, name: B}\n",
    "json": bundled()["mixed/mixed-1"].read_bytes(),
    "txt": b"% cars\n4 2 2\n1 1\n2 3\n0 3 1 0\n1 1 0 1\n",
}
TOKENS = [
    *(bytes([code]) for code in b"\n\r\t\0,;:\"'[]{}&*!-#.0 "),
    b"1e999",
    b"nan",
    b"null",
    b"9" * 5000,
    b"\\ud800",
    b"1e-320",
    "²٣".encode(),
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 6), st.sampled_from(TOKENS) | st.binary(max_size=4)), max_size=4
)


@pytest.mark.parametrize("suffix", SAMPLES)
@settings(
    max_examples=int(os.environ.get("MMAL_FUZZ_EXAMPLES", 300)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(edits=EDITS)
def test_a_damaged_file_gives_an_instance_or_a_clear_error(tmp_path, suffix, edits):
    data = SAMPLES[suffix]
    for share, removed, inserted in edits:
        at = int(share * len(data))
        data = data[:at] + inserted + data[at + removed :]
    (path := tmp_path / f"day.{suffix}").write_bytes(data)
    try:
        instance = load_instance(path, cycle_time=10)
    except InputError as error:
        assert str(path) in str(error)
        return
    with suppress(InputError):
        values = evaluate(instance, [instance.models[model].name for model in instance.units])
        assert all(0 <= value < float("inf") for value in values.values())
