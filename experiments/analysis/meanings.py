"""What the built-in algorithms' parameters mean."""

import ast
import inspect
import itertools
from functools import cache

from mmal_core.algorithms.algorithm import Params
from mmal_core.algorithms.registry import ALGORITHMS


@cache
def parameter_meanings(algorithm: str) -> dict[str, str]:
    """Return each parameter's docstring, which Python does not keep. A user's algorithm has none."""
    meanings = {}
    for owner in reversed(ALGORITHMS[algorithm].params.__mro__ if algorithm in ALGORITHMS else ()):
        if issubclass(owner, Params):
            (definition,) = ast.parse(inspect.getsource(owner)).body
            for statements in itertools.pairwise(ast.iter_child_nodes(definition)):
                match statements:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        meanings[name] = text
    return meanings
