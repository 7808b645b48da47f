"""The report's numbers, worked out again from the exported files by the formulas of docs/results.md."""

import json

import moocore
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mmal as api
from tests.support import mlflow_runs, store_in_place

CONTESTANT = ["algorithm", "setting"]
RUN = [*CONTESTANT, "instance", "seed"]


def read(folder, name):
    return pd.read_csv(folder / (name if name == "runs.csv" else f"report/{name}.csv"))


def kept_defaults(runs):
    """Return the tuned contestants that equal their default in every run, since tuning kept the default."""
    values = runs.pivot(index=["instance", "seed"], columns=CONTESTANT, values="value")
    tuned = [name for name, setting in values.columns if setting == "tuned"]
    return [(name, "tuned") for name in tuned if values[name, "tuned"].equals(values[name, "default"])]


def by_instance(runs):
    counted = runs["deviation"].fillna(2 * runs["deviation"].max() + 100)
    table = counted.groupby([runs[key] for key in ("instance", *CONTESTANT)]).mean().unstack(CONTESTANT).round(9)
    return table.drop(columns=kept_defaults(runs))


def recompute_ranking(runs):
    table, groups = by_instance(runs), runs.groupby(CONTESTANT)
    means = runs.groupby([*CONTESTANT, "instance"])["deviation"].mean().dropna().groupby(CONTESTANT)
    found = {
        "mean rank": table.rank(axis=1).mean(),
        "deviation %": means.mean(),
        "± 95%": means.std() / means.size() ** 0.5 * stats.t.ppf(0.975, means.size() - 1),
        "wins": table.eq(table.min(axis=1), axis=0).sum(),
        "hypervolume": groups["value"].mean(),
        "seconds": groups["seconds"].mean(),
        "failed": groups.size() - groups["value"].count(),
        "evaluations": groups["evaluations"].mean().round(),
    }
    order = pd.Series(zip(found["mean rank"].round(9), table.mean().round(9), strict=True), table.columns)
    return pd.DataFrame(found | {"place": order.rank(method="min")})


@pytest.mark.parametrize(
    ("campaign", "runs", "table"),
    [
        ("finished", "runs.csv", "ranking"),
        pytest.param("reviewed", "runs.csv", "ranking", marks=pytest.mark.slow),
        pytest.param("reviewed", "data/equal_time_runs", "equal-time-ranking", marks=pytest.mark.slow),
    ],
)
def test_the_ranking_follows_from_the_runs_alone(campaign, runs, table, request):
    folder = request.getfixturevalue(campaign)
    reported = read(folder, f"tables/{table}").set_index(CONTESTANT).drop(columns=["family", "fixed"], errors="ignore")
    recomputed = recompute_ranking(read(folder, runs)).loc[reported.index, reported.columns]
    pd.testing.assert_frame_equal(reported, recomputed, check_dtype=False, rtol=1e-9)
    assert reported["place"].is_monotonic_increasing


@pytest.mark.parametrize("runs", ["runs.csv", "data/equal_time_runs", "data/ablation_runs", "data/curves"])
def test_deviation_follows_from_the_value_and_the_best_known(reviewed, runs):
    table = read(reviewed, runs).merge(read(reviewed, "data/best_known"), on="instance")
    expected = 100 * (table["value"] - table["best_known"]) / table["divisor"]
    assert len(table) > 50
    assert list(table["deviation"]) == pytest.approx(list(expected), abs=1e-6, nan_ok=True)


def test_the_best_known_is_the_best_run_or_all_fronts_together(reviewed, finished):
    known = read(reviewed, "data/best_known").set_index("instance")["best_known"]
    assert known.to_dict() == read(reviewed, "runs.csv").groupby("instance")["value"].min().to_dict()
    points, runs = api.open_campaign(finished).solutions, read(finished, "runs.csv")
    for instance, frame in read(finished, "tables/normalisation").groupby("instance"):
        low, high = frame["ideal"].to_numpy(), frame["nadir"].to_numpy()
        scaled = (points[points["instance"] == instance][frame["objective"]].to_numpy() - low) / (high - low)
        best, own = moocore.hypervolume(scaled, ref=[1.1, 1.1]), runs[runs["instance"] == instance]
        assert list(own["deviation"]) == pytest.approx(list(100 * (best - own["value"]) / best), abs=1e-6)


