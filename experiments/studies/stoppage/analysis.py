"""Cloud annealing against plain annealing. The paper prints only figures, so no numbers stand beside ours."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.studies import kit


def _temperature_plot() -> Figure:
    figure, (panel,) = kit.panels(height=3.0)
    base, rng = np.repeat(0.99 * 0.9 ** np.arange(66), 10), kit.seeded(0)
    steps = np.arange(len(base)) / 10
    cloud = [kit.cloud_temperature(rng, temperature) for temperature in base]
    panel.plot(steps, cloud, color=kit.COLOURS[3], lw=0.7, label="cloud")
    panel.plot(steps, base, color=kit.COLOURS[6], label="plain")
    panel.set(xlabel="cooling stage", ylabel="temperature", yscale="log")
    panel.legend(frameon=False)
    return figure


def analyse(study: kit.Evidence, page: kit.Page) -> list[kit.Claim]:
    paper, fair = study.results["paper"], study.results["fair"]
    sizes = {size: [name for name in paper.instances if name[1] == size[0].upper()] for size in ("small", "large")}
    best, seconds = kit.per_instance(paper, how="min"), kit.per_instance(paper, "seconds")
    gap = kit.per_instance(paper, "deviation", "min")

    page.section("The paper's comparison")
    page.text("`best of five` is cloud annealing without its cloud. It shows which of the two changes does the work.")
    table = pd.concat([best, gap.add_suffix(" gap %"), seconds.add_suffix(" seconds")], axis=1)
    table.insert(0, "optimum", pd.Series(paper.optima))
    page.table("best", "Best value of all runs, its gap to the proven optimum, and mean time.", table.reset_index())
    views = {"best value": best.loc[sizes["large"]], "gap to the optimum (%)": gap.loc[sizes["large"]]}
    page.figure("best", "The large problems (Fig. 7).", kit.bars(views, paper))
    views = {f"seconds, {size}": seconds.loc[names] for size, names in sizes.items()}
    page.figure("seconds", "Mean time (Figs. 5 and 8).", kit.bars(views, paper))
    runs = paper.runs.assign(size=np.where(paper.runs["instance"].isin(sizes["small"]), "small", "large"))
    relative = runs.groupby(["size", "contestant"])["deviation"]
    means, widths = relative.mean().unstack(), relative.agg(kit.half_width).unstack()
    caption = "Relative deviation from the optimum, with 95% intervals over all runs (Figs. 6 and 9)."
    page.table("deviation", caption, pd.concat([means, widths.add_suffix(" ±")], axis=1).reset_index())
    page.figure("deviation", caption, kit.bars({"deviation (%)": means}, paper, widths))
    page.figure("convergence", "Convergence.", kit.curves(paper, [sizes["small"][-1], *sizes["large"][::4]]))
    page.figure("temperatures", "The two temperature curves, at a cooling rate of 0.9 (Fig. 4).", _temperature_plot())
    kit.equal_budgets(page, fair)

    small, large = (kit.duel(paper, "cloud_sa", "plain", names) for names in sizes.values())
    cloud, tuned = kit.duel(paper, "cloud_sa", "best of five"), kit.duel(fair, "cloud_sa (tuned)", "sa (tuned)")
    spent = kit.per_instance(paper, "evaluations").mean()
    progress = kit.convergence(paper).groupby("contestant").mean()
    at = max(point for point in progress.columns if point <= spent["plain"])
    return [
        kit.judged(
            "Cloud annealing finds better values than plain annealing on the small problems.", small.won, small.words
        ),
        kit.judged("It finds significantly better values on the large problems.", large.won, large.words),
        kit.judged(
            "Its lead grows with the size of the problem.",
            large.lead > max(small.lead, 0),
            f"{small.lead:.3g} points on the small problems and {large.lead:.3g} on the large",
        ),
        kit.judged(
            "It takes less time.",
            (seconds["cloud_sa"] / seconds["plain"]).median() < 1,  # one stalled run would decide a mean
            f"{spent['cloud_sa']:,.0f} evaluations a run against {spent['plain']:,.0f}; the first table has the times",
        ),
        kit.judged(
            "It converges faster.",
            progress[at]["cloud_sa"] < progress[at]["plain"],
            f"after {at:,.0f} evaluations it is {progress[at]['cloud_sa']:.3g}% from the optimum, "
            f"plain {progress[at]['plain']:.3g}%",
        ),
        kit.judged("The cloud temperature is what improves the search.", cloud.won, cloud.words),
        kit.judged("It outperforms annealing (at equal budgets, both tuned).", tuned.won, tuned.words),
    ]
