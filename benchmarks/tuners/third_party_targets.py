"""Targets that others wrote: two SAT solvers, a modular CMA-ES, and three of pymoo's algorithms."""

import math
import random
import re
import subprocess
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from benchmarks.tuners.scenario import MAX_BOUND, Scenario
from mmal_core.common.space import Dimension, Setting, Space, among, between

_SWITCH = among("true", "false")
_VARIABLES, _TIMED_VARIABLES, _MAX_CONFLICTS = 150, 220, 10_000
_FUNCTIONS = (1, 2, 6, 8, 10, 14, 15, 17, 20, 21)  # of BBOB, two from each of its five groups


def _when(dimension: Dimension, **conditions: Any) -> Dimension:
    return replace(dimension, when={name: tuple(values.split()) for name, values in conditions.items()})


@cache
def _formula(instance: int, variables: int = _VARIABLES) -> str:
    """Generate random 3-SAT just below the threshold. Most formulas are satisfiable, with heavy-tailed run times."""
    rng = random.Random(instance)
    clauses = ([rng.choice((-1, 1)) * x for x in rng.sample(range(1, variables + 1), 3)] for _ in range(4 * variables))
    return f"p cnf {variables} {4 * variables}\n" + "".join(f"{a} {b} {c} 0\n" for a, b, c in clauses)


def _cadical_command(point: Setting, seed: int) -> list[str]:
    options = point | {"seed": seed % 2_000_000_000, "shuffle": "true", "shufflerandom": "true"}
    return ["cadical", "-n", *(f"--{name}={value}" for name, value in options.items())]


def _timed(space: Space, default: Setting, command: Callable[[Setting, int], list[str]]) -> Scenario:
    """Tune a SAT solver's running time, in seconds."""

    def seconds(point: Setting, instance: int, seed: int, bound: float = MAX_BOUND) -> float:
        formula, started = _formula(instance, _TIMED_VARIABLES), time.perf_counter()
        try:
            done = subprocess.run(command(point, seed), input=formula, capture_output=True, text=True, timeout=bound)
        except subprocess.TimeoutExpired:
            return bound
        assert done.returncode in (10, 20), done.stderr
        return min(bound, round(time.perf_counter() - started, 4))

    return Scenario(space, default, 40, seconds, test_seeds=3, capped_cost=seconds)


def cadical_time() -> Scenario:
    scenario = cadical()
    return _timed(scenario.space, scenario.default or {}, _cadical_command)


def minisat_time() -> Scenario:
    flag = among("no", "yes")
    parameters = {
        "luby": (flag, "yes"),
        "rnd-init": (flag, "no"),
        "elim": (flag, "yes"),
        "rnd-freq": (between(0.001, 0.5, log=True), 0.001),
        "rinc": (between(1.1, 4.0), 2.0),
        "rfirst": (between(1, 10_000, log=True), 100),
        "var-decay": (between(0.5, 0.999), 0.95),
        "cla-decay": (between(0.5, 0.999), 0.999),
        "phase-saving": (among("0", "1", "2"), "2"),
        "ccmin-mode": (among("0", "1", "2"), "2"),
    }

    def command(point: Setting, seed: int) -> list[str]:
        options = {name.replace("_", "-"): value for name, value in point.items()} | {"rnd-seed": 1 + seed}
        words = (f"-no-{n}" if v == "no" else f"-{n}" if v == "yes" else f"-{n}={v}" for n, v in options.items())
        return ["minisat", "-verb=0", *words]

    named = {name.replace("-", "_"): item for name, item in parameters.items()}
    return _timed(
        Space({n: item for n, (item, _) in named.items()}), {n: value for n, (_, value) in named.items()}, command
    )


def cadical() -> Scenario:
    """Tune CaDiCaL. The cost is the number of conflicts, in hundreds."""
    parameters = {
        "restart": (_SWITCH, "true"),
        "restartint": (_when(between(1, 1000, log=True), restart="true"), 2),
        "restartmargin": (_when(between(0, 50), restart="true"), 10),
        "stabilize": (_SWITCH, "true"),
        "stabilizeonly": (_when(_SWITCH, stabilize="true"), "false"),
        "stabilizeint": (_when(between(10, 10_000, log=True), stabilize="true"), 1000),
        "score": (_SWITCH, "true"),
        "scorefactor": (_when(between(500, 1000), score="true"), 950),
        "target": (among("0", "1", "2"), "1"),
        "bumpreason": (_SWITCH, "true"),
        "rephase": (_SWITCH, "true"),
        "rephaseint": (_when(between(30, 10_000, log=True), rephase="true"), 1000),
        "walk": (_when(_SWITCH, rephase="true"), "true"),
        "reduceint": (between(10, 3000, log=True), 300),
        "reducetarget": (between(10, 100), 75),
    }

    def cost(point: Setting, instance: int, seed: int) -> float:
        command = [*_cadical_command(point, seed), "-c", str(_MAX_CONFLICTS)]
        done = subprocess.run(command, input=_formula(instance), capture_output=True, text=True)
        assert done.returncode in (0, 10, 20), done.stderr
        conflicts = re.search(r"^c conflicts: +(\d+)", done.stdout, re.MULTILINE)
        return int(conflicts[1]) / 100 if conflicts else 0.0

    space = Space({name: dimension for name, (dimension, _) in parameters.items()})
    return Scenario(space, {name: default for name, (_, default) in parameters.items()}, 40, cost, test_seeds=5)


