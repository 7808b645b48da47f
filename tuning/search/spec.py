"""What a campaign says about its tuning."""

import math
from typing import Annotated, Literal

from pydantic import Field

from mmal_core.common.limits import CAMPAIGN_RUNS
from mmal_core.common.validation import Count, Strict, Whole

FEWEST_RUNS = 10
USUAL_BATCH = 8
"""Keys of released tunings are hashes of it."""
Batch = Annotated[Whole, Field(ge=1, le=10_000)]
SamplerName = Literal["tpe", "random", "grid"]


class TuningSpec(Strict):
    runs: Annotated[Whole, Field(ge=1, le=CAMPAIGN_RUNS)] = 1000
    """Solver runs for each algorithm, at most."""
    batch: Batch = USUAL_BATCH
    sampler: SamplerName = "tpe"
    repeats: Count | None = None
    """In place of racing, every setting meets each training instance so many times."""

    def swept_blocks(self, instances: int, deterministic: bool) -> int:
        """That each setting meets in a sweep. Races have no such number, and get 0."""
        if not self.repeats:
            return 0
        return instances * (1 if deterministic else self.repeats)


def width_of(runs: int, batch: int) -> int:
    """How many runs may be under way at once. With the usual batch, a tuning takes about 2 log₂ `runs` rounds."""
    usual = runs / (2 * math.log2(max(2, runs)))
    return max(1, min(max(batch, round(usual * min(1, batch / USUAL_BATCH))), runs // 5))
