"""The interface of an objective that is not built in. `user_code` implements both protocols."""

from typing import Protocol, Self

from mmal_core.instances.instance import Instance
from mmal_core.problems.objectives.term import Term


class ExternalEvaluator(Protocol):
    """An external objective on one instance."""

    @property
    def is_compiled(self) -> bool: ...
    def term(self) -> Term: ...

    def seconds(self) -> float:
        """Return the time of one full evaluation. Call it before any move is scored."""

    def use_change(self) -> None:
        """Get ready to score moves."""

    def hangs(self) -> bool:
        """Tell whether a call has passed its time limit. The time is counted from poll to poll."""

    def check(self) -> None:
        """Raise a RunError if a call has failed or hangs."""

    def confirm(self) -> None:
        """Raise a RunError if the values that a finished search saw cannot be trusted."""


class ExternalObjective(Protocol):
    @property
    def source(self) -> object: ...
    @property
    def time_limit(self) -> float: ...
    def with_time_limit(self, time_limit: float) -> Self: ...
    def evaluator(self, instance: Instance) -> ExternalEvaluator: ...
