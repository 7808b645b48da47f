"""The results on each class of instances, and the settings that were tuned for each."""

from typing import Any

import pandas as pd

from experiments.analysis.phrases import describe_significance, failure_proviso, format_number, is_significant
from experiments.analysis.ranking import shared_deviations
from experiments.analysis.results import Results
from mmal_core.common.sizes import SIZE_NAMES
from mmal_core.instances.classes import PER_CLASS as PER_CLASS_KEY
from mmal_core.instances.classes import ClassSetting
from tuning.ledger.campaign_record import PER_CLASS


def class_results(results: Results) -> dict[str, Results]:
    """Return the results of each class that has test instances, in the campaign's order."""
    if (classes := results.campaign.classes) is None:
        return {}
    members = classes.members({name: classes.test[name] for name in results.instances})
    return {name: results.on(instances) for name, instances in members.items()}


def class_entries(results: Results, algorithm: str) -> dict[str, Any]:
    """Return the part of an algorithm's entry in tuned.yaml that has its setting for each class, if it has those."""
    campaign, entries = results.campaign, {}
    for name, setting in results.edition.class_settings.get(algorithm, {}).items():
        assert campaign.classes is not None
        trained = [results.edition.train[instance].sizes for instance in campaign.tuned_classes[name]]
        counts = {size: [sizes[size] for sizes in trained] for size in campaign.classes.by or SIZE_NAMES}
        entry = ClassSetting.model_validate(
            {
                "patterns": campaign.classes.patterns.get(name, ()),
                "sizes": {size: (min(found), max(found)) for size, found in counts.items() if min(found)},
                "params": campaign.algorithms[algorithm].without_unset(setting),
            }
        )
        entries[name] = entry.model_dump(exclude_defaults=True)
    return {PER_CLASS_KEY: entries} if entries else {}


def describe_class_tuning(results: Results, algorithm: str) -> list[str]:
    """Say whether a setting for each class beat one for all."""
    overall, own = f"{algorithm} (tuned)", f"{algorithm} ({PER_CLASS})"
    if own not in results.contestants:
        return []
    if results.duplicates.get(own) == results.duplicates.get(overall, overall):
        return [f"For {algorithm}, tuning found nothing better for any tested class than the setting for all."]
    before, after = shared_deviations(results.runs, overall, own)
    if pd.isna(before) or pd.isna(after):
        return [f"Whether a setting for each class helps {algorithm} is unknown, because runs failed."]
    means = results.runs.pivot_table("deviation", "class", "contestant").round(9)
    gaps, pair = means[own] - means[overall], (own, overall) if after < before else (overall, own)
    verdict = (
        "did not beat" if after >= before else "beat" if is_significant(results, *pair) else "did not clearly beat"
    )
    return [
        f"For {algorithm}, a setting for each class {verdict} one for all: {format_number(after)}% against "
        f"{format_number(before)}%{failure_proviso(results, *pair)}{describe_significance(results, *pair)}. It was "
        f"better on {(gaps < 0).sum()} of the {len(gaps)} classes, and worse on {(gaps > 0).sum()}."
    ]
