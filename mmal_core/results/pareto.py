"""Measures of a front."""

from dataclasses import dataclass

import moocore
import numpy as np

from mmal_core.compiled.struct import Matrix
from mmal_core.problems.rounding import significant

REFERENCE = 1.1
METRICS = ("hypervolume", "igd_plus", "front_size", "mid", "sns", "spacing")
MOST_EXACT_OBJECTIVES = 6
"""Every front of more objectives is approximated, so that all have the same error."""
_MOST_EXACT_POINTS = {5: 10_000, 6: 1000}  # by objectives; a run's own front is no larger than these
DIRECTIONS = 16_384
_REFERENCE_POINTS = 2000


def is_approximated(points: Matrix) -> bool:
    """Return whether the hypervolume is approximated, because the exact one could take minutes."""
    count, objectives = map(int, points.shape)
    return objectives > MOST_EXACT_OBJECTIVES or count > _MOST_EXACT_POINTS.get(objectives, count)


@dataclass(frozen=True)
class Frame:
    """One problem's normalisation: `ideal` maps to 0 and `nadir` to 1. The reference point is at 1.1."""

    ideal: tuple[float, ...]
    nadir: tuple[float, ...]

    def normalised(self, points: Matrix) -> Matrix:
        return np.asarray((points - self.ideal) / np.subtract(self.nadir, self.ideal))

    def hypervolume(self, points: Matrix) -> float:
        """Return the hypervolume.

        The approximation (Deng & Zhang, 2019) always takes the same directions, so a better front never gets less.
        """
        scaled, corner = self.normalised(points), [REFERENCE] * len(self.ideal)
        if is_approximated(points):
            return significant(moocore.hv_approx(scaled, corner, nsamples=DIRECTIONS, seed=0, method="DZ2019-MC"))
        return significant(moocore.hypervolume(scaled, ref=corner))

    def igd_plus(self, points: Matrix, best_front: Matrix) -> float:
        if is_approximated(best_front) and len(best_front) > _REFERENCE_POINTS:
            best_front = best_front[np.arange(_REFERENCE_POINTS) * len(best_front) // _REFERENCE_POINTS]
        return significant(moocore.igd_plus(self.normalised(points), ref=self.normalised(best_front)))


def non_dominated(points: Matrix) -> Matrix:
    """Return the distinct non-dominated points in lexicographic order."""
    return np.asarray(moocore.filter_dominated(np.unique(points, axis=0)))


def shape_metrics(points: Matrix, frame: Frame, rounding_scale: float = 1.0) -> dict[str, float]:
    """Return the size, MID and SNS of raw values (Fattahi & Askari, eq. 19-21), and Schott's normalised spacing."""
    distances = np.sqrt((points**2).sum(axis=1))
    sns = spacing = 0.0
    if len(points) > 1:
        scaled = frame.normalised(points)
        from scipy.spatial import KDTree  # its import takes long, and no worker needs it

        sns, spacing = distances.std(ddof=1), KDTree(scaled).query(scaled, k=2, p=1)[0][:, 1].std(ddof=1)
    return {
        "front_size": len(points),
        "mid": significant(distances.mean(), rounding_scale),
        "sns": significant(sns, rounding_scale),
        "spacing": significant(spacing),
    }
