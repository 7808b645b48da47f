"""Classes, published results, the control and the metric, on days whose values can be worked by hand."""

from contextlib import ExitStack, closing

import pytest
from statsmodels.stats.multitest import multipletests

from experiments.analysis.classes import class_results
from experiments.analysis.combined import CombinedEdition
from experiments.analysis.designs import designs
from experiments.analysis.published import against_published, new_bests
from experiments.analysis.results import load_results
from experiments.analysis.summaries import standings
from experiments.analysis.trials import tuning_runs
from experiments.analysis.verdict import answer
from experiments.export.result_files import write_results
from experiments.report.campaign_report import write_report
from experiments.report.class_sections import add_classes
from experiments.report.page import Page
from experiments.report.style import Palette
from experiments.report.tables import pair_table, ranking_table
from mmal_core.common.errors import InputError
from tests.in_process import InProcessPool, results_of
from tests.support import line_of, planned, write_campaign
from tuning.driver import Driver
from tuning.ledger.ledger import Ledger

SEARCH = """
def search(problem, rng, extra=0, idle=0, min_units=0):
    assert len(problem.units) >= min_units
    units = problem.units.copy()
    for place in range(1, 2 * extra, 2):
        units[[place, -1 - place]] = units[[-1 - place, place]]
    problem.evaluate(units)
"""
"""On each day it finds 2 + 4 · `extra` setups. Two are proven to be optimal."""
DAYS = {f"day{number}": 8 + number for number in range(8)}
CAMPAIGN = {
    "objectives": ["setups"],
    "budget": {"evaluations": 5},
    "instances": {"test": "day*.json", "classes": {"low": "day[0-3]", "high": "day[4-7]"}},
    "algorithms": {
        name: {"use": "s.py:search", "fixed": {"extra": n}} for n, name in enumerate(["good", "fair", "poor"])
    },
    "comparison": {"seeds": 2},
}


@pytest.fixture
def run(tmp_path):
    def run(name="mine", days=DAYS, tables=(), **changes):
        (folder := tmp_path / name).mkdir(exist_ok=True)
        (folder / "s.py").write_text(SEARCH)
        for day, demand in days.items():
            (folder / f"{day}.json").write_text(line_of(A=demand, B=8).model_dump_json(exclude_defaults=True))
        for file, values in dict(tables).items():
            (folder / file).write_text("instance,value\n" + "".join(f"{day},{v}\n" for day, v in values.items()))
        return stack.enter_context(results_of(write_campaign(folder, CAMPAIGN, **changes)))

    with ExitStack() as stack:
        yield run


def with_published(*names):
    return {name: CAMPAIGN["algorithms"][name] for name in names or CAMPAIGN["algorithms"]} | {
        "old": {"results": "old.csv"}
    }


def test_a_published_table_is_ranked_but_never_recommended(run):
    results = run(tables={"old.csv": dict.fromkeys(DAYS, 4)}, algorithms=with_published("fair", "poor"))
    table = ranking_table(results)
    assert list(table["algorithm"]) == ["old", "fair", "poor"]
    assert list(table["deviation %"]) == [0, 50, 150]
    assert (table["setting"][0], table["note"][0], table["place"][0]) == ("published", "not run here", 1)
    words = answer(results)
    assert words[0] == "Use fair with extra=1 fixed and the rest left as it is: it wins."
    assert any(s.startswith("old was not run here") and "0% against 50% for fair (significant" in s for s in words)
    assert pair_table(results).set_index(["ahead", "behind"])["A"]["old", "fair"] == 1
    assert {item.name: item.metrics["rank"] for item in standings(results).contestants}["old (published)"] == 1


def test_a_published_value_below_a_proven_optimum_is_named(run):
    results = run(tables={"old.csv": {"day0": 2, "day1": 1}}, algorithms=with_published("good"))
    assert "A published value is below the proven optimum on day1, so its problem may differ." in answer(results)
    assert results.best["day1"] == 2


def test_a_table_that_lacks_instances_changes_no_rank_but_those_where_it_has_all(run):
    results = run(tables={"old.csv": dict.fromkeys(list(DAYS)[:5], 4)}, algorithms=with_published())
    assert results.ranking["mean_rank"].to_dict() == {"good": 1, "fair": 2, "poor": 3}
    last = ranking_table(results).iloc[-1]
    assert (last["deviation %"], last["note"]) == (100, "not run here; on 5 of 8 instances")
    assert last[["place", "mean rank"]].isna().all()
    assert list(against_published(results, "old").ranking.index) == ["good", "old", "fair", "poor"]
    assert {name: len(part.ranking) for name, part in class_results(results).items()} == {"low": 4, "high": 3}


