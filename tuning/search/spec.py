"""The `tuning` section of a campaign."""

import math
from typing import Annotated, Literal

from pydantic import Field

from mmal_core.common.limits import CAMPAIGN_RUNS
from mmal_core.common.validation import Count, Integer, StrictModel

MIN_RUNS = 10
DEFAULT_BATCH = 8
"""The keys of stored tunings depend on this value."""
Batch = Annotated[Integer, Field(ge=1, le=10_000)]
SamplerName = Literal["tpe", "random", "grid"]


class TuningSpec(StrictModel):
    runs: Annotated[Integer, Field(ge=1, le=CAMPAIGN_RUNS)] = 1000
    """Each algorithm gets at most so many solver runs."""
    batch: Batch = DEFAULT_BATCH
    sampler: SamplerName = "tpe"
    repeats: Count | None = None
    """This replaces racing by a sweep, in which every setting runs so many times on each training instance."""

    def blocks_per_setting(self, instances: int, deterministic: bool) -> int:
        """Return the number of blocks that each setting runs on in a sweep, or 0 for racing."""
        if not self.repeats:
            return 0
        return instances * (1 if deterministic else self.repeats)


def tuning_width(runs: int, batch: int) -> int:
    """Return how many runs may be pending at once. With the default batch, tuning takes about 2 log₂ `runs` rounds."""
    usual = runs / (2 * math.log2(max(2, runs)))
    return max(1, min(max(batch, round(usual * min(1, batch / DEFAULT_BATCH))), runs // 5))
