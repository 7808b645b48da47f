"""Every algorithm by name."""

from mmal_core.algorithms.assignment import ASSIGNMENT
from mmal_core.algorithms.auto import AUTO
from mmal_core.algorithms.cloud_sa import CLOUD_SA
from mmal_core.algorithms.construction import CONSTRUCTIONS
from mmal_core.algorithms.descent import DESCENT
from mmal_core.algorithms.dp import DP
from mmal_core.algorithms.enumeration import ENUMERATE
from mmal_core.algorithms.ga import GA
from mmal_core.algorithms.gasa import GASA
from mmal_core.algorithms.improved_ga import IMPROVED_GA
from mmal_core.algorithms.milp import MILP
from mmal_core.algorithms.mohs import MOHS
from mmal_core.algorithms.mosa import MOSA
from mmal_core.algorithms.nsga2 import NSGA2
from mmal_core.algorithms.random_search import RANDOM
from mmal_core.algorithms.sa import SA
from mmal_core.algorithms.sa_connolly import SA_CONNOLLY
from mmal_core.algorithms.sa_equilibrium import SA_EQUILIBRIUM

ALGORITHMS = {
    algorithm.name: algorithm
    for algorithm in (
        AUTO,
        SA,
        SA_EQUILIBRIUM,
        SA_CONNOLLY,
        CLOUD_SA,
        MOSA,
        GA,
        IMPROVED_GA,
        GASA,
        NSGA2,
        MOHS,
        DESCENT,
        RANDOM,
        *CONSTRUCTIONS,
        ENUMERATE,
        ASSIGNMENT,
        DP,
        MILP,
    )
}