def test_only_a_run_beyond_the_rounding_of_every_table_is_a_new_best(run):
    best = {"day0": 7.5, "day1": 6.0, "day2": 5.6, "day3": 7.5, "day4": 6.05}
    results = run(
        tables={"best.csv": best, "old.csv": {"day3": 5.9}},
        algorithms=with_published("fair", "poor"),
        comparison={"seeds": 1, "best_known": "best.csv"},
    )
    new = new_bests(results)
    assert list(new["instance"]) == ["day0", "day4"]
    assert list(new.iloc[0])[1:5] == [7.5, 6, 20, "fair"]
    assert new["sequence"][0] == ", ".join("ABAAAAAABBBBBBAB")
    assert [(results.best[day], results.sources[day]) for day in list(DAYS)[:4]] == [
        (6, "best run"),
        (6, "published"),
        (5.6, "published"),
        (5.9, "old (published)"),
    ]
    assert "Of 5 published best values, the runs beat 2 (day0, day4) and match 1." in answer(results)


def test_a_rounded_value_ties_with_the_run_that_it_may_stand_for(run):
    results = run(
        objectives={"setups": 6.173},
        tables={"best.csv": {"day0": 12.35, "day1": 12.36}, "old.csv": dict.fromkeys(DAYS, 12.3)},
        algorithms=with_published(),
        comparison={"seeds": 1, "best_known": "best.csv"},
    )
    assert results.ranking["deviation"][["old", "good"]].tolist() == [0, 0]
    assert new_bests(results).empty


def test_a_control_is_in_every_pair_and_holm_counts_only_those(run):
    every, controlled = run("every").tests, run(comparison={"seeds": 2, "control": "fair"}).tests
    assert list(controlled.pairs) == [("good", "fair"), ("fair", "poor")]
    assert [p for _, p in every.pairs.values()] == [3 * 2 / 2**8] * 3
    plain, corrected = zip(*controlled.pairs.values(), strict=True)
    assert list(corrected) == list(multipletests(plain, method="holm")[1]) == [2 * 2 / 2**8] * 2


def test_a_control_without_a_rank_is_named(run):
    comparison = {"seeds": 1, "control": "old"}
    results = run(tables={"old.csv": {"day0": 4}}, algorithms=with_published(), comparison=comparison)
    assert "The control, old, has no rank here, so all pairs are tested." in answer(results)


def test_failures_cost_the_bold_figure_of_a_class(run, tmp_path):
    flaky = {"use": "s.py:search", "fixed": {"min_units": 19}}
    results = run(algorithms={"flaky": flaky, "fair": CAMPAIGN["algorithms"]["fair"]})
    add_classes(Page(tmp_path, "", ""), results, Palette(results.contestants, results.labels))
    assert (tmp_path / "report/tables/classes.tex").read_text().splitlines()[4:8] == [
        r"low & 4 & 0 & \textbf{50} \\",
        r"high & 4 & \textbf{0} & 200 \\",
        r"all & 8 & 0 & \textbf{125} \\",
        r"failed runs & -- & 6 & 0 \\",
    ]


@pytest.mark.parametrize(("metric", "best"), [("igd_plus", None), ("front_size", "max"), ("mid", "min")])
def test_the_metric_gives_the_deviation(metric, best, run):
    results = run(
        objectives=["setups", "usage_variation"],
        algorithms={"random": {}, "mosa": {}},
        budget={"evaluations": 200},
        comparison={"seeds": 2, "metric": metric},
    )
    values = results.runs[metric].astype(float)
    known = values.groupby(results.runs["instance"]).transform(best) if best else None
    expected = 100 * (values - known).abs() / known if best else 100 * values
    assert list(results.runs["deviation"]) == pytest.approx(list(expected), abs=1e-6)
    assert expected.max() > 0
    assert metric in ranking_table(results)