def test_the_significance_tests_follow_from_the_runs_alone(reviewed):
    table = by_instance(read(reviewed, "runs.csv"))
    table.columns = [f"{name} ({setting})" if name in ("sa", "mine") else name for name, setting in table.columns]
    pairs, checked = read(reviewed, "tables/pairs").sort_values("p"), 0
    for ahead, behind, p in pairs[["ahead", "behind", "p"]].to_numpy():
        differences = (table[ahead] - table[behind]).round(9)
        if (differences != 0).sum() > 1:
            every_sign = stats.PermutationMethod(n_resamples=np.inf)
            assert p == pytest.approx(stats.wilcoxon(differences[differences != 0], method=every_sign).pvalue)
            checked += 1
    assert checked > 10
    holm = np.minimum(1, np.maximum.accumulate(pairs["p"].to_numpy() * np.arange(len(pairs), 0, -1)))
    assert list(pairs["p (Holm)"]) == pytest.approx(list(holm))
    statistic = stats.friedmanchisquare(*table.to_numpy().T).statistic
    assert f"equal ranks gives {statistic:.1f} and" in (reviewed / "report.html").read_text()


def test_the_ablation_goes_from_the_default_to_the_tuned_setting(reviewed):
    result, runs = api.open_campaign(reviewed), read(reviewed, "data/ablation_runs")
    steps, ranked = result.ablation.query("algorithm == 'mine'"), result.ranking.set_index(CONTESTANT)["deviation %"]
    assert list(steps["parameter"][1:]) == ["tries", "idle"]
    assert list(steps["tuned"][1:]) == [str(result.tuned["mine"][name]) for name in ("tries", "idle")]
    default, tuned = ranked["mine", "default"], ranked["mine", "tuned"]
    assert list(steps["deviation"]) == pytest.approx([default, tuned, tuned])
    assert list(steps["change"][1:]) == pytest.approx([tuned - default, 0])
    assert list(steps["alone"][1:]) == pytest.approx([tuned, default])
    assert list(steps["p"][1:]) == pytest.approx([2 / 2**8, 1])
    tried = {tuple(json.loads(setting)) for setting in runs[runs["algorithm"] == "mine"]["setting"]}
    assert tried == {(), ("idle",), ("tries",), ("tries", "idle")}
    assert (reviewed / "report" / "figures" / "ablation.png").is_file()


def test_the_data_frames_agree_with_the_other_files(reviewed):
    result = api.open_campaign(reviewed)
    winners = result.trials.query("status == 'winner'").set_index("algorithm")
    assert winners.loc["mine", ["idle", "tries"]].to_dict() == result.tuned["mine"]
    assert result.trials["runs"].sum() == len(read(reviewed, "data/tuning_runs"))
    curves, runs = result.curves.groupby(RUN), result.runs.dropna(subset="value").set_index(RUN)
    pd.testing.assert_frame_equal(curves.last()[["value", "deviation"]], runs[["value", "deviation"]])
    assert curves["seconds"].is_monotonic_increasing.all()
    assert curves["value"].is_monotonic_decreasing.all()
    assert (curves["seconds"].last() <= runs["seconds"] + 1e-6).all()


def test_mlflow_has_the_same_numbers_as_the_exported_files(reviewed):
    logged = pd.DataFrame(run.data.tags | run.data.metrics for run in mlflow_runs(store_in_place(reviewed).uri))
    ranked = read(reviewed, "tables/ranking").merge(logged.query("phase == 'contestant'"), on=CONTESTANT)
    assert len(ranked) == 6  # tuning keeps the default of sa
    pairs = {"rank": "place", "deviation": "deviation %", "seconds_y": "seconds_x"}
    for theirs, ours in pairs.items():
        assert list(ranked[theirs]) == pytest.approx(list(ranked[ours]))
    whole = ranked[ranked["algorithm"] != "unlucky"]
    assert list(whole["mean_curve"]) == pytest.approx(list(whole["deviation %"]))
    for phase, name in (("comparison", "runs.csv"), ("equal_time", "data/equal_time_runs")):
        runs = read(reviewed, name).merge(logged[logged["phase"] == phase].astype({"seed": int}), on=RUN)
        assert len(runs) == 7 * 8 * 3
        assert list(runs["deviation_y"]) == pytest.approx(list(runs["deviation_x"]), nan_ok=True)
