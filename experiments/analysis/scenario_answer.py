"""The answer to an irace scenario in plain words: the best setting, what is known of it, and what is not."""

import shlex
from statistics import fmean

from experiments.analysis.results import Results
from tuning.ledger.records import TrialRecord
from tuning.targets.programs.runner import Runner


def runner_of(results: Results) -> Runner:
    (planned,) = results.outline["algorithms"].values()
    target = results.edition.jobs.target(planned["method"])
    return Runner.from_identity(target.identity, target.files)


def _counted(count: int, what: str) -> str:
    return f"{count:,} {what}{'s' * (count != 1)}"


def _costs(trial: TrialRecord) -> dict[int, float]:
    return {block: value for block, _, value in trial.runs if value is not None}


def _in_training(results: Results, trials: list[TrialRecord], best: TrialRecord) -> list[str]:
    met = {instance for _, instance, value in best.runs if value is not None}
    return [
        f"Tuning tried {_counted(len(trials), 'setting')} in {_counted(sum(len(t.runs) for t in trials), 'run')}. "
        f"The best has a mean cost of {fmean(_costs(best).values()):.6g} in {_counted(len(_costs(best)), 'run')}, on "
        f"{len(met):,} of the {_counted(len(results.outline['train']), 'training instance')}."
    ]


def _against_default_in_training(best: TrialRecord, default: TrialRecord) -> list[str]:
    ours, theirs = _costs(best), _costs(default)
    if not (shared := ours.keys() & theirs.keys()):
        return []
    means = (fmean(costs[block] for block in shared) for costs in (ours, theirs))
    return [
        "In the {} that both ended there, it has {:.6g} and the default {:.6g}.".format(
            _counted(len(shared), "run"), *means
        )
    ]


def _in_the_test(results: Results, label: str, against_default: bool) -> list[str]:
    tuned, default = f"{label} (tuned)", f"{label} (default)"
    values = results.runs.pivot(index=["instance", "seed"], columns="contestant", values="value")
    means = values[[tuned, *[default] * against_default]].dropna().groupby("instance").mean()
    failed = [f"{results.failures:,} of the {_counted(len(results.runs), 'test run')} failed."] * bool(results.failures)
    if means.empty:
        return [*failed, "That leaves nothing by which to check it."]
    opening = f"On {_counted(len(means), 'test instance')} its mean cost is {means[tuned].mean():.6g}"
    if not against_default:
        return [f"{opening}.", *failed]
    tests, gaps = results.tests, means[default] - means[tuned]
    no_gain = bool(gaps.sum() <= 0) and not tests.favours(tuned, default)
    significant = "significant" if tests.differ(tuned, default) else "not significant"
    return [
        f"{opening}, and that of the default {means[default].mean():.6g}. It is better on {(gaps > 0).sum()} and worse "
        f"on {(gaps < 0).sum()}{f' ({significant}, p = {tests.p(tuned, default):.2g})' * bool(tests.pairs)}.",
        *["So the test gives no reason to leave the default."] * no_gain,
        *filter(None, [tests.obstacle]),
        *failed,
    ]


def _failures(trials: list[TrialRecord]) -> list[str]:
    runs = [run for trial in trials for run in trial.runs]
    failed = [instance for _, instance, value in runs if value is None]
    never = sorted(set(failed) - {instance for _, instance, value in runs if value is not None})
    sentences = [f"{len(failed):,} of tuning's runs failed, or rejected their setting."] * bool(failed)
    return sentences + [f"None ended on {', '.join(never[:10])}{', ...' * (len(never) > 10)}."] * bool(never)


def scenario_answer(results: Results) -> list[str]:
    ((label, setting),) = results.tuned.items()
    trials, has_default = results.edition.trials(label), results.has_default(label)
    best = next(trial for trial in trials if trial.params == setting)
    stays = has_default and best.number == 0
    sentences = [f"The best setting is: {shlex.join(runner_of(results).arguments(setting))}"]
    sentences += _in_training(results, trials, best)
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
