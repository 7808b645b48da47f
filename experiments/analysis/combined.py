"""The comparisons of several editions as one, on the instances that all of them have."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mmal_core.common.errors import InputError, format_count, format_names, unknown_name_error
from mmal_core.problems.problem import describe_goals
from tuning.ledger.campaign_record import CampaignRecord, ClassesRecord, PublishedValue
from tuning.ledger.editions import Edition
from tuning.ledger.records import LogRecord, Phase, RunRecord, TrialRecord
from tuning.targets.line_problem import LineProblem, as_line_problem

_MAX_NAMES = 10


def _by_content(source: str, edition: Edition) -> dict[str, LineProblem]:
    if edition.campaign.scenario:
        raise InputError(f"{source}: is an irace scenario, whose costs only its own runner gives a meaning")
    problems: dict[str, LineProblem] = {}
    for problem in map(as_line_problem, edition.test.values()):
        problems.setdefault(problem.instance_key, problem)
    return problems


def _describe_difference(one: LineProblem, other: LineProblem, campaigns: Sequence[CampaignRecord]) -> str | None:
    """Say why runs on the same instance cannot be ranked together, if so."""
    if one.content_key != other.content_key:
        return f"other objectives: {describe_goals(one.goals)} and {describe_goals(other.goals)}"
    if one.key != other.key:
        return "other code or revisions of their objectives"
    if one.scale != other.scale:
        return "other normalisations of the hypervolume"
    first, second = (campaign.budget.at(one.sizes) for campaign in campaigns)
    return None if first == second else f"other budgets: {first} and {second}"


def _match_instances(editions: Mapping[str, Edition]) -> tuple[dict[str, dict[str, str]], list[str]]:
    """Return the first source's name for each source's shared instances, and warnings on the rest."""
    problems = {source: _by_content(source, edition) for source, edition in editions.items()}
    (first, ours), *others = problems.items()
    if not (shared := [key for key in ours if all(key in theirs for _, theirs in others)]):
        raise InputError(f"{', '.join(editions)}: have no test instance in common. Instances are matched by content.")
    for source, theirs in others:
        campaigns = editions[first].campaign, editions[source].campaign
        for key in shared:
            if difference := _describe_difference(ours[key], theirs[key], campaigns):
                raise InputError(
                    f"{first} and {source} cannot be ranked together. On {ours[key].name} they have {difference}."
                )
    names = {source: {found[key].name: ours[key].name for key in shared} for source, found in problems.items()}
    left = {source: [name for name in editions[source].test if name not in names[source]] for source in editions}
    return names, [
        f"These test instances of {source} are left out, since not all have them: {format_names(rest, _MAX_NAMES)}."
        for source, rest in left.items()
        if rest
    ]


def _origin(source: str, edition: Edition) -> str:
    campaign, versions = edition.campaign, ", ".join(f"{name} {number}" for name, number in edition.versions.items())
    seeds = f"{format_count(campaign.seeds, 'seed')} from the campaign seed {campaign.seed}"
    return f"{source} is edition {edition.number} of {campaign.name}, with {seeds}; {versions}."


class CombinedEdition(Edition):
    """It has the runs of the first comparisons and the tuned settings, but no tuning, equal time or ablation.

    The instances' names, their classes and the control are those of the first edition that has them.
    """

    def __init__(self, editions: Mapping[str, Edition], control: str | None = None, metric: str | None = None) -> None:
        """`editions` are by the names that readers see. The control and the metric replace the campaigns' own."""
        self._editions, first = editions, next(iter(editions.values()))
        self._names, warnings = _match_instances(editions)
        uses = Counter(label for edition in editions.values() for label in edition.campaign.algorithms)
        self._labels = {
            (source, label): label if uses[label] == 1 else f"{label} [{source}]"
            for source, edition in editions.items()
            for label in edition.campaign.algorithms
        }
        self.number, self.changes, self.versions, self.early_ends = 1, [], {}, {}
        self.origins = [_origin(source, edition) for source, edition in editions.items()]
        self.train, self.class_settings = {}, {}
        self.test = {name: first.test[name] for name in next(iter(self._names.values())).values()}
        self.tuned = {new: editions[s].tuned[old] for (s, old), new in self._labels.items() if old in editions[s].tuned}
        self.campaign = self.planned = self._combined_campaign(warnings, control, metric)

    def _combined_campaign(self, warnings: list[str], control: str | None, metric: str | None) -> CampaignRecord:
        campaigns = {source: edition.campaign for source, edition in self._editions.items()}
        first, metrics = next(iter(campaigns.values())), {campaign.metric for campaign in campaigns.values()}
        anytime = not metric and all(campaign.anytime for campaign in campaigns.values())
        if len({(campaign.seed, campaign.seeds) for campaign in campaigns.values()}) > 1:
            warnings.append(
                "The campaigns have other seeds. The tests compare the instances' means, so they still hold."
            )
        if not anytime and (curves := [source for source, campaign in campaigns.items() if campaign.anytime]):
            warnings.append(f"Final values rank the contestants here, despite `goal: anytime` in {', '.join(curves)}.")
        if not metric and len(metrics) > 1 and self.problems[0].maximised:
            warnings.append("The campaigns have other metrics, so the hypervolume ranks. --metric chooses another.")
        warnings += [f"{source}: {warning}" for source, campaign in campaigns.items() for warning in campaign.warnings]
        combined = first.changed(
            name=" and ".join(campaigns),
            train={key: key for campaign in campaigns.values() for key in campaign.train.values()},
            test={name: first.test[name] for name in self.test},
            algorithms={new: campaigns[source].algorithms[old] for (source, old), new in self._labels.items()},
            tuning=first.tuning if anytime else None,
            seeds=max(campaign.seeds for campaign in campaigns.values()),
            warnings=warnings,
            equal_time=False,
            ablation=False,
            control=control or next(filter(None, map(self._control_of, campaigns)), None),
            metric=metric or (metrics.pop() if len(metrics) == 1 else "hypervolume"),
            **self._combined_tables(campaigns),
        )
        names = [*combined.control_names, *(f"{label} (per_class)" for label in self._tuned_per_class())]
        if control and control not in names:
            raise InputError(f"--control: {unknown_name_error('contestant', control, names)}")
        return combined

    def _tuned_per_class(self) -> list[str]:
        return [new for (source, old), new in self._labels.items() if old in self._editions[source].class_settings]

    def _control_of(self, source: str) -> str | None:
        stated = self._editions[source].campaign.control or ""
        label, _, setting = stated.rpartition(" (")
        if (source, stated) not in self._labels and (source, label) in self._labels:
            return f"{self._labels[source, label]} ({setting}"
        return self._labels.get((source, stated), stated)

    def _combined_tables(self, campaigns: Mapping[str, CampaignRecord]) -> dict[str, Any]:
        """Return the classes and the published values, under the shared instances' names."""
        classes, best_known = None, dict[str, float]()
        published: dict[str, tuple[PublishedValue, ...]] = {}
        for source, campaign in campaigns.items():
            names = self._names[source]
            if own := None if classes else campaign.classes:
                members = {new: own.test[old] for old, new in names.items()}
                classes = ClassesRecord(names=own.names, train={}, test=members, by=own.by)
            for name, value in ((names[old], value) for old, value in campaign.best_known.items() if old in names):
                best_known[name] = min(value, best_known.get(name, value))
            for label, table in campaign.published.items():
                rows = tuple(r.model_copy(update={"instance": names[r.instance]}) for r in table if r.instance in names)
                is_taken = label in self._labels.values() or Counter(published.get(label, rows)) != Counter(rows)
                published[f"{label} [{source}]" if is_taken else label] = rows
        return {"classes": classes, "best_known": best_known, "published": published}

    def runs(self, ordered: bool = True, phase: Phase = "comparison") -> Iterator[RunRecord]:
        for source, edition in self._editions.items() if phase == "comparison" else ():
            names = self._names[source]
            for run in (run for run in edition.runs(ordered) if run.instance in names):
                yield replace(run, algorithm=self._labels[source, run.algorithm], instance=names[run.instance])

    def trials(self, label: str) -> Iterator[TrialRecord]:
        return iter(())

    def leader_history(self, label: str) -> list[tuple[int, int]]:
        return []

    def logs(self, label: str) -> Iterator[LogRecord]:
        return iter(())

    def commonest_errors(self) -> dict[str, str]:
        return {}
