"""The answer to an irace scenario in plain words: the best setting, what is known of it, and what is not."""

import shlex
from statistics import fmean

from experiments.analysis.results import Results
from experiments.analysis.trials import ties_in_tuning, unfinished_grid
from mmal_core.common.errors import format_count
from tuning.ledger.records import TrialRecord
from tuning.targets.programs.runner import Runner

_MOST_NAMES = 10


def runner_of(results: Results) -> Runner:
    (planned,) = results.campaign.algorithms.values()
    target = results.edition.jobs.target(planned.target_key)
    return Runner.from_identity(target.identity, target.files)


def _costs(trial: TrialRecord) -> dict[int, float]:
    return {block: value for block, _, value in trial.runs if value is not None}


def _in_training(results: Results, trials: list[TrialRecord], best: TrialRecord) -> list[str]:
    met = {instance for _, instance, value in best.runs if value is not None}
    return [
        f"Tuning tried {format_count(len(trials), 'setting')} "
        f"in {format_count(sum(len(t.runs) for t in trials), 'run')}. "
        f"The best has a mean cost of {fmean(_costs(best).values()):.6g} "
        f"in {format_count(len(_costs(best)), 'run')}, on "
        f"{len(met):,} of the {format_count(len(results.campaign.train), 'training instance')}."
    ]


def _against_default_in_training(best: TrialRecord, default: TrialRecord) -> list[str]:
    ours, theirs = _costs(best), _costs(default)
    if not (shared := ours.keys() & theirs.keys()):
        return []
    means = (fmean(costs[block] for block in shared) for costs in (ours, theirs))
    return [
        "In the {} that both ended there, it has {:.6g} and the default {:.6g}.".format(
            format_count(len(shared), "run"), *means
        )
    ]


def _failed_in_the_test(results: Results, contestant: str, name: str) -> list[str]:
    errors = results.runs.loc[results.runs["contestant"] == contestant, "error"]
    failed = int(errors.notna().sum())
    return [f"{name} failed, or got Inf, in {failed:,} of its {format_count(len(errors), 'test run')}."] * bool(failed)


def _against_default_in_the_test(results: Results, tuned: str, default: str) -> list[str]:
    """A failure counts as worse than any cost, as it does in the test of significance."""
    tests, gaps = results.tests, results.by_instance[default] - results.by_instance[tuned]
    better, worse = int((gaps > 0).sum()), int((gaps < 0).sum())
    significant = "significant" if tests.differ(tuned, default) else "not significant"
    p = f" ({significant}, p = {tests.p(tuned, default):.2g})" if tests.pairs else ""
    proviso = ", if a failure counts as worst" * bool(results.failures)
    return [
        f"It is better on {better} and worse on {worse}{proviso}{p}.",
        *["So the test gives no reason to leave the default."]
        * (better <= worse and not tests.favours(tuned, default)),
        *filter(None, [tests.obstacle]),
    ]


def _in_the_test(results: Results, label: str, against_default: bool) -> list[str]:
    tuned, default = f"{label} (tuned)", f"{label} (default)"
    sentences = _failed_in_the_test(results, tuned, "It")
    sentences += _failed_in_the_test(results, default, "The default") if against_default else []
    values = results.runs.pivot(index=["instance", "seed"], columns="contestant", values="value")
    means = values[[tuned, *[default] * against_default]].dropna().groupby("instance").mean()
    if not means.empty:
        where = format_count(len(means), "test instance")
        if sentences:
            where += " where both ended" if against_default else " where it ended"
        theirs = f", and that of the default {means[default].mean():.6g}" if against_default else ""
        sentences.append(f"On {where} its mean cost is {means[tuned].mean():.6g}{theirs}.")
    compared = against_default and results.failures < len(results.runs)
    return sentences + (_against_default_in_the_test(results, tuned, default) if compared else [])


def _failures(trials: list[TrialRecord]) -> list[str]:
    runs = [run for trial in trials for run in trial.runs]
    failed = [instance for _, instance, value in runs if value is None]
    never = sorted(set(failed) - {instance for _, instance, value in runs if value is not None})
    sentences = []
    if failed:
        sentences.append(f"{len(failed):,} of tuning's runs failed, or got Inf. A new --out would run them again.")
    if never:
        sentences.append(f"Every run failed on {', '.join(never[:_MOST_NAMES])}{', ...' * (len(never) > _MOST_NAMES)}.")
    return sentences


def scenario_answer(results: Results) -> list[str]:
    ((label, setting),) = results.tuned.items()
    trials, has_default = list(results.edition.trials(label)), results.has_default(label)
    best = next(trial for trial in trials if trial.params == setting)
    stays = has_default and best.number == 0
    sentences = [f"The best setting is: {shlex.join(runner_of(results).arguments(setting))}"]
    sentences += _in_training(results, trials, best) + ties_in_tuning(results, label)
    sentences += unfinished_grid(results, label)
    sentences += ["It is the default, the first starting setting: tuning found nothing better."] * stays
    if results.problems:
        sentences += _in_the_test(results, label, has_default and not stays)
    else:
        if has_default and not stays:
            sentences += _against_default_in_training(best, next(trial for trial in trials if trial.number == 0))
        sentences.append(
            "There are no test instances, so it could not be checked on instances that tuning never saw. "
            "The figures from training flatter it."
        )
    if not has_default:
        sentences.append(
            "There is no default setting, so what tuning gained could not be checked. "
            "The first row of a configurationsFile would be one."
        )
    return sentences + _failures(trials)
