"""The answer to an irace scenario in plain words: the best setting, what is known of it, and what is not."""

import shlex
from statistics import fmean

from experiments.analysis.phrases import format_p
from experiments.analysis.results import Results
from experiments.analysis.tuning_notes import tuning_notes
from mmal_core.common.errors import format_count
from tuning.ledger.records import TrialRecord
from tuning.targets.programs.runner import Runner


def stored_runner(results: Results) -> Runner:
    (planned,) = results.campaign.algorithms.values()
    target = results.edition.jobs.target(planned.target_key)
    return Runner.from_identity(target.identity, target.files)


def _costs(trial: TrialRecord) -> dict[int, float]:
    return {block: value for block, _, value in trial.runs if value is not None}


def _describe_training(results: Results, trials: list[TrialRecord], best: TrialRecord) -> list[str]:
    met = {instance for _, instance, value in best.runs if value is not None}
    runs, costs = sum(len(trial.all_runs) for trial in trials), _costs(best)
    return [
        f"Tuning tried {format_count(len(trials), 'setting')} in {format_count(runs, 'run')}. "
        f"The best has a mean cost of {fmean(costs.values()):.6g} in {format_count(len(costs), 'run')}, on "
        f"{len(met):,} of the {format_count(len(results.campaign.train), 'training instance')}."
    ]


def _compare_in_training(best: TrialRecord, default: TrialRecord) -> list[str]:
    ours, theirs = _costs(best), _costs(default)
    if not (shared := ours.keys() & theirs.keys()):
        return []
    best_mean, default_mean = (fmean(costs[block] for block in shared) for costs in (ours, theirs))
    runs = format_count(len(shared), "run")
    return [f"In the {runs} that both ended there, it has {best_mean:.6g} and the default {default_mean:.6g}."]


def _describe_test_failures(results: Results, contestant: str, name: str) -> list[str]:
    errors = results.runs.loc[results.runs["contestant"] == contestant, "error"]
    failed, runs = errors.count(), format_count(len(errors), "test run")
    return [f"{name} failed, or got Inf, in {failed:,} of its {runs}."] if failed else []


def _compare_in_test(results: Results, tuned: str, default: str) -> list[str]:
    # A failure counts as worse than any cost, as it does in the test of significance.
    tests, gaps = results.tests, results.by_instance[default] - results.by_instance[tuned]
    better, worse = int((gaps > 0).sum()), int((gaps < 0).sum())
    significant = "significant" if tests.differ(tuned, default) else "not significant"
    p = f" ({significant}, {format_p(tests.p(tuned, default))})" if tests.pairs else ""
    proviso = ", if a failure counts as worst" if results.failures else ""
    sentences = [f"The best setting is better on {better} and worse on {worse}{proviso}{p}."]
    if better <= worse and not tests.favours(tuned, default):
        sentences.append("So the test gives no reason to leave the default.")
    return [*sentences, tests.obstacle] if tests.obstacle else sentences


def _describe_test(results: Results, label: str, against_default: bool) -> list[str]:
    tuned, default = f"{label} (tuned)", f"{label} (default)"
    sentences = _describe_test_failures(results, tuned, "The best setting")
    sentences += _describe_test_failures(results, default, "The default") if against_default else []
    values = results.runs.pivot(index=["instance", "seed"], columns="contestant", values="value")
    means = values[[tuned, default] if against_default else [tuned]].dropna().groupby("instance").mean()
    if not means.empty:
        where = format_count(len(means), "test instance")
        if sentences:
            where += " where both ended" if against_default else " where it ended"
        theirs = f", and that of the default {means[default].mean():.6g}" if against_default else ""
        sentences.append(f"On {where} the best setting's mean cost is {means[tuned].mean():.6g}{theirs}.")
    if against_default and results.any_ended:
        sentences += _compare_in_test(results, tuned, default)
    return sentences


def _describe_time(results: Results, trials: list[TrialRecord]) -> list[str]:
    runs = [run for trial in trials for run in trial.all_runs]
    if not results.campaign.tuning or any(run.seconds is None for run in runs):
        return []
    allowed = f" of the {seconds:,g} that maxTime allows" if (seconds := results.campaign.tuning.seconds) else ""
    capped = (
        f" Adaptive capping cut {count:,} of them short."
        if (count := sum(run.kind == "capped" for run in runs))
        else ""
    )
    return [f"Tuning's runs took {sum(run.seconds or 0 for run in runs):,.1f} seconds{allowed}.{capped}"]


def _describe_tuning_failures(trials: list[TrialRecord]) -> list[str]:
    failed = sum(value is None for trial in trials for _, _, value in trial.runs)
    return [f"{failed:,} of tuning's runs failed, or got Inf. A new --out would run them again."] if failed else []


def scenario_answer(results: Results) -> list[str]:
    ((label, setting),) = results.tuned.items()
    trials, has_default = list(results.edition.trials(label)), results.has_default(label)
    best = next(trial for trial in trials if trial.params == setting)
    kept_default = has_default and best.number == 0
    sentences = [f"The best setting is: {shlex.join(stored_runner(results).arguments(setting))}"]
    sentences += (
        _describe_training(results, trials, best) + _describe_time(results, trials) + tuning_notes(results, label)
    )
    if kept_default:
        sentences.append("It is the default, the first starting setting: tuning found nothing better.")
    if results.problems:
        sentences += _describe_test(results, label, has_default and not kept_default)
    else:
        if has_default and not kept_default:
            sentences += _compare_in_training(best, next(trial for trial in trials if trial.number == 0))
        sentences.append(
            "There are no test instances, so it could not be checked on instances that tuning never saw. "
            "The figures from training flatter it."
        )
    if not has_default:
        sentences.append(
            "There is no default setting, so what tuning gained could not be checked. "
            "The first row of a configurationsFile would be one."
        )
    return sentences + _describe_tuning_failures(trials)
