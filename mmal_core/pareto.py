"""Measures of a front."""

from dataclasses import dataclass

import moocore
import numpy as np
from scipy.spatial import KDTree

from mmal_core.algorithms.auto import AUTO
from mmal_core.budget import Budget
from mmal_core.compiled.struct import Matrix
from mmal_core.problem import Problem, significant
from mmal_core.runner import run

REFERENCE = 1.1
METRICS = ("hypervolume", "igd_plus", "front_size", "mid", "sns", "spacing")
_PILOT = Budget(evaluations=50_000)
_PILOT_SAMPLES = 25


@dataclass(frozen=True)
class Frame:
    """One problem's normalisation: `ideal` maps to 0 and `nadir` to 1. The reference point is at 1.1."""

    ideal: tuple[float, ...]
    nadir: tuple[float, ...]

    def normalised(self, points: Matrix) -> Matrix:
        return np.asarray((points - self.ideal) / np.subtract(self.nadir, self.ideal))

    def hypervolume(self, points: Matrix) -> float:
        return significant(moocore.hypervolume(self.normalised(points), ref=[REFERENCE] * len(self.ideal)))

    def igd_plus(self, points: Matrix, best_front: Matrix) -> float:
        return significant(moocore.igd_plus(self.normalised(points), ref=self.normalised(best_front)))


def pilot(problem: Problem, params: dict[str, float] | None = None) -> Frame:
    """Optimises each objective alone with `auto` and a fixed seed, so that no contestant shapes the frame.

    The nadir is no lower than a typical random sequence's value. Otherwise, where objectives agree, weak runs
    would all score 0 and could not be told apart.
    """
    instance, setting = problem.instance, AUTO.setting({**(params or {}), "exact": False})
    extremes = [run(AUTO, Problem(instance, name), setting, _PILOT, 0).solutions[0] for name in problem.names]
    payoff = np.array([problem.values(instance.indices(solution.sequence)) for solution in extremes])
    rng = np.random.default_rng(0)
    typical = np.median([problem.values(rng.permutation(instance.units)) for _ in range(_PILOT_SAMPLES)], axis=0)
    ideal, nadir = payoff.min(axis=0), np.maximum(payoff.max(axis=0), typical)
    constant = nadir - ideal <= 1e-9 * (1 + np.abs(ideal))
    return Frame(tuple(ideal.tolist()), tuple(np.where(constant, ideal + 1 + np.abs(ideal), nadir).tolist()))


def non_dominated(points: Matrix) -> Matrix:
    return np.asarray(moocore.filter_dominated(np.unique(points, axis=0)))


def shape_metrics(points: Matrix, frame: Frame) -> dict[str, float]:
    """Size; MID and SNS (Fattahi & Askari, eq. 19-21) of the raw values; Schott's spacing of the normalised ones."""
    distances = np.sqrt((points**2).sum(axis=1))
    sns = spacing = 0.0
    if len(points) > 1:
        scaled = frame.normalised(points)
        sns, spacing = distances.std(ddof=1), KDTree(scaled).query(scaled, k=2, p=1)[0][:, 1].std(ddof=1)
    return {
        "front_size": len(points),
        "mid": significant(distances.mean()),
        "sns": significant(sns),
        "spacing": significant(spacing),
    }
