"""The objectives that count rule violations. Each rule goes to the quickest kernel that can count it."""

from collections.abc import Sequence

import numpy as np

from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.instances.goals import split_argument
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import RuleWindows, is_plant_day, is_spacing, model_indices, rule_windows, window_limits
from mmal_core.problems.objectives import gaps
from mmal_core.problems.objectives.quotas import quotas
from mmal_core.problems.objectives.sliding import sliding
from mmal_core.problems.objectives.sums import weighted_sum
from mmal_core.problems.objectives.term import Term, require_field
from mmal_core.problems.objectives.windows import windows


def counts_rules(name: str) -> bool:
    return split_argument(name)[0] in ("rule_violations", "rule_excess")


def rules_in_group(instance: Instance, group: str | None) -> list[int]:
    """Return the numbers of the group's rules, or of all rules if there is no group."""
    rules = require_field(instance.rules, "rules")
    if chosen := [number for number, rule in enumerate(rules) if group in (None, rule.group)]:
        return chosen
    groups = [rule.group for rule in rules if rule.group]
    hint = f" {did_you_mean(group or '', groups)}" if groups else ""
    raise InputError(f"it needs rules[].group with the value {group!r}.{hint}")


def _difference(reach: RuleWindows, other: RuleWindows) -> list[RuleWindows]:
    """Return the windows of `reach` that `other` lacks."""
    early = reach._replace(last_end=min(reach.last_end, other.first_end - 1))
    late = reach._replace(first_end=max(reach.first_end, other.last_end + 1, other.first_end))
    return [part for part in (early, late) if part.first_end <= part.last_end]


def rules_term(instance: Instance, numbers: Sequence[int], counts_excess: bool) -> Term:
    """Build the term of these rules.

    `gaps` counts the windows over both ends of the day, and `windows` none of them. `sliding` corrects for that.
    """
    options, size = instance.matrix("options").astype(np.int64), instance.size
    reaches = {number: rule_windows(instance.rules[number], instance) for number in numbers}
    most = {number: window_limits(instance.rules[number], reach)[1] for number, reach in reaches.items()}

    def spacing(chosen: Sequence[int]) -> tuple[np.ndarray, list[int], list[int]]:
        return options[:, chosen], [most[number] for number in chosen], [reaches[number].length for number in chosen]

    if not is_plant_day(instance):
        return windows(*spacing(numbers), size, counts_excess)
    by_gaps, by_windows, by_quotas, lacking, surplus = [], [], [], [], []
    for number, reach in reaches.items():
        rule = instance.rules[number]
        if rule.in_any is None:
            by_quotas.append(number)
        elif reach.first_end > reach.last_end or (not rule.at_least and most[number] == reach.length):
            continue
        elif not is_spacing(rule):
            lacking.append((number, reach))
        elif counts_excess and gaps.fits(most[number], reach.length):
            by_gaps.append(number)
            counted = RuleWindows(reach.length, 0, size + reach.length - 2)
            surplus += [(number, part) for part in _difference(counted, reach)]
        else:
            by_windows.append(number)
            counted = RuleWindows(reach.length, reach.length - 1, size - 1)
            lacking += [(number, part) for part in _difference(reach, counted)]
    added = gaps.gaps(*spacing(by_gaps), model_indices(instance, instance.previous), size) if by_gaps else []
    added += [windows(*spacing(by_windows), size, counts_excess)] if by_windows else []
    added += [quotas(instance, options, by_quotas, counts_excess)] if by_quotas else []
    added += [sliding(instance, options, lacking, counts_excess)] if lacking else []
    subtracted = [sliding(instance, options, surplus, counts_excess)] if surplus else []
    return weighted_sum(added + subtracted, [1] * len(added) + [-1] * len(subtracted))


def rule_violations(instance: Instance, group: str | None = None) -> Term:
    return rules_term(instance, rules_in_group(instance, group), counts_excess=False)


def rule_excess(instance: Instance, group: str | None = None) -> Term:
    return rules_term(instance, rules_in_group(instance, group), counts_excess=True)
