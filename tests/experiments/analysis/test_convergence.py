import pytest

from experiments.analysis.convergence import convergence, curves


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