@pytest.mark.parametrize("sampler", ["grid", "taguchi"])
def test_a_design_has_the_level_means_of_its_tuning_runs(sampler, run):
    space = {"extra": [2, 0, 1], "idle": [0, 1, 2]}
    results = run(
        instances={"train": "day[01].json", "test": "day2.json"},
        algorithms={"mine": {"use": "s.py:search", "space": space}},
        tuning={"sampler": sampler, "repeats": 2},
    )
    (design,) = designs(results)
    assert (len(tuning_runs(results)), results.edition.early_ends) == (9 * 2 * 2, {})
    assert list(design.effects["level"]) == [2, 0, 1, 0, 1, 2]
    assert list(design.effects["mean"]) == [400, 0, 200, 200, 200, 200]
    assert list(design.anova["source"]) == ["extra", "idle", "extra × idle", "instance", "error", "total"]
    assert design.anova["contribution %"][0] == pytest.approx(100)
    assert list(design.confirmation.iloc[0][["predicted %", "observed %", "place", "tuned"]]) == [0, 0, 1, "yes"]


def combined(**results):
    return load_results(CombinedEdition({name: each.edition for name, each in results.items()}), None)


def test_campaigns_are_combined_by_the_content_of_their_instances(run):
    ours = run(algorithms={"mine": CAMPAIGN["algorithms"]["fair"]}, comparison={"seeds": 2, "control": "mine"})
    theirs = run(
        "theirs",
        days={f"x{demand}": demand for demand in (9, 10, 99)},
        seed=5,
        instances={"test": "x*.json"},
        algorithms={"mine": CAMPAIGN["algorithms"]["good"]},
        comparison={"seeds": 3},
    )
    both = combined(ours=ours, theirs=theirs)
    assert both.ranking["deviation"].to_dict() == {"mine [theirs]": 0, "mine [ours]": 200}
    assert (both.instances, set(both.runs["class"]), both.tests.control) == (["day1", "day2"], {"low"}, "mine [ours]")
    assert both.campaign.warnings[1] == "These test instances of theirs are left out, since not all have them: x99."
    assert "by 200 percentage points" in " ".join(answer(both))


def test_curves_rank_only_if_all_campaigns_have_that_goal(run):
    ours, theirs = run(algorithms={"random": {}}, tuning={"goal": "anytime"}), run("theirs", algorithms={"sa": {}})
    campaign = combined(ours=ours, theirs=theirs).campaign
    assert not campaign.anytime
    assert campaign.warnings == ["Final values rank the contestants here, despite `goal: anytime` in ours."]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budget": {"evaluations": "units"}}, "On day0 they have other budgets: 5 evaluations and 16 evaluations"),
        ({"objectives": ["usage_variation"]}, "On day0 they have other objectives: setups and usage_variation"),
        ({"days": {day: demand + 50 for day, demand in DAYS.items()}}, "have no test instance in common"),
    ],
)
def test_unlike_campaigns_are_not_combined(changes, message, run):
    algorithms = {"random": {}}
    with pytest.raises(InputError, match=message):
        combined(ours=run(algorithms=algorithms), theirs=run("theirs", algorithms=algorithms, **changes))


@pytest.mark.slow
def test_an_unfinished_campaign_has_a_report_whatever_its_classes_have_so_far(run, tmp_path):
    run(
        tables={"old.csv": {"day1": 4, "day4": 4}, "best.csv": {"day0": 9, "day5": 9}},
        instances={"train": "day[27].json", "test": "day[0145].json", "classes": CAMPAIGN["instances"]["classes"]},
        algorithms={"mine": {"use": "s.py:search", "space": {"extra": [0, 1, 2]}}, "old": {"results": "old.csv"}},
        tuning={"sampler": "grid", "repeats": 1, "per_class": True},
        comparison={"seeds": 1, "best_known": "best.csv", "control": "old"},
    )
    (out := tmp_path / "again").mkdir()
    reported = []

    def report(_):
        results = load_results(ledger.provisional_edition(), out)
        if (state := (len(results.instances), len(results.edition.class_settings))) not in reported:
            reported.append(state)
            write_results(results)
            assert "Provisional" in write_report(results).read_text()

    with closing(Ledger(out, write=True)) as ledger:
        plan = planned(tmp_path / "mine" / "plan.yaml").with_ledger_keys(ledger.jobs)
        Driver(plan, [], ledger, InProcessPool(), report).run()
    assert {(0, 0), (2, 1)} < set(reported)
