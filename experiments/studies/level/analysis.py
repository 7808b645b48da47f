"""Methods A and B against construction rules and the optimum, on usage variation, workload and their frontiers."""

import numpy as np
import pandas as pd
from scipy import stats

from experiments.studies import kit

NEAR = 5.0  # per cent above the optimum; the thesis calls its own 5.1% on M1 near-optimal
SETS = ["M1", "M2", "M3"]


def _analyse_usage(study: kit.Evidence, page: kit.Page) -> list[kit.Claim]:
    paper, printed = study.results["paper"], study.published("usage")
    methods = pd.concat([kit.per_instance(paper), kit.per_instance(study.results["large"])])
    table = methods.join(kit.per_instance(study.results["rules"]).drop(columns="assignment"))
    optimum = pd.Series(paper.optima | study.results["large"].optima)
    gaps = (100 * (table.div(optimum, axis=0) - 1)).groupby(lambda name: name[:2]).mean().round(9)
    table.insert(0, "optimum", optimum)
    page.section("Usage variation")
    caption = "Means over seeds (Tables 5-1 to 5-9 and 6-6). `constant` is method B at a constant temperature of 1."
    page.table("usage", caption, table.join(printed.drop(columns="table").add_prefix("published ")).reset_index())
    page.table("gaps", "Mean gap to the optimum, in per cent.", gaps.rename_axis("set").reset_index())
    figure, axes = kit.panels(4, columns=2, height=2.8)
    for panel, name in zip(axes, gaps.index, strict=True):
        part = table[table.index.str.startswith(name)]
        for column, colour, marker in (("edd", 4, "v"), ("A", 1, "s"), ("B", 0, "o"), ("optimum", 6, "_")):
            panel.plot(part.index.str[-1], part[column], marker=marker, color=kit.COLOURS[colour], label=column)
        panel.set(title=name, ylabel="usage variation")
    axes[0].legend(frameon=False)
    page.figure("usage", "The methods, EDD and the optimum (Figs. 5-3 to 5-5).", figure)
    small = [name for name in paper.instances if name.startswith("M1")]
    views = {"gap to the optimum (%)": kit.per_instance(paper, "deviation").loc[small, ["B", "constant"]]}
    page.figure("constant", "Method B against a constant temperature (Figs. 5-1 and 5-2).", kit.bars(views, paper))

    def describe_gaps(column: str) -> str:
        return ", ".join(f"{gap:.3g}% on {name}" for name, gap in gaps[column][SETS].items())

    known = printed.dropna(subset="edd").index
    columns = ["edd", "optimum"]
    same_edd, same_optima = np.isclose(table.loc[known, columns], printed.loc[known, columns], atol=0.005).sum(axis=0)
    beats_edd = (gaps["B"] < gaps["edd"])[SETS].all()
    better, cooled = kit.duel(paper, "B", "A"), kit.duel(paper, "B", "constant", small)
    ratio = (printed["B"] / optimum).filter(like="M4")
    return [
        kit.judged("The EDD values are those printed.", same_edd == len(known), f"{same_edd} of {len(known)} agree"),
        kit.judged("The optima are those printed.", same_optima == len(known), f"{same_optima} of {len(known)} agree"),
        kit.judged(
            "Method B is near-optimal on M1 to M3.",
            gaps["B"][SETS].max() <= NEAR,
            f"{describe_gaps('B')}; near is taken as {NEAR:g}%",
        ),
        kit.judged("Method B beats EDD on M1 to M3.", beats_edd, f"EDD's gaps are {describe_gaps('edd')}"),
        kit.judged("Method B finds better values than method A.", better.won, better.words),
        kit.judged("Method B's cooling beats a constant temperature on M1.", cooled.won, cooled.words),
        kit.judged(
            "Method B's quality is satisfactory on 1000 units.",
            gaps["B"]["M4"] <= NEAR,
            f"it is {gaps['B']['M4']:,.0f}% above the optimum in a shortened run; "
            f"the printed values are {ratio.min():.0f} to {ratio.max():.0f} times the optimum",
        ),
    ]


