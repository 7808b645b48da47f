"""The genetic algorithm against enumeration, its two sweeps, and large generated problems."""

import pandas as pd

from experiments.studies import kit

PRINTED_GAP = 2.4  # per cent: the largest in Table 5


def _analyse_small(study: kit.Evidence, page: kit.Page) -> list[kit.Claim]:
    results, printed = study.results["small"], study.published("small")

    def ga(column: str, how: str) -> "pd.Series[float]":
        table = kit.per_instance(results, column, how)
        values = [table[f"ga {printed['generations'][name]}"][name] for name in printed.index]
        return pd.Series(values, printed.index, float)

    table = pd.DataFrame(
        {
            "optimum": kit.per_instance(results)["enumerate"],
            "published optimum": printed["optimum"],
            "GA best": ga("value", "min"),
            "GA mean": ga("value", "mean"),
            "gap %": ga("deviation", "min"),
            "published gap %": 100 * (printed["best"] / printed["optimum"] - 1),
            "enumeration seconds": kit.per_instance(results, "seconds")["enumerate"],
            "published enumeration seconds": printed["enumeration seconds"],
            "GA seconds": ga("seconds", "mean"),
        },
        printed.index,
    )
    page.section("Small problems")
    page.table("small", "The GA against enumeration (Table 5).", table.reset_index())
    equal = ((table["optimum"] - table["published optimum"]).abs() < 0.01).sum()
    solved = (table["gap %"] == 0).sum()
    effort = (kit.per_instance(results, "evaluations")["enumerate"] / ga("evaluations", "mean")).min()
    return [
        kit.judged(
            "The optima are those of Table 5.", equal == len(table), f"{equal} of {len(table)} agree with enumeration"
        ),
        kit.judged(
            f"The GA's best run is within {PRINTED_GAP}% of the optimum on the small problems.",
            table["gap %"].max() <= PRINTED_GAP,
            f"optimal on {solved} of {len(table)}; the largest gap is {table['gap %'].max():.2f}%",
        ),
        kit.judged(
            "The GA is much faster than enumeration.",
            (table["GA seconds"] < table["enumeration seconds"]).all() and effort > 2,
            f"enumeration scores at least {effort:.0f} times as many sequences",
        ),
    ]


def _analyse_sweeps(study: kit.Evidence, page: kit.Page) -> list[kit.Claim]:
    results, printed = study.results["sweeps"], study.published("sweeps")
    groups = results.runs.groupby("contestant")
    ours = {"mean": groups["value"].mean(), "± 95%": groups["value"].agg(kit.half_width), "best": groups["value"].min()}
    table = pd.DataFrame(ours | {"seconds": groups["seconds"].mean()}, printed.index)
    table = table.join(printed[["mean", "best"]].add_prefix("published "))
    page.section("Sweeps on P0")
    page.table("sweeps", "Tables 2 and 3. The crossover rate is 1 less the mutation rate.", table.reset_index())
    figure, axes = kit.panels(2, height=3.0)
    claims = []
    choices = {"population": ("30", "A population of 30"), "mutation": ("0.4", "Mutation 0.4 with crossover 0.6")}
    for panel, (swept, (chosen, words)) in zip(axes, choices.items(), strict=True):
        part = table[table.index.str.startswith(swept)]
        values = [float(name.split()[1]) for name in part.index]
        panel.errorbar(values, part["mean"], part["± 95%"], marker="o", capsize=3, color=kit.COLOURS[1])
        panel.set(xlabel=swept, ylabel="mean value")
        leader = str(part["mean"].idxmin())
        test = kit.duel(results, leader, f"{swept} {chosen}")
        evidence = "it has the best mean" if leader == f"{swept} {chosen}" else test.words
        claims.append(kit.judged(f"{words} is as good as any tried on P0.", not test.won, evidence))
    page.figure("sweeps", "Means with 95% intervals (Fig. 7).", figure)
    return claims


def _analyse_large(study: kit.Evidence, page: kit.Page) -> list[kit.Claim]:
    results, printed = study.results["large"], study.published("large")
    best, mean = kit.per_instance(results, how="min"), kit.per_instance(results)
    table = pd.DataFrame({"best known": pd.Series(results.best), "random best": best["random"], "GA best": best["ga"]})
    table["GA mean"], table["GA seconds"] = mean["ga"], kit.per_instance(results, "seconds")["ga"]
    table["GA's lead %"] = 100 * (1 - best["ga"] / best["random"])
    lead = 100 * (1 - printed["best"] / printed["stopped enumeration"])
    table["published lead %"] = lead.rename(lambda name: f"{name}-generated")
    page.section("Large problems, generated")
    caption = "Table 7. The instances are generated stand-ins, so only the leads can be compared."
    page.table("large", caption, table.rename_axis("instance").reset_index())
    page.figure("convergence", "Convergence (Fig. 8).", kit.curves(results, results.instances[-3:]))
    test, gap = kit.duel(results, "ga", "random"), kit.per_instance(results, "deviation", "min")["ga"]
    return [
        kit.judged("On large problems the GA beats a search that is stopped early.", test.won, test.words),
        kit.judged(
            "1000 generations bring it close to the optimum on large problems.",
            gap.max() <= PRINTED_GAP,
            f"its best run is {gap.min():.3g}% to {gap.max():.3g}% above the best known; "
            f"close is taken as {PRINTED_GAP}%",
        ),
        kit.untestable("The values for P11 to P17 are those of Tables 5 and 7.", "their parts are not available"),
    ]


def analyse(study: kit.Evidence, page: kit.Page) -> list[kit.Claim]:
    claims = _analyse_small(study, page) + _analyse_sweeps(study, page) + _analyse_large(study, page)
    kit.equal_budgets(page, study.results["fair"])
    test = kit.duel(study.results["fair"], "ga (tuned)", "random")
    return [*claims, kit.judged("The GA beats blind search (at equal budgets, tuned).", test.won, test.words)]
