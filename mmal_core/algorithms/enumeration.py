"""Every distinct sequence, in lexicographic order."""

from mmal_core.algorithms.algorithm import Algorithm, Params
from mmal_core.common.budget import Budget
from mmal_core.common.errors import InputError
from mmal_core.compiled.jit import inline, kernel
from mmal_core.compiled.struct import Units
from mmal_core.instances.plant import without_launched
from mmal_core.problems.moves import reverse
from mmal_core.problems.problem import Problem
from mmal_core.search.run import Run, evaluate, spent
from mmal_core.search.session import Session

_MOST_PER_SECOND = 10**8  # more than any processor scores


@inline
def _next_permutation(sequence: Units) -> bool:
    """Step to the next sequence in lexicographic order, or return False after the last."""
    pivot = len(sequence) - 2
    while pivot >= 0 and sequence[pivot] >= sequence[pivot + 1]:
        pivot -= 1
    if pivot < 0:
        return False
    larger = len(sequence) - 1
    while sequence[larger] <= sequence[pivot]:
        larger -= 1
    sequence[pivot], sequence[larger] = sequence[larger], sequence[pivot]
    reverse(sequence, pivot + 1, len(sequence) - 1)
    return True


@kernel
def _enumerate(run: Run, sequence: Units) -> bool:
    while not spent(run):
        evaluate(run, sequence)
        if not _next_permutation(sequence):
            return True
    return False


def search(session: Session, params: Params) -> None:
    session.proven = session.launch(_enumerate, session.instance.units)


def approximate_count(log10: float) -> str:
    """Write a count that may be too large for a float, given its decimal logarithm."""
    return f"about {10 ** (log10 % 1):.1f}e{int(log10)}"


def check(problem: Problem, params: Params, budget: Budget) -> None:
    instance = without_launched(problem.instance)
    count = instance.count_sequences()
    if count > (budget.evaluations or _MOST_PER_SECOND * (budget.seconds or 0)):
        written = f"{count:,}" if isinstance(count, int) else approximate_count(instance.log_sequences())
        raise InputError(f"there are {written} sequences, too many for a budget of {budget}")


ENUMERATE = Algorithm("enumerate", "exact", "every distinct sequence", Params, search, check, random=False)
