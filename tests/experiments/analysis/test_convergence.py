import pandas as pd
import pytest

from experiments.analysis.convergence import TARGETS, convergence, convergence_and_targets, curves


def test_convergence_by_evaluations_and_by_seconds_ends_at_the_rankings_deviation(results):
    for against in ("evaluations", "seconds"):
        means = convergence(results, against).groupby("contestant").mean().loc[results.ranking.index]
        ends, ranks = means.iloc[:, -1], results.ranking["deviation"]
        assert list(ends.drop("unlucky")) == pytest.approx(list(ranks.drop("unlucky")))
        worst = dict.fromkeys(results.instances, 0)
        for run, curve in curves(results):
            worst[run.instance] = max(worst[run.instance], curve["deviation"][0])
        runs = results.runs[results.runs["contestant"] == "unlucky"]
        assert runs["error"].notna().any()
        assert ends["unlucky"] == pytest.approx(runs["deviation"].fillna(runs["instance"].map(worst)).mean())
        assert (means.diff(axis=1).iloc[:, 1:] <= 1e-9).all(axis=None)
        assert means.loc["slow"].iloc[0] > means.loc["slow"].iloc[-1]


def test_the_share_of_targets_counts_each_run_and_target_by_the_exported_curves(reviewed, results):
    checkpoints = pd.read_csv(reviewed / "report/data/curves.csv")
    shares = convergence_and_targets(results, "evaluations")[1].groupby("contestant").mean()
    for name in ("quench", "unlucky"):  # which has failed runs
        runs = (results.runs["contestant"] == name).sum()
        for effort, share in shares.loc[name].items():
            passed = checkpoints[(checkpoints["algorithm"] == name) & (checkpoints["evaluations"] <= effort)]
            best = passed.groupby(["instance", "seed"])["deviation"].min().round(9)
            reached = sum((best <= target).sum() for target in TARGETS)
            assert share == pytest.approx(100 * reached / (runs * len(TARGETS)))
    assert shares.loc["quench"].iloc[0] < shares.loc["quench"].iloc[-1]
