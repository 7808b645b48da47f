"""`mmal run` takes the options of irace's command line for a scenario."""

from collections.abc import Callable
from inspect import Parameter, signature
from typing import Annotated, Any, TypeVar

from typer import Option

from experiments.scenario.keys import COMMAND_OPTIONS

F = TypeVar("F", bound=Callable[..., Any])


def with_irace_options(command: F) -> F:
    """Have Typer fill the command's `**keywords` with irace's options, by their keys in a scenario."""
    declared = [item for item in signature(command).parameters.values() if item.kind != Parameter.VAR_KEYWORD]
    types = {key: Annotated[str | None, Option(*names, hidden=True)] for key, names in COMMAND_OPTIONS.items()}
    added = [Parameter(key, Parameter.KEYWORD_ONLY, default=None, annotation=types[key]) for key in types]
    vars(command)["__signature__"] = signature(command).replace(parameters=declared + added)
    return command
