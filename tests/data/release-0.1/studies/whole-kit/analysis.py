"""Uses every name of the kit, and every member of what those return."""

from experiments.studies import kit


def _results(one, front):
    assert isinstance(one, kit.Results)
    assert (one.pareto, front.pareto, one.failures) == (False, True, 0)
    assert (one.folder / "runs.csv").is_file()
    assert one.instances == ["PS1", "PS2", "PS3"]
    assert one.contestants["sa (tuned)"] == ("sa", "tuned")
    assert one.params("sa (tuned)") == one.setting("sa", "tuned")
    assert one.tuned["sa"].keys() >= one.setting("sa", "default").keys()
    assert {"name", "seed", "budget", "train", "test", "algorithms", "tuning", "seeds", "warnings"} <= set(one.outline)
    assert {"use", "family", "method", "fixed", "default", "space"} <= set(one.outline["algorithms"]["sa"])
    columns = "algorithm setting instance seed evaluations seconds value proven bound error family contestant deviation"
    assert set(columns.split()) | {"hypervolume", "igd_plus", "front_size", "mid", "sns", "spacing"} <= set(one.runs)
    assert one.best["PS1"] == one.optima["PS1"] == one.cases["PS1"].optimum
    assert one.deviation(3.0, 2.0) == 50
    case = front.cases["M2-A"]
    assert (case.name, case.goals, case.pareto, case.instance.size) == ("M2-A", ("setups", "usage_variation"), True, 20)
    assert case.key == front.outline["test"]["M2-A"]
    assert case.frame.hypervolume(front.fronts["M2-A"]) == front.best["M2-A"]
    assert case.frame.ideal < case.frame.nadir


def _trials(one):
    trials = kit.trials_of(one, "sa")
    assert [trial.number for trial in trials] == list(range(len(trials)))
    (winner,) = (trial for trial in trials if trial.status == "winner")
    assert (winner.algorithm, winner.params) == ("sa", one.tuned["sa"])
    assert winner.race >= 0
    assert abs(winner.score) <= 1
    assert {instance for _block, instance, _value in winner.runs} <= {"PL1", "PL2"}


def analyse(study: kit.Evidence, page: kit.Page) -> list[kit.Claim]:
    one, front = study.results["one"], study.results["front"]
    _results(one, front)
    _trials(one)
    assert (study.folder / "study.yaml").is_file()
    assert study.published("values")["value"]["PS1"] == 1.5
    assert all(len(sequence) == instance.size for instance, sequence in kit.sequences(one))
    assert kit.convergence(one).index.names == ["contestant", "instance"]
    assert round(kit.half_width([1, 2, 3]), 3) == 2.484

    page.section("Everything")
    page.text("A warning.", "warning")
    means = kit.per_instance(one, column="value", how="mean")
    page.table("means", "Means.", means.reset_index())
    page.figure("bars", "Bars.", kit.bars({"value": means}, one, errors=kit.per_instance(one, "value", "std")))
    page.figure("curves", "Curves.", kit.curves(one, ["PS1"]))
    page.figure("fronts", "Fronts.", kit.fronts(front, ["M2-A"]))
    figure, (panel, _) = kit.panels(2, columns=2, width=6.0, height=2.0)
    panel.plot([0, 1], color=kit.COLOURS[0])
    page.figure("panels", "Panels.", figure)
    kit.equal_budgets(page, one)

    duel = kit.duel(one, "sa (default)", "random", instances=["PS1", "PS2", "PS3"])
    assert duel.won == (duel.lead > 0 and duel.p < kit.ALPHA)
    return [
        kit.judged("Annealing is ahead.", duel.lead > 0, duel.words),
        kit.untestable("It is so in every plant.", "there are no data"),
        kit.Claim("The kit is whole.", "holds", "this ran"),
    ]
