"""Measures of a front."""

from dataclasses import dataclass

import moocore
import numpy as np
from scipy.spatial import KDTree

from mmal_core.compiled.struct import Matrix
from mmal_core.problems.problem import significant

REFERENCE = 1.1
METRICS = ("hypervolume", "igd_plus", "front_size", "mid", "sns", "spacing")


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
