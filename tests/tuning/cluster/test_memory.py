import pytest

from tuning.cluster.memory import MemoryUse, attribute_fault
from tuning.targets.protocol import OUT_OF_MEMORY, Outcome, TransientError


@pytest.mark.parametrize(
    ("kind", "error", "use", "alone", "run_at_fault"),
    [
        ("memory", OUT_OF_MEMORY, (90, 5, 2), True, True),
        ("memory", OUT_OF_MEMORY, (90, 5, 2), False, False),
        ("memory", OUT_OF_MEMORY, (55, 40, 2), True, False),
        ("memory", OUT_OF_MEMORY, (2, 20, 15), True, False),
        ("memory", "MemoryError", (1, 5, 2), True, True),
        ("memory", "MemoryError", (1, 50, 2), False, True),
        ("memory", "MemoryError", (1, 80, 2), True, False),
        ("killed", "was ended by SIGKILL", (90, 5, 2), True, True),
        ("killed", "was ended by SIGKILL", (10, 5, 2), True, False),
    ],
)
def test_running_out_of_memory_is_the_runs_fault_only_on_a_free_node(kind, error, use, alone, run_at_fault):
    assert (
        attribute_fault(
            [Outcome(0, error, transient_error=TransientError(kind, ""))], MemoryUse(*use, use[0] + use[1], 100), alone
        ).transient_error.run_at_fault
        == run_at_fault
    )
