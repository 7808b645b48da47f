"""mmal's own algorithms as targets, on generated instances."""

from typing import Any

from benchmarks.tuners.scenario import Scenario
from mmal_core.algorithms.pilot import pilot
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.algorithms.runner import run
from mmal_core.common.budget import Budget
from mmal_core.common.space import Setting, Space
from mmal_core.instances.generation import Recipe, generate
from mmal_core.problems.problem import Problem

_INSTANCES = 10
# Fixed parameters for the reference runs of `auto`, so that tuning it anew does not move the scale.
_REFERENCE_SETTING = {"heat": 1.0, "quantile": 0.1, "chill": 0.1, "near": 0.3, "walk": 50.0}
_REFERENCE_SETTING |= {"swap": 0.4, "insert": 0.2, "reverse": 0.3, "block": 0.1}


def built_in(name: str, evaluations: int, objectives: list[str] | None = None, **recipe: Any) -> Scenario:
    """Tune a built-in algorithm. The cost is its gap to a long run of `auto`, in per cent."""
    algorithm, space = ALGORITHMS[name], Space(ALGORITHMS[name].space)
    problems = [Problem(generate(Recipe(seed=n, **recipe)), objectives) for n in range(2 * _INSTANCES)]
    frames = [pilot(problem, _REFERENCE_SETTING) if problem.pareto else None for problem in problems]

    def value(name: str, point: Setting, instance: int, evaluations: int, seed: int) -> float:
        setting, frame = ALGORITHMS[name].setting(point), frames[instance]
        found = run(ALGORITHMS[name], problems[instance], setting, Budget(evaluations=evaluations), seed).trace[-1][1]
        return -frame.hypervolume(found) if frame else float(found[0, 0])

    references = [value("auto", _REFERENCE_SETTING, instance, 100_000, 0) for instance in range(len(problems))]

    def cost(point: Setting, instance: int, seed: int, share: float = 1) -> float:
        reference = references[instance]
        return 100 * (value(name, point, instance, round(share * evaluations), seed) - reference) / abs(reference)

    return Scenario(space, space.active(algorithm.setting({}).model_dump()), _INSTANCES, cost, short_cost=cost)
