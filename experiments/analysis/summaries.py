"""What MLflow shows of each algorithm."""

from typing import Any

import numpy as np

from experiments.analysis.results import Results


def summaries(results: Results) -> dict[str, dict[str, Any]]:
    """Each algorithm's better setting, and how it did."""
    ranked, found = results.ranking, {}
    for contestant, row in ranked.drop_duplicates("algorithm").iterrows():
        metrics = {name: float(row[name]) for name in ("mean_rank", "deviation", "value")}
        found[row["algorithm"]] = {
            "setting": row["setting"],
            "params": results.params(str(contestant)),
            "metrics": {name: value for name, value in metrics.items() if np.isfinite(value)},
        }
    return found
