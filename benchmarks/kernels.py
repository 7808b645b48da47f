"""The kernels' speed, on one core."""

import math
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numba
import numpy as np

from benchmarks import peers
from benchmarks.tables import PRINT_PEAK, show
from mmal_core import Instance, load_instance, solve
from mmal_core.compiled.struct import Sequences
from mmal_core.instances.generation import Recipe, generate
from mmal_core.problems.moves import Move
from mmal_core.problems.objectives.scorer import Scorer, build_scorer, score_move, score_sequence
from mmal_core.problems.problem import Problem
from mmal_core.search.neighbourhood import Neighbourhood, draw_move
from mmal_core.search.rng import Rng, seeded

_SHORT_SPAN = 5  # positions
_PYMOO_PARAMS = {"population": 100}


def _least_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats + 1):  # the first compiles
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


@numba.njit(_nrt=False)  # type: ignore[untyped-decorator]
def _score_all(scorer: Scorer, sequences: Sequences) -> float:
    total = 0.0
    for row in range(len(sequences)):
        total += score_sequence(scorer, sequences[row], False)
    return total


@numba.njit(_nrt=False)  # type: ignore[untyped-decorator]
def _try_moves(scorer: Scorer, rng: Rng, moves: Neighbourhood, move: Move, count: int) -> None:
    for _ in range(count):
        draw_move(rng, moves, move, move.sequence)
        score_move(scorer, move)


def against_peers(seconds: float = 20.0) -> None:
    """Measure evaluations a second against pymoo and C, and what each solver finds in the same time."""
    truck = load_instance("delay/truck-1")
    ga_rate, ga_value = peers.pymoo_search(truck, seconds, pareto=False)
    nsga2_rate, _ = peers.pymoo_search(truck, 5, pareto=True)
    rows = []
    for name, peer, rate in (("ga", "GA", ga_rate), ("nsga2", "NSGA-II", nsga2_rate)):
        goals = ["delay", "station_workload"] if name == "nsga2" else None
        result = solve(truck, goals, algorithm=name, params=_PYMOO_PARAMS, seconds=3)
        ours = result.evaluations / result.seconds
        rows.append([f"`{name}`", f"{ours:,.0f}", f"pymoo {peer}", f"{rate:,.0f}", f"{ours / rate:.0f}"])
    problem, rng = Problem(truck), np.random.default_rng(0)
    sequences = rng.permuted(np.tile(truck.units, (100_000, 1)), axis=1)
    scorer = build_scorer(problem.terms, problem.weights, moves=False)
    c_seconds, c_total = min(peers.c_loop(truck, sequences) for _ in range(5))
    assert math.isclose(c_total, _score_all(scorer, sequences))
    ours, rate = (len(sequences) / _least_seconds(lambda: _score_all(scorer, sequences)), len(sequences) / c_seconds)
    rows.append(["full evaluation", f"{ours:,.0f}", "C with AVX2", f"{rate:,.0f}", f"{ours / rate:.2f}"])
    show(["on delay/truck-1", "evaluations/s", "peer", "its evaluations/s", "ratio"], rows)
    values = {
        "`ga`": solve(truck, algorithm="ga", params=_PYMOO_PARAMS, seconds=seconds).value,
        "pymoo GA": ga_value,
        "`auto`, two cores": solve(truck, seconds=seconds, cores=2).value,
        "CP-SAT, two threads": peers.cp_sat(truck, seconds),
        "HiGHS (`milp`)": solve(truck, algorithm="milp", seconds=seconds).value,
    }
    show([f"delay in {seconds:g} s", *values], [["delay/truck-1", *(f"{value:.1f}" for value in values.values())]])


def _move_rate(instance: Instance, objective: str, span: int) -> float:
    problem, count = Problem(instance, objective), 100_000
    scorer = build_scorer(problem.terms, problem.weights, moves=True)
    move = Move(sequence=np.random.default_rng(0).permutation(instance.units))
    moves = Neighbourhood(swap=1, span=span)
    score_sequence(scorer, move.sequence, True)
    return count / _least_seconds(lambda: _try_moves(scorer, seeded(0), moves, move, count))


def moves() -> None:
    """Measure the moves scored a second, for each shape at 100 and 1,000 units."""
    shapes = [
        ("pairs", "stoppage", "stoppage_cost", False),
        ("windows", "cars", "rule_violations", False),
        ("gaps", "plant", "rule_excess", False),
        ("changes", "plant", "changes:colour", False),
        ("levelling", "level", "usage_variation", True),
        ("carry-over", "delay", "delay", True),
        ("bypass", "bypass", "waiting_time", True),
    ]
    rows = []
    for shape, family, objective, short in shapes:
        instances = [generate(Recipe(family=family, units=units)) for units in (100, 1000)]
        small, large = (_move_rate(each, objective, _SHORT_SPAN if short else each.size) for each in instances)
        move = f"swap within {_SHORT_SPAN}" if short else "any swap"
        rows.append([f"{shape} (`{objective}`)", move, f"{small:,.0f}", f"{large:,.0f}", f"{small / large:.2f}"])
    show(["shape", "move", "moves/s, 100 units", "1,000 units", "ratio of times"], rows)


_MEMORY = """
import mmal_core
from mmal_core.instances.generation import Recipe, generate
for family in ("delay", "level", "cars", "stoppage", "bypass", "conflict"):
    sizes = {"models": 100} if family == "conflict" else {}
    mmal_core.solve(generate(Recipe(family=family, units=10_000, **sizes)), seconds=1)
"""


def start_up() -> None:
    """Measure the command's start with a warm cache, and the memory for 10,000 units."""
    command = Path(sys.executable).with_name("mmal")
    rows = []
    for words in ("--help", "solve level/M1-A", "solve stoppage/PS1"):
        run = partial(subprocess.check_output, [command, *words.split()], stderr=subprocess.DEVNULL)
        rows.append([f"`mmal {words}`", f"{_least_seconds(run, 3):.2f} s"])
    megabytes = float(subprocess.check_output([sys.executable, "-c", _MEMORY + PRINT_PEAK]))
    rows.append(["`auto` on 10,000 units, six families in turn", f"{megabytes:.0f} MB"])
    show(["what", "measured"], rows)
