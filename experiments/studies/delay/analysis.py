"""Three metaheuristics against the MILP, on generated instances of the paper's sizes."""

import pandas as pd

from experiments.studies import kit


def _efficiency(value: "pd.Series[float]", milp: "pd.Series[float]") -> "pd.Series[float]":
    """Return the efficiency of Eq. 11, in per cent."""
    return 100 * (2 - value / milp)


def analyse(study: kit.Evidence, page: kit.Page) -> list[kit.Claim]:
    paper, fair = study.results["paper"], study.results["fair"]
    milp = study.results["milp"].runs.set_index("instance")
    groups = paper.runs.groupby(["algorithm", "instance"])
    ours = pd.DataFrame({"worst": groups["value"].max(), "best": groups["value"].min()})
    ours["longest seconds"], ours["shortest seconds"] = groups["seconds"].max(), groups["seconds"].min()
    ours = ours.reset_index().join(milp["value"].rename("milp"), on="instance")
    ours["size"] = ours["instance"].str.split("-").str[0]
    printed = study.published("results").reset_index()
    for table in (ours, printed):
        for run in ("worst", "best"):
            table[f"{run} efficiency %"] = _efficiency(table[run], table["milp"])

    page.section("The paper's comparison")
    page.text("The instances are generated, so efficiency is the only figure that can be set beside the published one.")
    bounds = milp[["value", "bound", "proven", "seconds"]].assign(proven=milp["proven"].map({1: "yes", 0: "no"}))
    page.table("milp", "HiGHS within its time limit. These results depend on the machine.", bounds.reset_index())
    for size, tables in (("small", "1 to 3"), ("truck", "4 to 6")):
        caption = f"Best and worst of the runs (Tables {tables})."
        page.table(size, caption, ours[ours["size"] == size].drop(columns="size"))
    measures = ["worst efficiency %", "best efficiency %", "longest seconds"]
    means = [table.groupby(["size", "algorithm"])[measures].mean() for table in (ours, printed)]
    beside = means[0].join(means[1].add_prefix("published ")).reset_index()
    page.table("efficiency", "Means over the instances, beside those of Tables 1 to 6.", beside)
    trucks = [name for name in paper.instances if name.startswith("truck")]
    views = {"deviation (%)": kit.per_instance(paper, "deviation"), "seconds": kit.per_instance(paper, "seconds")}
    page.figure("means", "Means over the runs.", kit.bars(views, paper))
    page.figure("convergence", "Convergence.", kit.curves(paper, trucks[:3]))
    kit.equal_budgets(page, fair)

    best = kit.per_instance(paper, how="min")
    small = best.drop(trucks)
    target = pd.concat([small, milp["value"][small.index]], axis=1).min(axis=1)
    reached = small.le(target + 1e-6, axis=0)
    proven = f"{int(milp['proven'][small.index].sum())} of the {len(small)} are proven optimal"
    above = best.loc[trucks].le(milp["value"][trucks], axis=0).sum()
    time, effort = views["seconds"].mean(), kit.per_instance(paper, "evaluations").mean()
    ga, gasa = (kit.duel(paper, name, "sa", trucks) for name in ("improved_ga", "gasa"))
    tuned = [kit.duel(fair, f"{name} (tuned)", "sa (tuned)") for name in ("improved_ga", "gasa")]
    return [
        kit.judged(
            "The GA's best run reaches the best known value on every small instance.",
            reached["improved_ga"].all(),
            f"it does on {reached['improved_ga'].sum()}, SA on {reached['sa'].sum()}, "
            f"GASA on {reached['gasa'].sum()}; {proven}",
        ),
        kit.judged(
            "On the truck instances the best GA and GASA runs match or beat the time-limited MILP.",
            min(above["improved_ga"], above["gasa"]) == len(trucks),
            f"the GA on {above['improved_ga']} of {len(trucks)}, GASA on {above['gasa']}",
        ),
        kit.judged(
            "All three are faster than the MILP.",
            time.max() < milp["seconds"].mean(),
            f"the MILP ran into its limit on {int((1 - milp['proven']).sum())} of {len(milp)} instances",
        ),
        kit.untestable(
            "SA is the fastest of the three.",
            "the stopping rules are unpublished; ours copy the paper's ratio of times "
            f"({effort['sa']:,.0f} evaluations for SA)",
        ),
        kit.judged("The GA finds better values than SA on the truck instances.", ga.won, ga.words),
        kit.judged("GASA finds better values than SA on the truck instances.", gasa.won, gasa.words),
        kit.judged(
            "The GA and GASA are the best in quality (at equal budgets, all tuned).",
            all(test.won for test in tuned),
            "; ".join(test.words for test in tuned),
        ),
        kit.untestable("The values on the plant's days are those of Tables 4 to 6.", "the plant's data is unpublished"),
    ]