def _analyse_statistics(study: kit.Evidence, page: kit.Page) -> list[kit.Claim]:
    paper, rules, printed = study.results["paper"], study.results["rules"], study.published("statistics")
    values, optimum = kit.per_instance(paper)["B"], pd.Series(paper.optima)
    seconds = kit.per_instance(paper, "seconds")[["A", "B"]].join(kit.per_instance(rules, "seconds")["assignment"])
    correlations, anovas = [], []
    for name in SETS:
        chosen, times = values.filter(like=name), seconds.filter(like=name, axis=0)
        correlation, anova = stats.pearsonr(chosen, optimum[chosen.index]), stats.f_oneway(*times.to_numpy().T)
        correlations.append((name, correlation.statistic, correlation.pvalue, printed["correlation"][name]))
        anovas.append((name, *times.mean(), f"2, {times.size - 3}", anova.statistic, anova.pvalue, printed["F"][name]))
    related = pd.DataFrame(correlations, columns=["set", "r", "p", "published r"])
    columns = ["set", "A seconds", "B seconds", "assignment seconds", "degrees of freedom", "F", "p", "published F"]
    page.section("Correlation and ANOVA")
    page.table("correlation", "Method B's values against the optima (Tables 5-4, 5-7 and 5-10).", related)
    caption = "One-way ANOVA of time by method (Tables 6-1 to 6-4)."
    page.table("anova-seconds", caption, pd.DataFrame(anovas, columns=columns))
    effort, mean = kit.per_instance(paper, "evaluations").mean(), seconds.mean()
    return [
        kit.judged(
            "Method B's values correlate significantly with the optima.",
            ((related["p"] < kit.ALPHA) & (related["r"] > 0)).all(),
            "r is " + ", ".join(f"{r:.3f}" for r in related["r"]),
        ),
        kit.judged(
            "Both methods are faster than finding the optimum.",
            max(mean["A"], mean["B"]) < mean["assignment"],
            f"they take {effort['B']:,.0f} evaluations a run, and the optimum one; the ANOVA table has the times",
        ),
    ]


def _analyse_workload(study: kit.Evidence, page: kit.Page) -> list[kit.Claim]:
    results, printed = study.results["workload"], study.published("workload")
    table = kit.per_instance(results).rename(columns={"assignment": "optimum"})
    table = table.join(printed[["A", "B"]].add_prefix("published "))
    page.section("Workload")
    page.table("workload", "The demands of M1 on the six time tables (Table 5-14).", table.reset_index())
    gap = kit.per_instance(results, "deviation").mean()
    below = int((table["published B"] < table["optimum"]).sum())
    return [
        kit.judged(
            "Both methods are near-optimal on workload.",
            max(gap["A"], gap["B"]) <= NEAR,
            f"A is {gap['A']:.3g}% and B {gap['B']:.3g}% above the optimum",
        ),
        kit.untestable(
            "The workload values are those of Table 5-14.",
            f"they follow from no reading of the formula; {below} of {len(table)} lie below the optimum of ours",
        ),
    ]


def _analyse_frontiers(study: kit.Evidence, page: kit.Page) -> kit.Claim:
    page.section("Efficiency frontiers")
    gaps = {}
    for objective, number in (("usage", "4-2"), ("workload", "4-1")):
        results = study.results[f"{objective}-frontier"]
        caption = f"Set-ups against {objective}: annealing with an archive, and the exact frontier (Fig. {number})."
        page.figure(f"{objective}-frontier", caption, kit.fronts(results, results.instances[::4]))
        gaps[objective] = kit.per_instance(results, "deviation")["mosa"].mean()
    evidence = ", ".join(f"{100 - gap:.2f}% of the exact hypervolume for {name}" for name, gap in gaps.items())
    evidence += "; found is taken as 99%"
    return kit.judged("Annealing finds the efficiency frontiers.", max(gaps.values()) <= 1, evidence)


def analyse(study: kit.Evidence, page: kit.Page) -> list[kit.Claim]:
    claims = [
        *_analyse_usage(study, page),
        *_analyse_statistics(study, page),
        *_analyse_workload(study, page),
        _analyse_frontiers(study, page),
    ]
    kit.equal_budgets(page, study.results["fair"])
    test = kit.duel(study.results["fair"], "B (tuned)", "A (tuned)")
    claim = "Method B finds better values than A (at equal budgets, both tuned)."
    return [*claims, kit.judged(claim, test.won, test.words)]