def _bbob_function(instance: int) -> Any:
    import ioh

    return ioh.get_problem(_FUNCTIONS[instance % len(_FUNCTIONS)], 1 + instance // len(_FUNCTIONS), 5)


def _log_gap(function: Any) -> float:
    """Return 8 + log₁₀ of the gap to the optimum, which is 0 for a gap of 1e-8 or less."""
    return 8 + math.log10(min(max(function.state.current_best.y - function.optimum.y, 1e-8), 1e8))


def modcma() -> Scenario:
    """Tune the modular CMA-ES for 800 evaluations of a function of five variables."""
    from modcma import c_maes

    modules = {
        "active": among("false", "true"),
        "elitist": among("false", "true"),
        "sequential_selection": among("false", "true"),
        "threshold_convergence": among("false", "true"),
        "sample_sigma": among("false", "true"),
        "mirrored": among("NONE", "MIRRORED", "PAIRWISE"),
        "weights": among("DEFAULT", "EQUAL", "EXPONENTIAL"),
        "ssa": among("CSA", "TPA", "MSR", "XNES", "MXNES", "LPXNES", "PSR"),
        "matrix_adaptation": among("COVARIANCE", "NONE", "MATRIX", "SEPARABLE"),
        "bound_correction": among("NONE", "MIRROR", "COTN", "SATURATE", "TOROIDAL"),
        "restart_strategy": among("NONE", "RESTART", "IPOP"),
    }
    space = Space(modules | {"parents": between(2, 30, log=True), "sigma0": between(0.1, 5.0, log=True)})

    def cost(point: Setting, instance: int, seed: int) -> float:
        c_maes.utils.set_seed(seed % 2**31)
        chosen = {name: {"true": True, "false": False}.get(point[name], point[name]) for name in modules}
        sizes = {"mu0": point["parents"], "lambda0": 2 * point["parents"], "sigma0": point["sigma0"]}
        box, function = {"lb": np.full(5, -5.0), "ub": np.full(5, 5.0), "x0": np.zeros(5)}, _bbob_function(instance)
        c_maes.ModularCMAES(c_maes.settings_from_dict(5, budget=800, **chosen, **sizes, **box)).run(function)
        return _log_gap(function)

    default = {name: dimension.choices[0] for name, dimension in modules.items()} | {"parents": 4, "sigma0": 2.0}
    return Scenario(space, default, 20, cost)


def pymoo() -> Scenario:
    """Tune pymoo's GA, DE and PSO for 200 evaluations of a function of five variables. There is no default."""
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.algorithms.soo.nonconvex.pso import PSO
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM

    unit = between(0.0, 1.0)
    dimensions = {
        "algorithm": among("ga", "de", "pso"),
        "population": among(10, 20, 25, 40, 50),
        "crossover_rate": _when(unit, algorithm="ga de"),
        "crossover_eta": _when(between(1.0, 50.0, log=True), algorithm="ga"),
        "mutation_rate": _when(unit, algorithm="ga"),
        "mutation_eta": _when(between(1.0, 50.0, log=True), algorithm="ga"),
        "base": _when(among("rand", "best"), algorithm="de"),
        "mixing": _when(among("bin", "exp"), algorithm="de"),
        "scale": _when(between(0.1, 1.5), algorithm="de"),
        "inertia": _when(between(0.1, 1.0), algorithm="pso"),
        "own_pull": _when(between(0.0, 3.0), algorithm="pso"),
        "social_pull": _when(between(0.0, 3.0), algorithm="pso"),
    }

    def algorithm(point: Setting) -> Any:
        size = point["population"]
        if point["algorithm"] == "de":
            return DE(
                size, variant=f"DE/{point['base']}/1/{point['mixing']}", CR=point["crossover_rate"], F=point["scale"]
            )
        if point["algorithm"] == "pso":
            return PSO(size, w=point["inertia"], c1=point["own_pull"], c2=point["social_pull"], adaptive=False)
        crossover = SBX(prob=point["crossover_rate"], eta=point["crossover_eta"])
        mutation = PM(prob=point["mutation_rate"], eta=point["mutation_eta"])
        return GA(size, crossover=crossover, mutation=mutation, eliminate_duplicates=False)

    def cost(point: Setting, instance: int, seed: int) -> float:
        function, problem = _bbob_function(instance), Problem(n_var=5, xl=-5.0, xu=5.0)
        problem._evaluate = lambda x, out, **_: out.update(F=np.array(function(x)))
        algorithm(point).setup(problem, termination=("n_eval", 200), seed=seed % 2**31).run()
        return _log_gap(function)

    return Scenario(Space(dimensions), None, 20, cost, test_seeds=8)
