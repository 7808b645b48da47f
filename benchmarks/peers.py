"""Other open solvers on the delay objective, each written the way that its documentation suggests."""

import ctypes
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from mmal_core import Instance
from mmal_core.compiled.struct import Sequences

_C_LOOP = """
double total_delay(const double *restrict excess, const int *sequences, long count, long units) {
    double sum = 0;
    for (long number = 0; number < count; number++) {
        double late[STATIONS] = {0};
        for (long k = 0; k < units; k++) {
            const double *row = excess + sequences[number * units + k] * STATIONS;
            double cost = 0;
            for (long j = 0; j < STATIONS; j++) {
                double r = late[j] + row[j];
                late[j] = r > 0 ? r : 0;
                cost += late[j];
            }
            sum += cost;
        }
    }
    return sum;
}
"""


def _excess(instance: Instance) -> Any:
    return instance.matrix("times") - (instance.cycle_time or 0.0)


def c_loop(instance: Instance, sequences: Sequences) -> tuple[float, float]:
    """Return the seconds that C with AVX2 takes to score these sequences on padded rows, and their total value."""
    excess = np.pad(_excess(instance), ((0, 0), (0, -len(instance.models[0].times or ()) % 8)))
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "delay.so")
        flags = ["-O3", "-mavx2", "-ffast-math", f"-DSTATIONS={excess.shape[1]}", "-fPIC"]
        subprocess.run(["cc", *flags, "-c", "-xc", "-", "-o", f"{library}.o"], input=_C_LOOP.encode(), check=True)
        subprocess.run(["cc", "-shared", f"{library}.o", "-o", library], check=True)
        function = ctypes.CDLL(str(library)).total_delay
    function.restype = ctypes.c_double
    sizes = map(ctypes.c_long, sequences.shape)
    started = time.perf_counter()
    total = function(ctypes.c_void_p(excess.ctypes.data), ctypes.c_void_p(sequences.ctypes.data), *sizes)
    return time.perf_counter() - started, total


def pymoo_search(instance: Instance, seconds: float, pareto: bool) -> tuple[float, float]:
    """Return the evaluations a second and the least delay of GA, or of NSGA-II on delay against station_workload.

    Both use order crossover, inversion, a population of 100, and an objective that NumPy vectorises over it.
    """
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize

    excess = _excess(instance)[instance.units]
    centred = excess - excess.mean(axis=0)

    class Line(Problem):  # type: ignore[misc]
        def _evaluate(self, orders: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            late, delay = np.zeros((len(orders), excess.shape[1])), np.zeros(len(orders))
            for units in orders.T:
                late = np.maximum(late + excess[units], 0)
                delay += late.sum(axis=1)
            out["F"] = [delay, (centred[orders].cumsum(axis=1) ** 2).sum(axis=(1, 2))] if pareto else delay

    algorithm = (NSGA2 if pareto else GA)(
        pop_size=100, sampling=PermutationRandomSampling(), crossover=OrderCrossover(), mutation=InversionMutation()
    )
    line = Line(n_var=instance.size, n_obj=1 + pareto, xl=0, xu=instance.size - 1, vtype=int)
    found = minimize(line, algorithm, ("time", seconds), seed=1)
    return found.algorithm.evaluator.n_eval / found.exec_time, float(np.atleast_2d(found.F)[:, 0].min())


def cp_sat(instance: Instance, seconds: float) -> float:
    """Return the least delay that OR-Tools finds with two threads. Times must be whole tenths."""
    from ortools.sat.python import cp_model

    excess, model = np.rint(10 * _excess(instance)).astype(int), cp_model.CpModel()
    placed = [[model.new_bool_var("") for _ in instance.models] for _ in range(instance.size)]
    for row in placed:
        model.add_exactly_one(row)
    for column, demand in zip(zip(*placed, strict=True), instance.demand.tolist(), strict=True):
        model.add(sum(column) == demand)
    lateness = []
    for work in excess.T:
        before = 0
        for row in placed:
            late = model.new_int_var(0, int(work.clip(0) @ instance.demand), "")
            model.add(late >= before + cp_model.LinearExpr.weighted_sum(row, work.tolist()))
            lateness.append(late)
            before = late
    model.minimize(sum(lateness))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 2
    found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value / 10 if found else np.nan
